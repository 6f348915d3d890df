"""Gather one test's simulations."""

from typing import Any

from cellchaos.config.definition import Study
from cellchaos.snakemake_support.job import run_job
from cellchaos.study.gathering import gather


@run_job
def main(job: Any, study: Study) -> None:
    gather(study, job.wildcards.test, int(job.wildcards.samples), job.input).write(job.output[0])
