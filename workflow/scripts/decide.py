"""Write the tables behind the decision."""

from typing import Any

from cellchaos.decision import as_built, capacity, metrics, ranking, self_check
from cellchaos.decision.population import virtual_population
from cellchaos.request.definition import Study
from cellchaos.running.job import run_job, write_tables
from cellchaos.study.surrogate import Surrogate
from cellchaos.study.tables import Tables


@run_job
def main(job: Any, study: Study) -> None:
    surrogate, tables = Surrogate.read(job.input.surrogate), Tables(study)
    population = virtual_population(study, surrogate, surrogate.metrics.tolist())
    validation = tables("samples", set="validation")
    write_tables(
        job,
        ranking=ranking.ranking_table(study, surrogate, tables("sobol")),
        metric_ranking=ranking.metric_ranking_table(study, population, tables("metric_fits")),
        metrics=metrics.metrics_table(study, population, tables("metric_fits"), validation),
        metric_density=metrics.density_table(population),
        capacity=capacity.capacity_table(study, population, validation),
        tolerances=capacity.tolerances_table(study, population),
        capacity_density=capacity.density_table(study, population),
        checks=self_check.checks_table(study, population, tables("samples")),
        as_built=as_built.as_built_table(study, population.cells),
    )
