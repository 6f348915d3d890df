"""Draw one group of figures."""

from typing import Any

from job import run_job

from cellchaos.report.drawing import draw_group
from cellchaos.study.definition import Study


@run_job
def main(job: Any, study: Study) -> None:
    draw_group(job.params.group, study.config)
