"""The least-squares problem: the whitened residuals of all segments, and their Jacobian.

The unknowns are the fit parameters, then each segment's rest voltage, and last each file's random
effects. Each is 0 at the mean of its prior, and counts in standard deviations of that.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cellchaos.calibration import parameterisation, scatter
from cellchaos.calibration.compared_points import Kind
from cellchaos.calibration.constraints import limits_of
from cellchaos.calibration.derivatives import Differences, Trajectory
from cellchaos.calibration.fit_parameters import FitParameter, has_heat
from cellchaos.calibration.matching import Match
from cellchaos.calibration.residuals import Residuals
from cellchaos.calibration.segment_simulator import SegmentSimulator, needs_start
from cellchaos.calibration.segments import Segment
from cellchaos.cell.parameters import Cell
from cellchaos.cell.stack import one_c

_REST_VOLTAGE = 0.001  # V: how far a measured rest voltage may be from the true one
_UNKNOWN_REST_VOLTAGE = 0.05


class Point(NamedTuple):
    """The model at some unknowns. Each list has an entry for each segment."""

    unknowns: np.ndarray
    trajectories: list[Trajectory]
    matches: list[Match]
    residuals: np.ndarray  # of one segment after another, whitened


class Group(NamedTuple):
    """Unknowns whose priors share a variance, which the fit estimates."""

    places: np.ndarray
    least: float  # of that variance, over its usual one


class Problem:
    def __init__(
        self, cell: Cell, parameters: Sequence[FitParameter], segments: Sequence[Segment]
    ) -> None:
        self.cell = parameterisation.with_tabulated_ocps(cell)
        self.parameters = parameters
        self._names = [parameter.name for parameter in parameters]
        self.has_heat = has_heat(self._names)
        at_prior_mean = parameterisation.apply_parameters(
            self.cell, {parameter.name: parameter.prior_mean for parameter in parameters}
        )
        self.parts = [Residuals.of(segment, self.has_heat) for segment in segments]
        self._simulators = [
            SegmentSimulator.coarse(part.segment, part.rows, at_prior_mean, self.has_heat)
            for part in self.parts
        ]
        ends = np.cumsum([0, *(len(part.whitener) for part in self.parts)]).tolist()
        self.rows = [slice(*pair) for pair in pairwise(ends)]  # each segment's among the residuals
        self._rest_voltages = np.array([x.rest_voltage(at_prior_mean) for x in self._simulators])

        files = list(dict.fromkeys(segment.source for segment in segments))
        self._file_numbers = [files.index(segment.source) for segment in segments]
        self.effects = scatter.effects(self._names, one_c(cell)) if len(files) > 1 else []
        self._first_start = len(parameters)
        first_effect = self._first_start + len(segments)
        count = len(self.effects) * len(files)
        # (effect, file): their places among the unknowns
        self.effect_places = first_effect + np.arange(count).reshape(-1, len(files))

        rest = [_UNKNOWN_REST_VOLTAGE if needs_start(x, cell) else _REST_VOLTAGE for x in segments]
        of_effects = np.repeat([effect.usual_std for effect in self.effects], len(files))
        self._priors = np.r_[[each.prior_std for each in parameters], rest, of_effects]
        self.lowest = np.full(len(self._priors), -np.inf)
        self.lowest[: len(parameters)] = [
            (x.lowest - x.prior_mean) / x.prior_std for x in parameters
        ]
        self.limits = limits_of(self.cell, parameters, len(self._priors))
        self.groups = self._groups()

    def theta(self, unknowns: np.ndarray) -> dict[str, float]:
        values = (unknowns * self._priors).tolist()
        pairs = zip(self.parameters, values, strict=False)
        return {parameter.name: parameter.prior_mean + value for parameter, value in pairs}

    def unknowns(self, theta: Mapping[str, float]) -> np.ndarray:
        values = np.zeros(len(self._priors))
        for place, parameter in enumerate(self.parameters):
            values[place] = theta.get(parameter.name, parameter.prior_mean) - parameter.prior_mean
        return values / self._priors

    @property
    def measurements(self) -> float:
        """How many independent ones the segments count as."""
        return sum(part.measurements for part in self.parts)

    def _groups(self) -> list[Group]:
        families = defaultdict(list)
        for place, parameter in enumerate(self.parameters):
            if parameter.group:
                families[parameter.group].append(place)
        of_parameters = [Group(np.array(places), least=1.0) for places in families.values()]
        return of_parameters + [Group(places, least=0.0) for places in self.effect_places]

    def rms_voltage(self, point: Point) -> float:
        """Of the residuals in voltage, and those in charge as volts."""
        pairs = zip(self.parts, point.matches, strict=True)
        residuals = [match.residuals[part.kinds <= Kind.END] for part, match in pairs]
        return float(np.sqrt(np.mean(np.concatenate(residuals) ** 2)))

    def rest_voltages(self, unknowns: np.ndarray) -> list[float]:
        """At which each segment starts."""
        starts = (unknowns * self._priors)[self._first_start :][: len(self.parts)]
        return (self._rest_voltages + starts).tolist()

    def point(self, unknowns: np.ndarray) -> Point:
        voltages = self.rest_voltages(unknowns)
        cells = [parameterisation.apply_parameters(self.cell, x) for x in self._thetas(unknowns)]
        trajectories = [
            Trajectory.of(simulator, cells[file], voltage)
            for simulator, file, voltage in zip(
                self._simulators, self._file_numbers, voltages, strict=True
            )
        ]
        matches = [part.match(x.run) for part, x in zip(self.parts, trajectories, strict=True)]
        whitened = [x.whitener @ m.residuals for x, m in zip(self.parts, matches, strict=True)]
        return Point(unknowns, trajectories, matches, np.concatenate(whitened))

    def jacobian(self, point: Point) -> np.ndarray:
        """(residual, unknown)."""
        pairs = zip(self._simulators, point.trajectories, strict=True)
        differences = [Differences(*pair) for pair in pairs]
        thetas = self._thetas(point.unknowns)
        changes: list[list[np.ndarray]] = [[] for _ in self.parts]
        for parameter in self.parameters:  # the outer loop, for the files share its changed curves
            cells = [cache(partial(self._moved, theta, parameter)) for theta in thetas]
            for own, around, file in zip(changes, differences, self._file_numbers, strict=True):
                own.append(around.along(cells[file]))
        jacobian = np.zeros((len(point.residuals), len(point.unknowns)))
        for number, (part, rows) in enumerate(zip(self.parts, self.rows, strict=True)):
            start = self._first_start + number
            by_start = self._priors[start] * differences[number].by_rest_voltage
            found = part.derivatives(point.matches[number], np.array([*changes[number], by_start]))
            jacobian[rows, [*range(len(self.parameters)), start]] = found
            for effect, places in zip(self.effects, self.effect_places, strict=True):
                moved = [self._names.index(name) for name in effect.names]
                by_effect = found[:, moved] @ (effect.usual_std / self._priors[moved])
                jacobian[rows, places[self._file_numbers[number]]] = by_effect
        return jacobian

    def _moved(
        self, theta: dict[str, float], parameter: FitParameter, stds: float
    ) -> tuple[Cell, float]:
        return parameterisation.moved(self.cell, theta, parameter.name, stds * parameter.prior_std)

    def _thetas(self, unknowns: np.ndarray) -> list[dict[str, float]]:
        """Of each file's own cell."""
        mean = self.theta(unknowns)
        thetas = [dict(mean) for _ in range(max(self._file_numbers) + 1)]
        for effect, places in zip(self.effects, self.effect_places, strict=True):
            for theta, value in zip(thetas, unknowns[places].tolist(), strict=True):
                for name in effect.names:
                    theta[name] += effect.usual_std * value
        return thetas
