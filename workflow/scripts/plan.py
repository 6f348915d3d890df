"""Draw the possible lines. Find their yield, and the cheapest plan that reaches the target."""

from typing import Any

from cellchaos.config.definition import Study
from cellchaos.decision.extrapolation import extrapolations_table
from cellchaos.decision.validation import validation_table
from cellchaos.decision.yields import plan_reach, yield_tables
from cellchaos.line import line_tables as of_line
from cellchaos.line.inference import draw_lines
from cellchaos.line.stored import StoredLine
from cellchaos.snakemake_support.job import run_job, write_tables
from cellchaos.study.results import Tables
from cellchaos.study.surrogate import Surrogate


@run_job
def main(job: Any, study: Study) -> None:
    tables = Tables(study)
    drawn = draw_lines(study, Surrogate.read(job.input.surrogate), tables, plan_reach(study))
    of_yield, plan = yield_tables(study, drawn, tables("samples", set="validation"))
    StoredLine(drawn.possible.middle, plan, drawn.response).write(job.output.line)
    write_tables(
        job,
        **of_yield,
        spreads=of_line.spreads_table(study, drawn),
        mean_doubts=of_line.means_table(study, drawn),
        end_of_line=of_line.end_of_line_table(study, drawn),
        tested_histogram=of_line.histogram_table(drawn),
        cell_validation=validation_table(study),
        extrapolations=extrapolations_table(study),
    )
