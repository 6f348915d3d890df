"""Draw one group of figures."""

from typing import Any

from cellchaos.report.figures.drawing import draw_group
from cellchaos.request.definition import Study
from cellchaos.running.job import run_job


@run_job
def main(job: Any, study: Study) -> None:
    draw_group(job.params.group, study)
