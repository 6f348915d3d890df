"""A study's possible lines, from all that it has been told."""

from typing import NamedTuple

import numpy as np

from cellchaos.config.definition import Study
from cellchaos.config.tested_cells import read_tested
from cellchaos.line.lines import Plan, PossibleLines
from cellchaos.line.metric_surrogate import MetricSurrogate, fit_response
from cellchaos.line.posterior_lines import Learned, with_end_of_line
from cellchaos.line.prior_lines import lines_from_inputs
from cellchaos.study.quantities import TRUSTED_ERROR
from cellchaos.study.results import Tables
from cellchaos.study.simulated import simulated_in
from cellchaos.study.surrogate import Surrogate

_PRUNED = 1e-6  # of each metric's variance


class Posterior(NamedTuple):
    possible: PossibleLines
    response: MetricSurrogate
    learned: Learned | None


def draw_lines(
    study: Study, surrogate: Surrogate, tables: Tables, reach: tuple[Plan, Plan]
) -> Posterior:
    """`reach` is the least and the most that a plan may do."""
    metrics = surrogate.metrics.tolist()
    possible = lines_from_inputs(study, len(metrics))
    tested = read_tested(study.config, study.cell, study.rows)
    response = _response(study, surrogate, tables, possible, reach)
    learned = None
    if tested:
        possible, learned = with_end_of_line(study, tested, response, possible)
    if study.cell.calibration:
        from cellchaos.line.model_uncertainty import with_calibration  # most studies never get here

        possible = with_calibration(study, response, possible, tested.metrics if tested else [])
    return Posterior(possible, response, learned)


def _response(
    study: Study,
    surrogate: Surrogate,
    tables: Tables,
    possible: PossibleLines,
    reach: tuple[Plan, Plan],
) -> MetricSurrogate:
    """The study's own fit, if nothing will ask for more than its training samples hold."""
    metrics = surrogate.metrics.tolist()
    shares = tables("metric_fits").groupby("metric")["error_over_std"].first()[metrics].fillna(0)
    is_distrusted = (shares > TRUSTED_ERROR).to_numpy() & np.isin(metrics, list(study.specs))
    any_unable = simulated_in(tables("samples"), list(study.specs)).unable.any()
    least, most = reach
    goes_beyond = least.shifts.any() or most.shifts.any() or (most.factors > 1).any()
    if (
        possible.doubts
        or goes_beyond
        or is_distrusted.any()
        or any_unable
        or study.config.end_of_line
    ):
        return fit_response(study, metrics, possible, reach, is_distrusted)
    expansion = surrogate.of_metrics(metrics).pruned(_PRUNED)
    return MetricSurrogate.of(metrics, expansion, shares.to_numpy() * np.sqrt(expansion.variance))
