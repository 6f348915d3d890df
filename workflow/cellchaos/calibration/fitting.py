"""Least squares with priors, by Levenberg and Marquardt's method.

The unknowns are in units of their priors: the knobs, then each stretch's rest voltage, and last
the hysteresis. The model has none, and fitting it beside the knobs keeps it out of them.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from cellchaos.calibration import knobs as turning
from cellchaos.calibration.following import Modelled
from cellchaos.calibration.knobs import Knob
from cellchaos.calibration.residuals import INDEPENDENT_POINTS, Residuals
from cellchaos.cell.curves import evaluate
from cellchaos.cell.parameters import Cell
from cellchaos.errors import CellchaosError

_REST_VOLTAGE = 0.001  # V: how far a measured rest voltage may be from the true one
_UNKNOWN_REST_VOLTAGE = 0.02
_HYSTERESIS = 0.03  # V
_LEAST_MISS = 0.0015  # V: no model of a cell is trusted to do better
_DIFFERENCE = 0.01  # of a prior
_DIFFERENCE_OF_START = -0.1
_MOST_ITERATIONS = 30
_MOST_TRIALS = 6
_FIRST_DAMPING = 1.0
_DAMPING_FACTOR = 5.0
_WORTHWHILE = 0.05  # in the sum of squares
_KEPT_SLOPE = 0.3  # of the cathode's OCP, which must not turn back
_SLOPE_POINTS = 120
_SLOPE_MISS = 0.002  # V per unit of stoichiometry, which count as one prior


class Solution(NamedTuple):
    unknowns: np.ndarray
    misses: list[np.ndarray]  # of each stretch, weighted, in V
    slopes: list[np.ndarray]  # of those by the unknowns
    usual_miss: float  # V


class Problem:
    def __init__(self, cell: Cell, knobs: Sequence[Knob], parts: Sequence[Residuals]) -> None:
        self.cell = cell
        self.knobs = knobs
        self.parts = parts
        self._rest_voltages = np.array([part.follower.rest_voltage(cell) for part in parts])
        rest = [
            _UNKNOWN_REST_VOLTAGE if part.follower.needs_start(cell) else _REST_VOLTAGE
            for part in parts
        ]
        self._priors = np.array([*(knob.prior for knob in knobs), *rest, _HYSTERESIS])
        lowest = [*(knob.lowest for knob in knobs), *[-np.inf] * len(parts), 0.0]
        self._lowest = np.array(lowest) / self._priors
        self._starts = slice(len(knobs), len(knobs) + len(parts))
        self._steepening, self._slack = self._slope_limits()

    def turns(self, unknowns: np.ndarray) -> dict[str, float]:
        values = (unknowns * self._priors).tolist()
        return {knob.name: value for knob, value in zip(self.knobs, values, strict=False)}

    def solve(self, show: Callable[[int, float], None]) -> Solution:
        """`show` is told each iteration's number and its usual miss."""
        unknowns = np.zeros(len(self._priors))
        modelled = self._follow(unknowns)
        damping = _FIRST_DAMPING
        for iteration in range(1, _MOST_ITERATIONS + 1):
            misses = self._misses(unknowns, modelled)
            slopes = self._slopes(unknowns, modelled, misses)
            solution = Solution(unknowns, misses, slopes, _usual_miss(misses))
            show(iteration, solution.usual_miss)
            before = self._squares(unknowns, misses, solution.usual_miss)
            gain = 0.0
            for _ in range(_MOST_TRIALS):
                trial = self._step(solution, damping)
                try:
                    tried = self._follow(trial)
                    gain = before - self._squares(
                        trial, self._misses(trial, tried), solution.usual_miss
                    )
                except CellchaosError:  # too far for the solver
                    gain = 0.0
                if gain > 0:
                    break
                damping *= _DAMPING_FACTOR
            if gain < _WORTHWHILE:
                break
            unknowns = trial
            modelled = tried
            damping /= _DAMPING_FACTOR
        return solution

    def _follow(self, unknowns: np.ndarray) -> list[Modelled]:
        cell = turning.turned(self.cell, self.turns(unknowns))
        starts = self._rest_voltages + (unknowns * self._priors)[self._starts]
        return [
            part.follower.follow(cell, start)
            for part, start in zip(self.parts, starts.tolist(), strict=True)
        ]

    def _misses(self, unknowns: np.ndarray, modelled: list[Modelled]) -> list[np.ndarray]:
        hysteresis = unknowns[-1] * _HYSTERESIS
        return [
            part.misses(run) + part.of_voltage_change(hysteresis * part.branch)
            for part, run in zip(self.parts, modelled, strict=True)
        ]

    def _slopes(
        self, unknowns: np.ndarray, modelled: list[Modelled], misses: list[np.ndarray]
    ) -> list[np.ndarray]:
        def by_difference(place: int | slice, step: float = _DIFFERENCE) -> list[np.ndarray]:
            moved = unknowns.copy()
            moved[place] += step
            after = self._misses(moved, self._follow(moved))
            return [(new - old) / step for new, old in zip(after, misses, strict=True)]

        slopes = [np.zeros((len(each), len(unknowns))) for each in misses]
        for place, knob in enumerate(self.knobs):
            if not knob.is_bump:
                for own, column in zip(slopes, by_difference(place), strict=True):
                    own[:, place] = column
        # All at once, for each moves only its own stretch.
        by_start = by_difference(self._starts, _DIFFERENCE_OF_START)
        for number, part in enumerate(self.parts):
            start = self._starts.start + number
            slopes[number][:, start] = by_start[number]
            slopes[number][:, -1] = part.of_voltage_change(_HYSTERESIS * part.branch)
            per_volt = by_start[number] / self._priors[start]
            for place, knob in enumerate(self.knobs):
                if knob.is_bump:
                    slopes[number][:, place] = knob.prior * _by_bump(
                        knob, part, modelled[number], per_volt
                    )
        return slopes

    def _slope_limits(self) -> tuple[np.ndarray, np.ndarray]:
        """The OCP keeps enough of its slope where steepening @ unknowns <= slack."""
        x = np.linspace(0.01, 0.99, _SLOPE_POINTS)
        steepening = np.zeros((len(x) - 1, len(self._priors)))
        for place, knob in enumerate(self.knobs):
            if knob.is_bump:
                steepening[:, place] = knob.prior * np.diff(turning.bump(knob.name, x)) / np.diff(x)
        falls = [-np.diff(evaluate(m.ocp, x)) / np.diff(x) for m, _ in self.cell.cathode.materials]
        slack = (1 - _KEPT_SLOPE) * np.nan_to_num(np.min(falls, axis=0)).clip(0)
        return steepening / _SLOPE_MISS, slack / _SLOPE_MISS

    def _squares(self, unknowns: np.ndarray, misses: list[np.ndarray], usual_miss: float) -> float:
        too_flat = np.maximum(self._steepening @ unknowns - self._slack, 0)
        scaled = np.concatenate(misses) / usual_miss
        return float(scaled @ scaled + unknowns @ unknowns + too_flat @ too_flat)

    def _step(self, at: Solution, damping: float) -> np.ndarray:
        """The best unknowns for the linearised misses, near the present ones and within bounds."""
        slopes = np.vstack(at.slopes) / at.usual_miss
        misses = np.concatenate(at.misses) / at.usual_miss
        each = np.eye(len(at.unknowns))
        matrix = np.vstack([slopes, each, np.sqrt(damping) * each])
        goal = np.r_[slopes @ at.unknowns - misses, 0 * at.unknowns, np.sqrt(damping) * at.unknowns]
        orthogonal, matrix = np.linalg.qr(matrix)
        goal = orthogonal.T @ goal
        is_binding = self._steepening @ at.unknowns > self._slack
        while True:  # ends, because each round adds to the limits that bind
            trial = lsq_linear(
                np.vstack([matrix, self._steepening[is_binding]]),
                np.r_[goal, self._slack[is_binding]],
                (self._lowest, np.inf),
                method="bvls",
            ).x
            excess = np.where(is_binding, 0, self._steepening @ trial - self._slack)
            if excess.max() <= 1:
                return trial
            is_binding[excess.argmax()] = True


def _by_bump(knob: Knob, part: Residuals, modelled: Modelled, by_start: np.ndarray) -> np.ndarray:
    """Per volt. A bump lifts the voltage while the cathode is there, and lowers the start."""
    lift = turning.bump(knob.name, modelled.cathode_surface)
    small = 1e-4  # V
    lifted = modelled._replace(voltage=modelled.voltage + small * lift)
    return (part.misses(lifted) - part.misses(modelled)) / small - lift[0] * by_start


def _usual_miss(misses: list[np.ndarray]) -> float:
    squares = sum(float(each @ each) for each in misses)
    return max(float(np.sqrt(squares / (INDEPENDENT_POINTS * len(misses)))), _LEAST_MISS)
