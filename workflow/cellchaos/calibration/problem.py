"""The misses along all stretches as a function of the unknowns, and their slopes.

The unknowns are the knobs, then each stretch's rest voltage, and last the hysteresis. The model has
none, and fitting it beside the knobs keeps it out of them. Each unknown is 0 where it is expected,
and counts in standard deviations of its prior.
"""

import copy
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from cellchaos.calibration import parameterisation
from cellchaos.calibration.corrections import GaussianRbf
from cellchaos.calibration.fit_parameters import OF_HEAT, FitParameter
from cellchaos.calibration.residuals import INDEPENDENT_POINTS, Residuals
from cellchaos.calibration.segment_simulator import Modelled
from cellchaos.calibration.segments import Segment
from cellchaos.cell.charge import Level
from cellchaos.cell.curves import evaluate
from cellchaos.cell.parameters import Cell
from cellchaos.cell.stack import ELECTRODES

_REST_VOLTAGE = 0.001  # V: how far a measured rest voltage may be from the true one
_UNKNOWN_REST_VOLTAGE = 0.02
_HYSTERESIS = 0.03  # V
_DIFFERENCE = 2e-4  # of a prior
_SMALL_VOLTAGE = 1e-5  # V
_KEPT_SLOPE = 0.3  # of an OCP, which must not turn back
_SLOPE_POINTS = 120
_SLOPE_MISS = 0.002  # V per unit of stoichiometry, which count as one prior


class Point(NamedTuple):
    """The model at some unknowns. Each list has an entry for each stretch."""

    unknowns: np.ndarray
    cell: Cell
    levels: list[Level]
    runs: list[Modelled]
    misses: np.ndarray  # of one stretch after another, weighted, in V


