"""The metrics as polynomials that hold wherever the possible lines and a plan may go.

The study's own fit holds on its training samples. A guess may be three times too small, and a mean
may move by many standard deviations, so this is a fit of low order to new cells that cover all
that.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import ndtri

from cellchaos.config.definition import Study
from cellchaos.line.lines import Line, Plan, PossibleLines
from cellchaos.study.direct import Simulated, simulate_metrics
from cellchaos.study.quantities import TRUSTED_ERROR
from cellchaos.uq.basis import Basis, basis_size
from cellchaos.uq.distributions import SCORES, tabled_at
from cellchaos.uq.expansion import Expansion, is_constant

ALWAYS_ABLE = 10.0
_FEWEST_CELLS = 512
_CELLS_PER_TERM = 3
_TAILS = 1.3  # widens the cells, for it is those in the tails that fail
_GOOD_ENOUGH = 0.02  # of the standard deviation, for order 2
_NEGLIGIBLE = 1e-4  # of the standard deviation, for a term
_REWEIGHTINGS = 3
_NEAR_A_LIMIT = 0.5  # in scores
_FEWEST_ABLE = 0.5  # of the cells, for the others to be left out of a fit


@dataclass(frozen=True, eq=False)
class MetricSurrogate:
    """The expansion's outputs are the metrics, and then for each the cell's ability to give it.

    An ability below 0 means that the cell cannot do the test.
    """

    metrics: list[str]
    expansion: Expansion
    errors: np.ndarray  # of each metric, in its unit
    is_distrusted: np.ndarray
    links: np.ndarray  # (metric, score): a distrusted metric at each output. NaN for the others.

    @classmethod
    def of(cls, metrics: list[str], expansion: Expansion, errors: np.ndarray) -> Self:
        """For polynomials that are trusted, of tests that every cell can do."""
        abilities = np.zeros_like(expansion.coefficients)
        abilities[0] = ALWAYS_ABLE
        whole = Expansion(expansion.basis, np.hstack([expansion.coefficients, abilities]))
        no_links = np.full((len(metrics), SCORES.size), np.nan)
        return cls(metrics, whole, errors, np.zeros(len(metrics), bool), no_links)

    def only(self, metrics: list[str]) -> "MetricSurrogate":
        places = list(map(self.metrics.index, metrics))
        expansion = self.expansion.outputs([*places, *(len(self.metrics) + k for k in places)])
        return MetricSurrogate(
            metrics, expansion, self.errors[places], self.is_distrusted[places], self.links[places]
        )

    def predict(self, inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The metrics and the abilities, each as (cell, metric)."""
        from cellchaos.line.polynomials import BLOCK, evaluate  # numba is slow to import

        shifts, scales, factors, coefficients = self._as_arrays
        room = np.ones((shifts.size + len(shifts) + 1, BLOCK))
        outputs = np.zeros((coefficients.shape[1], len(inputs)))
        x = self.expansion.basis.variables(inputs)
        evaluate(x, shifts, scales, factors, coefficients, room, outputs)
        values, abilities = np.hsplit(outputs.T, 2)
        if self.is_distrusted.any():
            linked = self.is_distrusted
            values[:, linked] = tabled_at(self.links[linked], values[:, linked].T).T
        return values, abilities

    @cached_property
    def _as_arrays(self) -> list[np.ndarray]:
        basis = self.expansion.basis
        order = basis.degrees.max(initial=0)
        width = max(map(len, basis.factors))
        factors = [places + [0] * (width - len(places)) for places in basis.factors]
        arrays = (
            basis.shifts[:, :order],
            basis.scales[:, :order],
            factors,
            self.expansion.coefficients,
        )
        return [np.array(each, float, order="C") for each in arrays]

    def slopes(self, line: Line) -> np.ndarray:
        """(metric, input): the change over one standard deviation, around the line's means."""
        up, down = (self.predict(line.means + way * np.diag(line.stds))[0] for way in (1, -1))
        return (up - down).T / 2


def fit_response(
    study: Study,
    metrics: list[str],
    possible: PossibleLines,
    reach: tuple[Plan, Plan],
    distrusted: np.ndarray,
) -> MetricSurrogate:
    """`reach` is the least and the most that a plan may do."""
    count = max(_FEWEST_CELLS, _CELLS_PER_TERM * basis_size(len(study.inputs), 2))
    cells = _covering_cells(possible, reach, count, study.random("response"))
    return fit_to(study, metrics, cells, simulate_metrics(study, metrics, cells), distrusted)


def fit_to(
    study: Study,
    metrics: list[str],
    cells: np.ndarray,
    simulated: Simulated,
    distrusted: np.ndarray,
) -> MetricSurrogate:
    """Of order 2, or of order 3 where that is needed and the cells are enough for it."""
    response, shares = _fit(study, 2, metrics, cells, simulated, distrusted)
    has_spec = np.isin(metrics, list(study.specs))
    are_enough = len(cells) >= _CELLS_PER_TERM * basis_size(len(study.inputs), 3)
    if are_enough and (shares[has_spec] > _GOOD_ENOUGH).any():
        finer, finer_shares = _fit(study, 3, metrics, cells, simulated, distrusted)
        if finer_shares[has_spec].max() < shares[has_spec].max():
            return finer
    return response


