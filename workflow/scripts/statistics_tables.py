"""Write the surrogate and the tables of statistics."""

from functools import partial
from typing import Any

from cellchaos.config.definition import Study
from cellchaos.line.wide_samples import simulate_wide
from cellchaos.protocol.metrics import NP_RATIO
from cellchaos.snakemake_support.job import run_job, write_tables
from cellchaos.study import simulated, statistics
from cellchaos.study.balance import gather_np_ratio
from cellchaos.study.failures import failure_table
from cellchaos.study.fitting import Fit, fit_test
from cellchaos.study.gathering import Gathered
from cellchaos.study.record_files import read_record
from cellchaos.study.refinement import assess, best_round, read_round
from cellchaos.study.row_files import write_rows
from cellchaos.study.schema import EndingRow, InputRow, RoundRow


@run_job
def main(job: Any, study: Study) -> None:
    rounds = [read_round(file) for file in job.input.rounds]
    rounds = rounds or [assess(job.input.fits, study.config.samples, study.config.fit.order)]
    gathered = study.by_test(Gathered.read, job.input.gathered)
    fits = study.by_test(partial(read_record, kind=Fit), job.input.fits)
    if study.needs_np_ratio:
        gathered[NP_RATIO] = gather_np_ratio(study, next(iter(gathered.values())))
        wide = simulate_wide(study, gathered[NP_RATIO])
        fits[NP_RATIO] = fit_test(study, best_round(rounds).order, gathered[NP_RATIO], wide)
    surrogate = statistics.assemble(study, gathered, fits)
    surrogate.write(job.output.surrogate)
    write_rows(study.folder, InputRow, statistics.input_rows(study, surrogate))
    write_rows(study.folder, RoundRow, statistics.round_rows(rounds))
    write_rows(study.folder, EndingRow, simulated.ending_rows(study, gathered))
    problems, curves = statistics.problem_tables(study, gathered, fits)
    write_tables(
        job,
        statistics=statistics.statistics_table(study, surrogate, gathered, fits),
        sobol=statistics.sobol_table(study, surrogate, fits),
        metric_fits=statistics.metric_fits_table(study, surrogate, gathered, fits),
        fits=problems,
        cross_validation=curves,
        samples=simulated.samples_table(study, gathered),
        traces=simulated.traces_table(study, gathered),
        failures=failure_table(study, gathered),
    )
