"""Gather one rate's simulations."""

from typing import Any

from job import run_job

from cellchaos.study.definition import Study
from cellchaos.study.gathering import gather


@run_job
def main(job: Any, study: Study) -> None:
    gather(study, int(job.wildcards.samples), job.input).write(job.output[0])
