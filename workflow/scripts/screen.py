"""Check that the study can go on without its failed discharges."""

from pathlib import Path
from typing import Any

from job import run_job

from cellchaos.study.definition import Study
from cellchaos.study.failures import screen
from cellchaos.study.gathering import Gathered


@run_job
def main(job: Any, study: Study) -> None:
    screen(study, study.by_rate(Gathered.read, job.input.gathered), Path(job.params.failures))
