"""Samples beyond the training ones, which cover all possible lines under all allowed plans.

A guess may be three times too small, and a mean may move by many standard deviations. Polynomials
run wild out there, unless the fit has seen it.
"""

from dataclasses import replace

import numpy as np

from cellchaos.config.definition import Study
from cellchaos.line.prior_lines import prior_lines
from cellchaos.study.direct import Simulated, simulate_metrics
from cellchaos.study.gathering import Gathered
from cellchaos.uq.distributions import tabled_at

_FEWEST = 384
_PER_TRAINING_SAMPLE = 0.5
_TAILS = 1.3  # widens the samples, for it is the cells in the tails that fail


def simulate_wide(study: Study, gathered: Gathered) -> Simulated | None:
    """For one test. None if its training samples cover all that will be asked."""
    if not study.reaches_beyond_training or gathered.nominal.failed.any():
        return None
    count = max(_FEWEST, round(_PER_TRAINING_SAMPLE * len(gathered.training.inputs)))
    return simulate_metrics(study, gathered.metric_names.tolist(), wide_inputs(study, count))


def wide_inputs(study: Study, count: int) -> np.ndarray:
    """(sample, input). Each is of a random line under a random plan, with independent inputs."""
    rng = study.random("wide samples")
    # The tested cells can overrule the spread of an input that they measure, as if it were a guess.
    rows = {name: replace(study.rows[name], is_guessed=True) for name in study.tested_inputs}
    lines = prior_lines(replace(study, rows=study.rows | rows), metrics=0).lines
    lines = lines[rng.integers(len(lines), size=count)]
    shape = lines.means.shape
    scores = _TAILS * rng.standard_normal((lines.means.size, 1))
    values = tabled_at(lines.quantiles.reshape(len(scores), -1), scores).reshape(shape)
    allowed = [row.adjustments for row in study.rows.values()]
    factors = rng.uniform(1, [each.may_widen for each in allowed], shape)
    shifts = rng.uniform([-x.may_lower for x in allowed], [x.may_raise for x in allowed], shape)
    # Most plans move few means, so small moves are the more common.
    shifts *= np.sqrt(rng.random((count, 1)))
    return lines.means + shifts + factors * (values - lines.means)
