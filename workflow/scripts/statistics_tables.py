"""Write the surrogate and the tables of statistics."""

from typing import Any

from cellchaos.config.definition import Study
from cellchaos.protocol.metrics import NP_RATIO
from cellchaos.snakemake_support.job import run_job, write_tables
from cellchaos.study import simulated, statistics
from cellchaos.study.balance import gather_np_ratio
from cellchaos.study.failures import failure_table
from cellchaos.study.fitting import Fit, fit_test
from cellchaos.study.gathering import Gathered
from cellchaos.study.refinement import assess, best_round, read_round


@run_job
def main(job: Any, study: Study) -> None:
    rounds = [read_round(file) for file in job.input.rounds]
    rounds = rounds or [assess(job.input.fits, study.config.samples, study.config.fit.order)]
    gathered = study.by_test(Gathered.read, job.input.gathered)
    fits = study.by_test(Fit.read, job.input.fits)
    if NP_RATIO in study.specs:
        gathered[NP_RATIO] = gather_np_ratio(study, next(iter(gathered.values())))
        fits[NP_RATIO] = fit_test(study, best_round(rounds).order, gathered[NP_RATIO])
    surrogate = statistics.assemble(study, gathered, fits)
    surrogate.write(job.output.surrogate)
    problems, curves = statistics.problem_tables(study, gathered, fits)
    write_tables(
        job,
        statistics=statistics.statistics_table(study, surrogate, gathered, fits),
        sobol=statistics.sobol_table(study, surrogate, fits),
        metric_fits=statistics.metric_fits_table(study, surrogate, gathered, fits),
        inputs=statistics.inputs_table(study, surrogate),
        refinement=statistics.refinement_table(rounds),
        fits=problems,
        cross_validation=curves,
        samples=simulated.samples_table(study, gathered),
        endings=simulated.endings_table(study, gathered),
        traces=simulated.traces_table(study, gathered),
        failures=failure_table(study, gathered),
    )
