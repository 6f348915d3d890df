"""Which virtual cells of a line pass, with enough of them near the limits to count parts per
million.

Half of the cells are drawn as the line makes them. The others are drawn around the likeliest way to
fail each limit, and each cell's weight makes up for that (Hesterberg's defensive mixture, 1995).
"""

from collections.abc import Sequence

import numpy as np

from cellchaos.line.lines import Cells, Line, Plan
from cellchaos.line.metric_surrogate import MetricSurrogate
from cellchaos.uq.sampling import even_normals

MOST_CELLS = 2**16
_PROBE = 1.5  # standard deviations of each cause, each way
# A limit gets cells of its own if it is this many standard deviations away.
_NEAREST = 1.5
_FARTHEST = 6.0


class ImportanceSampler:
    """`limits` is (2, spec): the low ones and the high ones, infinite where there is none."""

    def __init__(
        self,
        response: MetricSurrogate,
        specs: list[str],
        limits: np.ndarray,
        causes: int,
        rng: np.random.Generator,
    ) -> None:
        self.response = response.only(specs)
        self.limits = limits
        self._places = list(map(response.metrics.index, specs))
        self._normals = even_normals(rng, MOST_CELLS, causes)
        self._probes = _PROBE * np.vstack([np.zeros(causes), np.eye(causes), -np.eye(causes)])

    def cells(self, line: Line, plan: Plan, count: int, first: int = 0) -> Cells:
        """They serve for any plan, and best for those near this one."""
        causes = self._normals[first : first + count].copy()
        centres = self._likeliest_failures(line, plan)
        if not len(centres):
            return line.cells(causes, self._places)
        blocks = np.array_split(np.arange(count // 2, count), len(centres))
        for block, centre in zip(blocks, centres, strict=True):
            causes[block] += centre
        shares = np.array(list(map(len, blocks))) / count
        likelihoods = np.exp(causes @ centres.T - np.sum(centres**2, axis=1) / 2)
        weights = 1 / (1 - shares.sum() + likelihoods @ shares)
        return line.cells(causes, self._places)._replace(weights=weights / weights.sum())

    def pooled(self, lines: Sequence[Line], plan: Plan, count: int) -> Cells:
        """As many from each line."""
        each = count // len(lines)
        parts = [self.cells(line, plan, each, first=k * each) for k, line in enumerate(lines)]
        cells = Cells(*map(np.concatenate, zip(*parts, strict=True)))
        return cells._replace(weights=cells.weights / len(lines))

    def predict(self, cells: Cells, plan: Plan) -> tuple[np.ndarray, np.ndarray]:
        """The metrics as they are tested, and the abilities to give them: each (cell, spec)."""
        values, abilities = self.response.predict(cells.inputs(plan))
        values += cells.added
        values += cells.gauge_errors
        return values, abilities

    def passes(self, values: np.ndarray, is_able: np.ndarray) -> np.ndarray:
        """(cell, 1 + spec): all specs, and then each.

        NaN, from a failed simulation, does not pass.
        """
        passes = np.empty((1 + values.shape[1], len(values)), bool)  # columns are quicker this way
        passes[1:] = ((values >= self.limits[0]) & (values <= self.limits[1]) & is_able).T
        passes[0] = passes[1:].all(axis=0)
        return passes.T

    def pass_rates(self, cells: Cells, plan: Plan) -> np.ndarray:
        values, abilities = self.predict(cells, plan)
        return 1 - cells.weights @ ~self.passes(values, abilities >= 0)

    def margins(self, values: np.ndarray, abilities: np.ndarray) -> np.ndarray:
        """(cell, 3 × spec): to each low limit, to each high one, and to being unable."""
        return np.hstack([values - self.limits[0], self.limits[1] - values, abilities])

    def _likeliest_failures(self, line: Line, plan: Plan) -> np.ndarray:
        """(limit, cause): the nearest point on each limit, if the metrics were linear."""
        margins = self.margins(*self.predict(line.cells(self._probes, self._places), plan))
        margins = margins[:, np.isfinite(margins).all(axis=0)]
        up, down = np.vsplit(margins[1:], 2)
        slopes = (up - down).T / (2 * _PROBE)
        steepness = np.linalg.norm(slopes, axis=1)
        is_rare = (margins[0] > _NEAREST * steepness) & (margins[0] < _FARTHEST * steepness)
        return -slopes[is_rare] * (margins[0, is_rare] / steepness[is_rare] ** 2)[:, None]
