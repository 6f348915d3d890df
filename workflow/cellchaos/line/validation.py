"""Hold-out validation of the surrogate on the best-estimate line: the one rule of trust.

A metric's fit is trusted if its error is small beside the spread, and if a bootstrap finds that its
mean, spread and tails agree with simulated cells. Every table and sentence reads this verdict.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cellchaos.config.definition import Study
from cellchaos.errors import DischargeError
from cellchaos.line.best_estimate import QUANTILES, Distributions
from cellchaos.line.lines import Lines, Plan
from cellchaos.line.metric_surrogate import MetricSurrogate
from cellchaos.study.direct import Simulated, simulate_metrics
from cellchaos.study.schema import CheckRow
from cellchaos.uq.expansion import validation_errors

TRUSTED_ERROR = 0.1  # of the standard deviation; the variance left unexplained is then 1%
STATISTICS = ("mean", "std", "q05", "q95")
MATTERS = 0.1  # of the standard deviation, or for a tail of its distance from the median
UNSEEN_SPREAD = 0.85  # the least share of the std that must lie within the simulated range
FEWEST_CHECKED = 10  # validation samples
_RESAMPLES = 1000
_MOST_SAMPLES = 2000
_SURE = (0.001, 0.999)  # strict, because a study makes dozens of these checks


@dataclass(frozen=True, eq=False)
class Validation:
    cells: Simulated  # random ones of the line, with their metrics as they are tested
    error_over_std: np.ndarray  # for each metric
    disagrees: np.ndarray  # (metric, statistic)

    @property
    def is_trusted(self) -> np.ndarray:
        return ~((self.error_over_std > TRUSTED_ERROR) | self.disagrees.any(axis=1))


def simulate_line(
    study: Study, metrics: list[str], line: Lines, plan: Plan | None = None
) -> tuple[Simulated, np.ndarray]:
    """Random cells of one line, and what is added to their metrics before a tester shows them."""
    shape = (study.config.validation_samples, line.latent_count)
    cells = line.cells(study.random("validation of a line").standard_normal(shape))
    return simulate_metrics(study, metrics, cells.inputs(plan)), cells.added + cells.gauge_errors


def validate(
    surrogate: MetricSurrogate,
    virtual: np.ndarray,
    simulated: Simulated,
    added: np.ndarray,
    seen: np.ndarray,
    rng: np.random.Generator,
) -> Validation:
    """`virtual` holds the line's cells (cell, metric), and `seen` (2, metric) the fitted range."""
    predicted, _ = surrogate.predict(simulated.inputs)
    errors = []
    verdicts = []
    for k, values in enumerate(simulated.values.T):
        done = np.flatnonzero(np.isfinite(values))
        if not done.size:
            raise DischargeError(
                f"no cell of the line, as its tested cells show it, gives {surrogate.metrics[k]}. "
                "Check the means and units of the inputs under end_of_line.columns."
            )
        errors.append(validation_errors(predicted[done, k], values[done])[1])
        done = done[:_MOST_SAMPLES]
        pair = (each[done, k] + added[done, k] for each in (predicted, simulated.values))
        verdicts.append(_disagreements(virtual[:, k], *pair, seen=seen[:, k], rng=rng))
    return Validation(simulated.plus(added), np.array(errors), np.array(verdicts))


def check_rows(
    metrics: list[str], fitted: Distributions, validation: Validation
) -> Iterator[CheckRow]:
    for k, metric in enumerate(metrics):
        values = validation.cells.values[:, k]
        quantiles = dict(zip(QUANTILES, fitted.quantiles[k], strict=True))
        reported = (fitted.means[k], fitted.stds[k], quantiles["q05"], quantiles["q95"])
        simulated = _statistics(values[np.isfinite(values)])
        for row in zip(STATISTICS, reported, simulated, validation.disagrees[k], strict=True):
            yield CheckRow(metric, *row)


def _disagreements(
    virtual: np.ndarray,
    predicted: np.ndarray,
    simulated: np.ndarray,
    *,
    seen: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """For each of STATISTICS, whether it is off beyond sampling error, and enough to matter."""
    true = _statistics(simulated)
    median = np.median(simulated)
    rounding = 1e-9 * np.abs(simulated).max()
    scale = np.maximum([0, 0, median - true[2], true[3] - median], true[1])
    verdicts = np.zeros(len(STATISTICS), bool)
    for ours, is_paired in ((virtual, False), (predicted, True)):
        matters = np.abs(_statistics(ours) - true) > MATTERS * scale + rounding
        if matters.any() and (len(simulated) >= FEWEST_CHECKED or not is_paired):
            again = rng.integers(len(ours), size=(_RESAMPLES, len(simulated)))
            # On the same cells, most of the sampling error cancels.
            theirs = _statistics(simulated[again]) if is_paired else true[:, None]
            low, high = np.quantile(_statistics(ours[again]) - theirs, _SURE, axis=1)
            verdicts |= ((low > 0) | (high < 0)) & matters
    # Polynomials run wild beyond their samples, where no comparison can see it.
    verdicts[1] |= np.clip(virtual, *seen).std() + rounding < UNSEEN_SPREAD * virtual.std()
    return verdicts


def _statistics(values: np.ndarray) -> np.ndarray:
    tails = np.quantile(values, [0.05, 0.95], axis=-1)
    return np.array([values.mean(axis=-1), values.std(axis=-1), *tails])
