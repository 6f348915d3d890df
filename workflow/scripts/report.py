"""Write the report."""

from typing import Any

from cellchaos.report.pages.study import write_report
from cellchaos.request.definition import Study
from cellchaos.running.job import run_job


@run_job
def main(job: Any, study: Study) -> None:
    write_report(study, with_reproduction=bool(job.input.reproduction))