class Problem:
    def __init__(
        self, cell: Cell, knobs: Sequence[FitParameter], stretches: Sequence[Segment]
    ) -> None:
        self.cell = parameterisation.with_tabulated_ocps(cell)
        self.knobs = knobs
        expected = parameterisation.apply_parameters(
            self.cell, {knob.name: knob.expected for knob in knobs}
        )
        with_heat = any(knob.name in OF_HEAT for knob in knobs)
        parts = [Residuals.of(stretch, expected, with_heat) for stretch in stretches]
        self.parts = parts
        ends = np.cumsum([0, *(len(part.weights) for part in parts)]).tolist()
        self.rows = [slice(*pair) for pair in pairwise(ends)]  # each stretch's among the misses
        self._rest_voltages = np.array([part.follower.rest_voltage(cell) for part in parts])
        rest = [
            _UNKNOWN_REST_VOLTAGE if part.follower.needs_start(cell) else _REST_VOLTAGE
            for part in parts
        ]
        self._priors = np.array([*(knob.prior for knob in knobs), *rest, _HYSTERESIS])
        lowest = [*(knob.lowest - knob.expected for knob in knobs), *[-np.inf] * len(parts), 0.0]
        self.lowest = np.array(lowest) / self._priors
        self._starts = slice(len(knobs), len(knobs) + len(parts))
        # A fit keeps to limits @ unknowns <= slack. Missing one by 1 counts as much as one prior.
        self.limits, self.slack = self._slope_limits()

    def with_limit(self, limit: np.ndarray, slack: float) -> Self:
        limited = copy.copy(self)
        limited.limits = np.vstack([self.limits, limit])
        limited.slack = np.r_[self.slack, slack]
        return limited

    @property
    def measurements(self) -> int:
        """How many independent ones the stretches count as."""
        return INDEPENDENT_POINTS * len(self.parts)

    def usual_miss(self, point: Point) -> float:
        """V."""
        return float(point.misses @ point.misses / self.measurements) ** 0.5

    def turns(self, unknowns: np.ndarray) -> dict[str, float]:
        values = (unknowns * self._priors).tolist()
        pairs = zip(self.knobs, values, strict=False)
        return {knob.name: knob.expected + value for knob, value in pairs}

    def unknowns(self, turns: Mapping[str, float]) -> np.ndarray:
        values = np.zeros(len(self._priors))
        for place, knob in enumerate(self.knobs):
            values[place] = turns.get(knob.name, knob.expected) - knob.expected
        return values / self._priors

    def cell_at(self, unknowns: np.ndarray) -> Cell:
        return parameterisation.apply_parameters(self.cell, self.turns(unknowns))

    def point(self, unknowns: np.ndarray) -> Point:
        cell = self.cell_at(unknowns)
        voltages = self._rest_voltages + (unknowns * self._priors)[self._starts]
        levels = []
        runs = []
        by_hysteresis = []
        for part, voltage in zip(self.parts, voltages.tolist(), strict=True):
            levels.append(part.follower.rested(cell, voltage))
            runs.append(part.follower.follow(cell, levels[-1]))
            by_hysteresis.append(part.of_voltage_change(unknowns[-1] * _HYSTERESIS * part.branch))
        misses = self._misses(runs) + np.concatenate(by_hysteresis)
        return Point(unknowns, cell, levels, runs, misses)

    def slopes(self, point: Point) -> np.ndarray:
        """(miss, unknown)."""
        pairs = zip(self.parts, point.runs, strict=True)
        followers = [part.follower.in_steps_of(run) for part, run in pairs]

        def follow(cell: Cell, levels: list[Level]) -> list[Modelled]:
            return [each.follow(cell, at) for each, at in zip(followers, levels, strict=True)]

        runs = follow(point.cell, point.levels)
        misses = self._misses(runs)
        slopes = np.zeros((len(misses), len(point.unknowns)))
        for place, knob in enumerate(self.knobs):
            if not knob.ocp_bump:
                moved = point.unknowns.copy()
                moved[place] += _DIFFERENCE
                after = self._misses(follow(self.cell_at(moved), point.levels))
                slopes[:, place] = (after - misses) / _DIFFERENCE

        lower = [each._replace(voltage=each.voltage - _SMALL_VOLTAGE) for each in point.levels]
        by_start = (misses - self._misses(follow(point.cell, lower))) / _SMALL_VOLTAGE
        for number, rows in enumerate(self.rows):
            self._add_own_slopes(slopes[rows], number, runs[number], by_start[rows])
        return slopes

    def _misses(self, runs: list[Modelled]) -> np.ndarray:
        pairs = zip(self.parts, runs, strict=True)
        return np.concatenate([part.misses(run) for part, run in pairs])

    def _add_own_slopes(
        self, slopes: np.ndarray, number: int, run: Modelled, by_start: np.ndarray
    ) -> None:
        """Those of one stretch that need no further run."""
        part = self.parts[number]
        misses = part.misses(run)
        start = self._starts.start + number
        slopes[:, start] = self._priors[start] * by_start
        slopes[:, -1] = part.of_voltage_change(_HYSTERESIS * part.branch)
        for place, knob in enumerate(self.knobs):
            if knob.ocp_bump:
                per_volt = _by_bump(knob.ocp_bump, part, run, misses, by_start)
                slopes[:, place] = knob.prior * per_volt

    def _slope_limits(self) -> tuple[np.ndarray, np.ndarray]:
        """Those within which each OCP keeps enough of its slope."""
        x = np.linspace(0.01, 0.99, _SLOPE_POINTS)
        steepenings = []
        slacks = []
        for side in ELECTRODES:
            steepening = np.zeros((len(x) - 1, len(self._priors)))
            for place, knob in enumerate(self.knobs):
                bump = knob.ocp_bump
                if bump and bump.side == side:
                    steepening[:, place] = knob.prior * np.diff(bump.at(x)) / np.diff(x)
            materials = getattr(self.cell, side).materials
            falls = [-np.diff(evaluate(each.ocp, x)) / np.diff(x) for each, _ in materials]
            steepenings.append(steepening)
            slacks.append((1 - _KEPT_SLOPE) * np.nan_to_num(np.min(falls, axis=0)).clip(0))
        return np.vstack(steepenings) / _SLOPE_MISS, np.concatenate(slacks) / _SLOPE_MISS


def _by_bump(
    bump: GaussianRbf, part: Residuals, run: Modelled, misses: np.ndarray, by_start: np.ndarray
) -> np.ndarray:
    """Per volt. A bump moves the voltage while its electrode is there, and the start against it."""
    lift = bump.at(run.surfaces[bump.side])
    if bump.side == "anode":
        lift = -lift
    lifted = run._replace(voltage=run.voltage + _SMALL_VOLTAGE * lift)
    return (part.misses(lifted) - misses) / _SMALL_VOLTAGE - lift[0] * by_start