def _covering_cells(
    possible: PossibleLines, reach: tuple[Plan, Plan], count: int, rng: np.random.Generator
) -> np.ndarray:
    """Each is of a random line under a random plan. Its inputs are independent."""
    least, most = reach
    cells = []
    for number in rng.integers(len(possible.lines), size=count):
        line = possible.lines[number]
        values = tabled_at(line.values, _TAILS * rng.standard_normal((len(line.values), 1)))[:, 0]
        factors = rng.uniform(1, most.factors)
        # Most plans move few means, so small moves are the more common.
        shifts = rng.uniform(least.shifts, most.shifts) * rng.random() ** 0.5
        cells.append(line.means + shifts + factors * (values - line.means))
    return np.array(cells)


def _fit(
    study: Study,
    order: int,
    metrics: list[str],
    cells: np.ndarray,
    simulated: Simulated,
    distrusted: np.ndarray,
) -> tuple[MetricSurrogate, np.ndarray]:
    """With each metric's error over its standard deviation."""
    basis = study.basis(order)
    design = basis.evaluate(cells)
    count = len(metrics)
    coefficients = np.zeros((design.shape[1], 2 * count))
    errors = np.zeros(count)
    shares = np.zeros(count)
    links = np.full((count, SCORES.size), np.nan)
    solvers: dict[bytes, _LeastSquares] = {}
    for k, (values, unable) in enumerate(zip(simulated.values.T, simulated.unable.T, strict=True)):
        has_failed = np.isnan(values)
        is_used = ~has_failed & ~unable
        if is_used.mean() < _FEWEST_ABLE:
            is_used = ~has_failed
        if is_used.tobytes() not in solvers:
            solvers[is_used.tobytes()] = _LeastSquares(design[is_used])
        solver = solvers[is_used.tobytes()]
        used = values[is_used]
        coefficients[:, count + k] = _ability(design, basis, unable | has_failed)
        if is_constant(used[:, None]).item():
            coefficients[0, k] = used[0]
            continue
        coefficients[:, k], errors[k] = solver.fit(used)
        shares[k] = errors[k] / used.std()
        if shares[k] > TRUSTED_ERROR or distrusted[k]:
            # A cell's rank among the others has no cliffs, and still tells which way is better.
            scores = ndtri((np.arange(len(used)) + 0.5) / len(used))
            limits = study.specs[metrics[k]].limits if metrics[k] in study.specs else ()
            limit_scores = [np.interp(x, np.sort(used), scores) for x in limits if np.isfinite(x)]
            coefficients[:, k] = solver.fit_near(scores[used.argsort().argsort()], limit_scores)
            links[k] = _continued(scores, np.sort(used))
    expansion = Expansion(basis, coefficients).pruned()
    return MetricSurrogate(metrics, expansion, errors, np.isfinite(links[:, 0]), links), shares


class _LeastSquares:
    def __init__(self, design: np.ndarray) -> None:
        self._design = design
        self._sizes = np.sqrt(np.mean(design**2, axis=0))
        self._inverse = np.linalg.pinv(design / self._sizes) / self._sizes[:, None]
        self._leverage = np.einsum("ct,tc->c", design, self._inverse).clip(max=0.99)

    def fit(self, values: np.ndarray) -> tuple[np.ndarray, float]:
        """The coefficients, and the error that they would have had on cells that were left out."""
        coefficients = self._inverse @ values
        misses = (self._design @ coefficients - values) / (1 - self._leverage)
        is_negligible = np.abs(coefficients) * self._sizes < _NEGLIGIBLE * values.std()
        coefficients[1:][is_negligible[1:]] = 0
        return coefficients, float(np.sqrt(np.mean(misses**2)))

    def fit_near(self, scores: np.ndarray, limits: list[float]) -> np.ndarray:
        """The coefficients, with little weight on cells that are safely far from all limits."""
        coefficients, _ = self.fit(scores)
        for _ in range(_REWEIGHTINGS if limits else 0):
            true, fitted = (
                each[:, None] - limits for each in (scores, self._design @ coefficients)
            )
            distance = np.where(true * fitted < 0, 0, np.minimum(np.abs(true), np.abs(fitted)))
            weights = 1 / (1 + (distance.min(axis=1) / _NEAR_A_LIMIT) ** 2)
            design = weights[:, None] * self._design / self._sizes
            coefficients = np.linalg.lstsq(design, weights * scores)[0] / self._sizes
        return coefficients


def _ability(design: np.ndarray, basis: Basis, unable: np.ndarray) -> np.ndarray:
    """Fisher's linear discriminant, scaled to 1, and below 0 for as many cells as are unable."""
    coefficients = np.zeros(design.shape[1])
    if not unable.any() or unable.all():
        coefficients[0] = -ALWAYS_ABLE if unable.any() else ALWAYS_ABLE
        return coefficients
    is_linear = basis.degrees.sum(axis=1) <= 1
    coefficients[is_linear] = np.linalg.lstsq(design[:, is_linear], np.where(unable, -1.0, 1.0))[0]
    coefficients /= (design @ coefficients).std()
    coefficients[0] -= np.quantile(design @ coefficients, unable.mean())
    return coefficients


def _continued(scores: np.ndarray, values: np.ndarray) -> np.ndarray:
    """At SCORES. Beyond the cells that were seen, with the slope between their quartiles."""
    slope = np.ptp(np.interp([-1, 1], scores, values)) / 2
    return np.interp(SCORES, scores, values) + slope * (SCORES - SCORES.clip(scores[0], scores[-1]))
