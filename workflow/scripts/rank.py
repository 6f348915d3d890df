"""Rank the inputs, for each metric and each quantity."""

from typing import Any

from cellchaos.config.definition import Study
from cellchaos.decision.results import Results
from cellchaos.line.ranking import metric_ranking_table, ranking_table
from cellchaos.snakemake_support.job import run_job, write_tables
from cellchaos.study.surrogate import Surrogate


@run_job
def main(job: Any, study: Study) -> None:
    results = Results(study)
    of_metrics = metric_ranking_table(
        study, results.posterior, results.metric_fits, results.spreads
    )
    of_curves = ranking_table(study, Surrogate.read(job.input.surrogate), results.sobol, of_metrics)
    write_tables(job, metric_ranking=of_metrics, ranking=of_curves)
