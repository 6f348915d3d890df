"""Gather one test's simulations."""

from typing import Any

from cellchaos.request.definition import Study
from cellchaos.running.job import run_job
from cellchaos.study.gathering import gather


@run_job
def main(job: Any, study: Study) -> None:
    gather(study, job.wildcards.test, int(job.wildcards.samples), job.input).write(job.output[0])
