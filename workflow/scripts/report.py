"""Write the report."""

from typing import Any

from job import run_job

from cellchaos.report.page import write_report
from cellchaos.study.definition import Study


@run_job
def main(job: Any, study: Study) -> None:
    write_report(study, with_reproduction=bool(job.input.reproduction))
