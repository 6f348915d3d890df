"""Write the tables behind the decision."""

from typing import Any

from cellchaos.decision import capacity as decision
from cellchaos.request.definition import Study
from cellchaos.running.job import run_job, write_tables
from cellchaos.study.storage import read_table
from cellchaos.study.surrogate import Surrogate


@run_job
def main(job: Any, study: Study) -> None:
    surrogate = Surrogate.read(job.input.surrogate)
    population = decision.virtual_population(study, surrogate)
    write_tables(
        job,
        ranking=decision.ranking_table(surrogate),
        capacity=decision.capacity_table(study, population, read_table(job.input.samples)),
        tolerances=decision.tolerances_table(study, population),
        capacity_density=decision.density_table(study, population),
    )
