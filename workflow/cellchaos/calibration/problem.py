"""The least-squares problem: the residuals of all segments, and their Jacobian by differences.

The unknowns are the fit parameters, then each segment's rest voltage, and last the hysteresis. The
model has none, so it is a nuisance parameter, which keeps it out of the others. Each unknown is 0
at the mean of its prior, and counts in standard deviations of that.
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
_SLOPE_PER_PRIOR = 0.002  # V per unit of stoichiometry, which count as one prior


class Point(NamedTuple):
    """The model at some unknowns. Each list has an entry for each segment."""

    unknowns: np.ndarray
    cell: Cell
    levels: list[Level]
    runs: list[Modelled]
    residuals: np.ndarray  # of one segment after another, weighted, in V


class Problem:
    def __init__(
        self, cell: Cell, parameters: Sequence[FitParameter], segments: Sequence[Segment]
    ) -> None:
        self.cell = parameterisation.with_tabulated_ocps(cell)
        self.parameters = parameters
        at_prior_mean = parameterisation.apply_parameters(
            self.cell, {parameter.name: parameter.prior_mean for parameter in parameters}
        )
        with_heat = any(parameter.name in OF_HEAT for parameter in parameters)
        parts = [Residuals.of(segment, at_prior_mean, with_heat) for segment in segments]
        self.parts = parts
        ends = np.cumsum([0, *(len(part.weights) for part in parts)]).tolist()
        self.rows = [slice(*pair) for pair in pairwise(ends)]  # each segment's among the residuals
        self._rest_voltages = np.array([part.simulator.rest_voltage(cell) for part in parts])
        rest = [
            _UNKNOWN_REST_VOLTAGE if part.simulator.needs_start(cell) else _REST_VOLTAGE
            for part in parts
        ]
        self._priors = np.array([*(each.prior_std for each in parameters), *rest, _HYSTERESIS])
        of_parameters = [each.lowest - each.prior_mean for each in parameters]
        lowest = [*of_parameters, *[-np.inf] * len(parts), 0.0]
        self.lowest = np.array(lowest) / self._priors
        self._starts = slice(len(parameters), len(parameters) + len(parts))
        # A fit keeps to limits @ unknowns <= slack. Exceeding one by 1 counts as much as one prior.
        self.limits, self.slack = self._slope_limits()

    def with_limit(self, limit: np.ndarray, slack: float) -> Self:
        limited = copy.copy(self)
        limited.limits = np.vstack([self.limits, limit])
        limited.slack = np.r_[self.slack, slack]
        return limited

    @property
    def measurements(self) -> int:
        """How many independent ones the segments count as."""
        return INDEPENDENT_POINTS * len(self.parts)

    def rms_residual(self, point: Point) -> float:
        """Weighted, V."""
        return float(point.residuals @ point.residuals / self.measurements) ** 0.5

    def theta(self, unknowns: np.ndarray) -> dict[str, float]:
        values = (unknowns * self._priors).tolist()
        pairs = zip(self.parameters, values, strict=False)
        return {parameter.name: parameter.prior_mean + value for parameter, value in pairs}

    def unknowns(self, theta: Mapping[str, float]) -> np.ndarray:
        values = np.zeros(len(self._priors))
        for place, parameter in enumerate(self.parameters):
            values[place] = theta.get(parameter.name, parameter.prior_mean) - parameter.prior_mean
        return values / self._priors

    def cell_at(self, unknowns: np.ndarray) -> Cell:
        return parameterisation.apply_parameters(self.cell, self.theta(unknowns))

    def point(self, unknowns: np.ndarray) -> Point:
        cell = self.cell_at(unknowns)
        voltages = self._rest_voltages + (unknowns * self._priors)[self._starts]
        levels = []
        runs = []
        by_hysteresis = []
        for part, voltage in zip(self.parts, voltages.tolist(), strict=True):
            levels.append(part.simulator.rested(cell, voltage))
            runs.append(part.simulator.simulate(cell, levels[-1]))
            by_hysteresis.append(part.of_voltage_change(unknowns[-1] * _HYSTERESIS * part.branch))
        residuals = self._residuals(runs) + np.concatenate(by_hysteresis)
        return Point(unknowns, cell, levels, runs, residuals)

    def jacobian(self, point: Point) -> np.ndarray:
        """(residual, unknown)."""
        pairs = zip(self.parts, point.runs, strict=True)
        simulators = [part.simulator.in_steps_of(run) for part, run in pairs]

        def simulate(cell: Cell, levels: list[Level]) -> list[Modelled]:
            return [each.simulate(cell, at) for each, at in zip(simulators, levels, strict=True)]

        runs = simulate(point.cell, point.levels)
        residuals = self._residuals(runs)
        jacobian = np.zeros((len(residuals), len(point.unknowns)))
        for place, parameter in enumerate(self.parameters):
            if not parameter.ocp_rbf:
                moved = point.unknowns.copy()
                moved[place] += _DIFFERENCE
                after = self._residuals(simulate(self.cell_at(moved), point.levels))
                jacobian[:, place] = (after - residuals) / _DIFFERENCE

        lower = [each._replace(voltage=each.voltage - _SMALL_VOLTAGE) for each in point.levels]
        by_start = (residuals - self._residuals(simulate(point.cell, lower))) / _SMALL_VOLTAGE
        for number, rows in enumerate(self.rows):
            self._add_own_derivatives(jacobian[rows], number, runs[number], by_start[rows])
        return jacobian

    def _residuals(self, runs: list[Modelled]) -> np.ndarray:
        pairs = zip(self.parts, runs, strict=True)
        return np.concatenate([part.residuals(run) for part, run in pairs])

    def _add_own_derivatives(
        self, jacobian: np.ndarray, number: int, run: Modelled, by_start: np.ndarray
    ) -> None:
        """The derivatives of one segment that need no further run."""
        part = self.parts[number]
        residuals = part.residuals(run)
        start = self._starts.start + number
        jacobian[:, start] = self._priors[start] * by_start
        jacobian[:, -1] = part.of_voltage_change(_HYSTERESIS * part.branch)
        for place, parameter in enumerate(self.parameters):
            if parameter.ocp_rbf:
                per_volt = _by_rbf(parameter.ocp_rbf, part, run, residuals, by_start)
                jacobian[:, place] = parameter.prior_std * per_volt

    def _slope_limits(self) -> tuple[np.ndarray, np.ndarray]:
        """Those within which each OCP keeps enough of its slope."""
        x = np.linspace(0.01, 0.99, _SLOPE_POINTS)
        steepenings = []
        slacks = []
        for side in ELECTRODES:
            steepening = np.zeros((len(x) - 1, len(self._priors)))
            for place, parameter in enumerate(self.parameters):
                rbf = parameter.ocp_rbf
                if rbf and rbf.side == side:
                    steepening[:, place] = parameter.prior_std * np.diff(rbf.at(x)) / np.diff(x)
            materials = getattr(self.cell, side).materials
            falls = [-np.diff(evaluate(each.ocp, x)) / np.diff(x) for each, _ in materials]
            steepenings.append(steepening)
            slacks.append((1 - _KEPT_SLOPE) * np.nan_to_num(np.min(falls, axis=0)).clip(0))
        return np.vstack(steepenings) / _SLOPE_PER_PRIOR, np.concatenate(slacks) / _SLOPE_PER_PRIOR


def _by_rbf(
    rbf: GaussianRbf, part: Residuals, run: Modelled, residuals: np.ndarray, by_start: np.ndarray
) -> np.ndarray:
    """Per volt. An RBF moves the voltage while its electrode is there, and the start against it."""
    lift = rbf.at(run.surfaces[rbf.side])
    if rbf.side == "anode":
        lift = -lift
    lifted = run._replace(voltage=run.voltage + _SMALL_VOLTAGE * lift)
    return (part.residuals(lifted) - residuals) / _SMALL_VOLTAGE - lift[0] * by_start
