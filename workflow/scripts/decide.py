"""Write the tables on each metric, and rank the inputs."""

from typing import Any

from cellchaos.config.definition import Study
from cellchaos.decision import as_built, by_rate, metric_tables, ranking, self_check
from cellchaos.decision.population import given_population, learned_population
from cellchaos.line.stored import StoredLine
from cellchaos.snakemake_support.job import run_job, write_tables
from cellchaos.study.results import Tables
from cellchaos.study.surrogate import Surrogate


@run_job
def main(job: Any, study: Study) -> None:
    surrogate = Surrogate.read(job.input.surrogate)
    tables = Tables(study)
    population = given_population(study, surrogate)
    checks = self_check.checks_table(study, population, tables("samples"))
    if study.config.end_of_line:
        population = learned_population(study, StoredLine.read(job.input.line))
    summaries = metric_tables.metrics_table(study, population, tables, checks)
    tolerances = metric_tables.tolerances_table(study, population, summaries)
    densities = metric_tables.density_table(population)
    write_tables(
        job,
        checks=checks,
        metrics=summaries,
        metric_tolerances=tolerances,
        metric_density=densities,
        metric_ranking=ranking.metric_ranking_table(
            study, population, tables("metric_fits"), tables("spreads")
        ),
        ranking=ranking.ranking_table(study, surrogate, tables("sobol")),
        capacity=by_rate.capacity_view(study, summaries),
        tolerances=by_rate.tolerances_view(study, tolerances),
        capacity_density=by_rate.density_view(study, densities),
        as_built=as_built.as_built_table(study, population.cells),
    )
