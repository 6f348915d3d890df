"""Find the yield and the cheapest plan that reaches the target, and check it by simulation."""

from typing import Any

from cellchaos.decision.yields import plan_tables
from cellchaos.request.definition import Study
from cellchaos.running.job import run_job, write_tables
from cellchaos.study.surrogate import Surrogate
from cellchaos.study.tables import Tables


@run_job
def main(job: Any, study: Study) -> None:
    validation = Tables(study)("samples", set="validation")
    write_tables(job, **plan_tables(study, Surrogate.read(job.input.surrogate), validation))
