"""The log odds of passing with each limit smoothed by a logistic function, and their gradient."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_expit

from cellchaos.decision.design_space import DesignSpace
from cellchaos.decision.inspection import Inspection
from cellchaos.line.lines import Cells, Plan

_SOFTNESS = 0.06  # of a limit, in standard deviations of its metric
_NEVER_BELOW = 1e-6  # the failing share, beyond which nothing is worth a move
_NEAR_SHARE = 8  # one cell in this many is near enough to a limit to feel a small change
_DIFFERENCE = 1e-3  # of an input's standard deviation


class _Point(NamedTuple):
    settings: np.ndarray
    margins: np.ndarray  # (cell, limit)
    log_chances: np.ndarray  # that each cell passes
    log_passing: float
    failing: float


class SmoothedYield:
    """For fixed cells, and with limits as soft as suits the plan `around`."""

    def __init__(
        self, inspection: Inspection, cells: Cells, space: DesignSpace, around: np.ndarray
    ) -> None:
        self._inspection = inspection
        self._cells = cells
        self._space = space
        self._steps = _DIFFERENCE * cells.deviations.std(axis=0)
        self._moving = np.flatnonzero((space.highest > space.lowest).reshape(3, -1).any(axis=0))
        margins = inspection.margins(*inspection.predict(cells, space.plan(around)))
        self._limits = np.flatnonzero(np.isfinite(margins).all(axis=0))
        margins = margins[:, self._limits]
        stds = np.sqrt(cells.weights @ (margins - cells.weights @ margins) ** 2)
        # A margin that is the same for all cells cannot guide a search.
        varies = stds > 1e-9 * np.abs(margins).max(axis=0)
        self._limits = self._limits[varies]
        self._widths = _SOFTNESS * stds[varies]
        self._latest: _Point | None = None

    def log_odds(self, settings: np.ndarray) -> float:
        point = self._at(settings)
        return point.log_passing - np.log(point.failing)

    def gradient(self, settings: np.ndarray) -> np.ndarray:
        point = self._at(settings)
        plan = self._space.plan(settings)
        shares = self._cells.weights * np.exp(point.log_chances - point.log_passing)
        # (cell, limit): how the logarithm of the passing share moves with each margin.
        by_margins = shares[:, None] * expit(-point.margins)
        count = len(shares) // _NEAR_SHARE
        near = np.argpartition(-by_margins.sum(axis=1), count)[:count]
        # The near cells once for each input that may change, with a small step in that one.
        cells = self._cells[np.tile(near, len(self._moving))]
        steps = np.diag(self._steps)[self._moving].repeat(count, axis=0)
        margins = self._smoothed_margins(replace(cells, means=cells.means + steps), plan)
        changes = margins.reshape(len(self._moving), count, len(self._limits)) - point.margins[near]
        by_inputs = np.sum(by_margins[near] * changes, axis=2) / self._steps[self._moving, None]
        by_factors, by_shifts = np.zeros((2, self._space.inputs))
        by_shifts[self._moving] = by_inputs.sum(axis=1)
        by_factors[self._moving] = np.vecdot(
            by_inputs, self._cells.deviations[near].T[self._moving]
        )
        gradient = self._space.by_settings(settings, by_factors, by_shifts)
        return gradient * (1 + np.exp(point.log_passing) / point.failing)

    def _at(self, settings: np.ndarray) -> _Point:
        """A search asks for the value and then for the gradient, so the last point is kept."""
        if self._latest is None or not np.array_equal(self._latest.settings, settings):
            weights = self._cells.weights
            margins = self._smoothed_margins(self._cells, self._space.plan(settings))
            log_chances = log_expit(margins).sum(axis=1)
            highest = log_chances.max()
            log_passing = highest + np.log(weights @ np.exp(log_chances - highest))
            failing = weights @ -np.expm1(log_chances) + _NEVER_BELOW
            self._latest = _Point(settings.copy(), margins, log_chances, log_passing, failing)
        return self._latest

    def _smoothed_margins(self, cells: Cells, plan: Plan) -> np.ndarray:
        return (
            self._inspection.margins(*self._inspection.predict(cells, plan))[:, self._limits]
            / self._widths
        )
