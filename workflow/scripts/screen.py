"""Check that the study can go on without its failed simulations."""

from pathlib import Path
from typing import Any

from cellchaos.config.definition import Study
from cellchaos.snakemake_support.job import run_job
from cellchaos.study.failures import screen
from cellchaos.study.gathering import Gathered


@run_job
def main(job: Any, study: Study) -> None:
    screen(study, study.by_test(Gathered.read, job.input.gathered), Path(job.params.failures))
