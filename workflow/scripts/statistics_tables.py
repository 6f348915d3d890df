"""Write the surrogate and the tables of statistics."""

from typing import Any

from cellchaos.request.definition import Study
from cellchaos.running.job import run_job, write_tables
from cellchaos.study import statistics
from cellchaos.study.failures import failure_table
from cellchaos.study.fitting import Fit
from cellchaos.study.gathering import Gathered
from cellchaos.study.refinement import assess, best_round, read_round


@run_job
def main(job: Any, study: Study) -> None:
    rounds = [read_round(file) for file in job.input.rounds]
    rounds = rounds or [assess(job.input.fits, study.config.samples, study.config.fit.order)]
    gathered = study.by_rate(Gathered.read, job.input.gathered)
    fits = study.by_rate(Fit.read, job.input.fits)
    surrogate = statistics.assemble(study, best_round(rounds).order, gathered, fits)
    surrogate.write(job.output.surrogate)
    problems, curves = statistics.problem_tables(fits)
    write_tables(
        job,
        statistics=statistics.statistics_table(surrogate, gathered, fits),
        sobol=statistics.sobol_table(surrogate),
        samples=statistics.samples_table(study, gathered),
        inputs=statistics.inputs_table(study, surrogate),
        refinement=statistics.refinement_table(rounds),
        failures=failure_table(study, gathered),
        fits=problems,
        cross_validation=curves,
    )
