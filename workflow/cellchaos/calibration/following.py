"""The model's voltage along a measured stretch."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from cellchaos.calibration.recordings import Stretch
from cellchaos.cell import charge
from cellchaos.cell.parameters import Cell
from cellchaos.constants import SECONDS_PER_HOUR
from cellchaos.errors import DischargeError, InputError
from cellchaos.p2d.batches import run_batch
from cellchaos.p2d.settings import SolverSettings
from cellchaos.p2d.setup.resolution import resolution_for
from cellchaos.protocol.columns import CHARGE, SURFACE, TEMPERATURE, TIME, VOLTAGE
from cellchaos.protocol.loads import Current, Profile
from cellchaos.protocol.procedure import Procedure
from cellchaos.protocol.steps import Step

_BEYOND_LIMITS = 0.3  # V: how far the model may go, so that it can follow to the measured end
_LONGER = 0.4  # of a discharge: how much longer the model's may last
_ROWS_IN_TIME = 40
_ROWS_IN_VOLTAGE = 40
_ROWS_AROUND_END = 30
_AROUND_END = 0.06  # of a discharge
_CORNER = 0.01  # of the largest current
_JUMP = 0.2
_AFTER_A_JUMP = (0.3, 1.0, 3.0, 10.0, 30.0, 100.0)  # s
_FEWEST_VOLUMES = 8
_MOST_MODES = 12
_NEWTON_TOLERANCE = 1e-6  # V: far below the differences that give the derivatives
_FULL_WITHIN = 0.015  # V


class Modelled(NamedTuple):
    """At the model's own time steps."""

    time: np.ndarray
    voltage: np.ndarray
    temperature: np.ndarray
    charge: np.ndarray  # Ah
    cathode_surface: np.ndarray  # its stoichiometry, at the middle of the electrode

    def at(self, times: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Beyond its end, the model stays as it was there."""
        return np.interp(times, self.time, values)

    def charge_at(self, voltages: np.ndarray, values: np.ndarray | None = None) -> np.ndarray:
        """The charge, or other values, when the voltage last falls to each level."""
        from_here_on = np.maximum.accumulate(self.voltage[::-1])
        return np.interp(voltages, from_here_on, (self.charge if values is None else values)[::-1])


@dataclass(frozen=True, eq=False)
class Follower:
    """A stretch as a load for the solver."""

    stretch: Stretch
    profile: Profile
    settings: SolverSettings
    is_sketch: bool  # with few time steps, which are the same for every cell

    @classmethod
    def exact(cls, stretch: Stretch) -> Self:
        rows = _continued(stretch, np.column_stack([stretch.time, stretch.current]))
        return cls(stretch, Profile(rows, Current), SolverSettings(), is_sketch=False)

    @classmethod
    def sketch(cls, stretch: Stretch, cell: Cell) -> Self:
        """For a fit.

        A mesh or a time step that changed with the cell would spoil its derivatives.
        """
        profile = Profile(_continued(stretch, _telling_rows(stretch)), Current)
        follower = cls(stretch, profile, SolverSettings(), is_sketch=True)
        cells, modes, _ = resolution_for(cell, follower._procedure(cell, None), SolverSettings())
        settings = SolverSettings(
            cells=max(cells // 2, _FEWEST_VOLUMES),
            particle_modes=min(modes, _MOST_MODES),
            tolerance=_NEWTON_TOLERANCE,
        )
        return replace(follower, settings=settings)

    def follow(self, cell: Cell, rest_voltage: float) -> Modelled:
        """With heat, if the cell has a heat transfer coefficient and the stretch a temperature."""
        top = max(self.stretch.voltage.max(), cell.upper_voltage or 0)
        bottom = min(self.stretch.voltage.min(), cell.cutoff_voltage)
        limits = {"upper_voltage": top + _BEYOND_LIMITS, "cutoff_voltage": bottom - _BEYOND_LIMITS}
        cell = cell.model_copy(update=limits)
        procedure = self._procedure(cell, charge.RestVoltage(rest_voltage))
        try:
            (run,) = run_batch(cell, 1, cell, procedure, self.settings, self.is_sketch)
        except InputError:
            raise InputError(
                f"{self.stretch.name}: starts at {rest_voltage:.3f} V, at which this cell cannot "
                "rest. Check that the file is of this cell."
            ) from None
        if isinstance(run, str):
            raise DischargeError(f"{self.stretch.name}: {run}")
        (rows,) = run.records
        sites = sum(cell.cathode.sites) / cell.cathode.thickness / cell.cathode.active_fraction
        columns = rows[:, [TIME, VOLTAGE, TEMPERATURE, CHARGE]].T
        return Modelled(*columns, cathode_surface=rows[:, SURFACE + 1] / sites)  # type: ignore[misc]

    def rest_voltage(self, cell: Cell) -> float:
        """As measured. Before a load that is on from the first row, as the model has it."""
        first = float(self.stretch.voltage[0])
        if not self.needs_start(cell):
            return first
        lowest, highest = charge.empty_level(cell).voltage, charge.full_level(cell).voltage
        instant = np.array([[0.0, self.stretch.current[0]], [1e-3, self.stretch.current[0]]])
        brief = replace(self, profile=Profile(instant, Current), is_sketch=True)
        rest = first
        for _ in range(3):
            rest += first - brief.follow(cell, rest).voltage[0]
            rest = min(max(rest, lowest), highest + _FULL_WITHIN)
        return rest

    def needs_start(self, cell: Cell) -> bool:
        """A discharge that begins at the full cell's voltage has logged that before its load."""
        stretch = self.stretch
        is_full = stretch.voltage[0] > charge.full_level(cell).voltage - _FULL_WITHIN
        return not stretch.starts_at_rest and not (is_full and stretch.current[0] > 0)

    def _procedure(self, cell: Cell, start: charge.RestVoltage | None) -> Procedure:
        heats = self.stretch.temperature is not None and cell.thermal.is_complete
        return Procedure.model_construct(
            steps=(Step("its load", self.profile),),
            state_of_charge=start,
            temperature=self.stretch.ambient,
            heat_transfer=cell.thermal.heat_transfer if heats else None,
        )


def _continued(stretch: Stretch, rows: np.ndarray) -> np.ndarray:
    """A discharge goes on, in case the model's cell holds more."""
    if not stretch.gives_capacity:
        return np.ascontiguousarray(rows)
    near = np.linspace(0, _AROUND_END, _ROWS_AROUND_END // 2)[1:]
    far = np.linspace(_AROUND_END, _LONGER, _ROWS_AROUND_END)[1:]
    times = stretch.time[-1] * (1 + np.r_[near, far])
    return np.vstack([rows, np.column_stack([times, np.full(len(times), rows[-1, 1])])])


def _telling_rows(stretch: Stretch) -> np.ndarray:
    """Times and currents: the load's corners, and enough between them to follow the voltage."""
    time = stretch.time
    largest = np.abs(stretch.current).max()
    # Where the current has moved on by a hundredth, with the row before that.
    moved = np.abs(np.diff(stretch.current))
    is_corner = moved > _CORNER * largest
    is_corner[1:] |= np.diff(_slow_drift(stretch.current[1:] / largest)) != 0
    corners = np.unique(
        np.r_[0, np.flatnonzero(is_corner), np.flatnonzero(is_corner) + 1, len(time) - 1]
    )
    path = np.r_[0, np.abs(np.diff(stretch.voltage)).cumsum()]
    between = [np.linspace(0, time[-1], _ROWS_IN_TIME)]
    between.append(np.interp(np.linspace(0, path[-1], _ROWS_IN_VOLTAGE), path, time))
    if stretch.gives_capacity:
        between.append(time[-1] * np.linspace(1 - _AROUND_END, 1, _ROWS_AROUND_END // 2))
    jumps = np.r_[0, time[1:][moved > _JUMP * largest]]
    following = time[corners][np.minimum(time[corners].searchsorted(jumps + 2), len(corners) - 1)]
    for jump, until in zip(jumps, following, strict=True):
        if until - jump > 2 * _AFTER_A_JUMP[2]:  # a steady load, not a drive cycle's second
            between.append(jump + np.array(_AFTER_A_JUMP))
    extra = np.setdiff1d(np.concatenate(between).clip(0, time[-1]), time[corners])
    times = np.r_[time[corners], extra]
    currents = np.r_[stretch.current[corners], np.interp(extra, time, stretch.current)]
    rising = np.argsort(times, kind="stable")
    return _with_measured_charge(stretch, times[rising], currents[rising])


def _slow_drift(current: np.ndarray) -> np.ndarray:
    """A level that steps whenever a slowly changing current, as in a hold, has moved on."""
    level = current[0]
    levels = np.empty_like(current)
    for at, value in enumerate(current.tolist()):
        if abs(value - level) > 2 * _CORNER:
            level = value
        levels[at] = level
    return levels


def _with_measured_charge(stretch: Stretch, times: np.ndarray, currents: np.ndarray) -> np.ndarray:
    """Each row takes up half of what the intervals beside it would miss of the measured charge."""
    lengths = np.diff(times)
    measured = np.diff(np.interp(times, stretch.time, stretch.charge)) * SECONDS_PER_HOUR
    missed = measured - lengths * (currents[1:] + currents[:-1]) / 2
    around = np.r_[0, lengths] + np.r_[lengths, 0]
    added = (np.r_[0, missed] + np.r_[missed, 0]) / np.where(around > 0, around, np.inf)
    return np.column_stack([times, currents + added])
