"""Draw one group of figures."""

from typing import Any

from cellchaos.config.definition import Study
from cellchaos.report.figures.drawing import draw_group
from cellchaos.snakemake_support.job import run_job


@run_job
def main(job: Any, study: Study) -> None:
    draw_group(job.params.group, study)
