"""Write the report."""

from typing import Any

from cellchaos.config.definition import Study
from cellchaos.report.pages.study_page import write_report
from cellchaos.snakemake_support.job import run_job


@run_job
def main(job: Any, study: Study) -> None:
    write_report(study, with_reproduction=bool(job.input.reproduction))
