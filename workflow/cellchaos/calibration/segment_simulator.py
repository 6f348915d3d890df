"""Simulating a measured segment: its current as a profile, from its rest voltage."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from cellchaos.calibration.segments import Segment
from cellchaos.cell import charge
from cellchaos.cell.parameters import Cell
from cellchaos.cell.stack import ELECTRODES
from cellchaos.constants import SECONDS_PER_HOUR
from cellchaos.errors import DischargeError, InputError
from cellchaos.p2d.batches import run_batch
from cellchaos.p2d.settings import SolverSettings
from cellchaos.p2d.setup.resolution import resolution_for
from cellchaos.protocol.loads import Current, Profile
from cellchaos.protocol.procedure import Procedure
from cellchaos.protocol.recorded import CHARGE, CURRENT, SURFACE, TEMPERATURE, TIME, VOLTAGE
from cellchaos.protocol.steps import Step

_BEYOND_LIMITS = 0.3  # V: how far the model may go, so that it can follow to the measured end
_LONGER = 0.4  # of a discharge: how much longer the model's may last
_ROWS_BEYOND_END = 200
_CORNER = 0.01  # of the largest current
_FEWEST_VOLUMES = 8
_MOST_MODES = 8
_COARSE_TOLERANCE = 3e-4  # V
_NEWTON_TOLERANCE = 1e-8  # V: far below the differences that give the derivatives
_MODELLED = [TIME, CURRENT, VOLTAGE, TEMPERATURE, CHARGE]
_FULL_WITHIN = 0.015  # V


class Modelled(NamedTuple):
    """At the model's own time steps."""

    time: np.ndarray
    current: np.ndarray
    voltage: np.ndarray
    temperature: np.ndarray
    charge: np.ndarray  # Ah
    surfaces: dict[str, np.ndarray]  # each electrode's stoichiometry, at its middle

    def at(self, times: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Beyond its end, the model stays as it was there."""
        return np.interp(times, self.time, values)

    def charge_at(self, voltages: np.ndarray, values: np.ndarray | None = None) -> np.ndarray:
        """The charge, or other values, when the voltage last falls to each level."""
        from_here_on = np.maximum.accumulate(self.voltage[::-1])
        return np.interp(voltages, from_here_on, (self.charge if values is None else values)[::-1])


@dataclass(frozen=True, eq=False)
class SegmentSimulator:
    """A segment as a load for the solver."""

    segment: Segment
    profile: Profile
    settings: SolverSettings
    keeps_to_rows: bool = False  # as its time steps, whatever the cell

    @classmethod
    def exact(cls, segment: Segment) -> Self:
        measured = np.column_stack([segment.time, segment.current])
        rows = _continued(segment, measured, _ROWS_BEYOND_END)
        return cls(segment, Profile(rows, Current), SolverSettings())

    @classmethod
    def coarse(cls, segment: Segment, cell: Cell) -> Self:
        """Faster, for a fit. Its mesh does not change with the cell."""
        profile = Profile(_continued(segment, _corners(segment), 1), Current)
        simulator = cls(segment, profile, SolverSettings())
        cells, modes, _ = resolution_for(cell, simulator._procedure(cell), SolverSettings())
        settings = SolverSettings(
            cells=max(cells // 2, _FEWEST_VOLUMES),
            particle_modes=min(modes, _MOST_MODES),
            tolerance=_COARSE_TOLERANCE,
        )
        return replace(simulator, settings=settings)

    def in_steps_of(self, modelled: Modelled) -> Self:
        """For derivatives, which a time step that changed with the cell would spoil."""
        profile = Profile(np.column_stack([modelled.time, modelled.current]), Current)
        settings = self.settings.model_copy(update={"tolerance": _NEWTON_TOLERANCE})
        return replace(self, profile=profile, settings=settings, keeps_to_rows=True)

    def rested(self, cell: Cell, rest_voltage: float) -> charge.Level:
        """The state in which the segment starts. Cells with the same OCPs can share it."""
        try:
            return charge.rest_level(self._in_test(cell), rest_voltage)
        except InputError:
            raise InputError(
                f"{self.segment.name}: starts at {rest_voltage:.3f} V, at which this cell cannot "
                "rest. Check that the file is of this cell."
            ) from None

    def simulate(self, cell: Cell, start: charge.Level) -> Modelled:
        """With heat, if the cell has a heat transfer coefficient and the segment a temperature."""
        cell = charge.at_level(self._in_test(cell), start)
        (run,) = run_batch(cell, 1, cell, self._procedure(cell), self.settings, self.keeps_to_rows)
        if isinstance(run, str):
            raise DischargeError(f"{self.segment.name}: {run}")
        (rows,) = run.records
        surfaces = {}
        for column, side in enumerate(ELECTRODES, start=SURFACE):
            coating = getattr(cell, side)
            when_full = sum(coating.sites) / coating.thickness / coating.active_fraction
            surfaces[side] = rows[:, column] / when_full
        time, current, voltage, temperature, moved = rows[:, _MODELLED].T
        return Modelled(time, current, voltage, temperature, moved, surfaces)

    def rest_voltage(self, cell: Cell) -> float:
        """As measured. Before a load that is on from the first row, as the model has it."""
        first = float(self.segment.voltage[0])
        if not self.needs_start(cell):
            return first
        lowest, highest = charge.empty_level(cell).voltage, charge.full_level(cell).voltage
        instant = np.array([[0.0, self.segment.current[0]], [1e-3, self.segment.current[0]]])
        brief = replace(self, profile=Profile(instant, Current), keeps_to_rows=True)
        rest = first
        for _ in range(3):
            rest += first - brief.simulate(cell, self.rested(cell, rest)).voltage[0]
            rest = min(max(rest, lowest), highest + _FULL_WITHIN)
        return rest

    def needs_start(self, cell: Cell) -> bool:
        """A discharge that begins at the full cell's voltage has logged that before its load."""
        segment = self.segment
        is_full = segment.voltage[0] > charge.full_level(cell).voltage - _FULL_WITHIN
        return not segment.starts_at_rest and not (is_full and segment.current[0] > 0)

    def _in_test(self, cell: Cell) -> Cell:
        top = max(self.segment.voltage.max(), cell.upper_voltage or 0)
        bottom = min(self.segment.voltage.min(), cell.cutoff_voltage)
        update = {
            "temperature": self.segment.ambient,
            "upper_voltage": top + _BEYOND_LIMITS,
            "cutoff_voltage": bottom - _BEYOND_LIMITS,
        }
        return cell.model_copy(update=update)

    def _procedure(self, cell: Cell) -> Procedure:
        return Procedure.model_construct(
            steps=(Step("its load", self.profile),),
            temperature=self.segment.ambient,
            heat_transfer=self.segment.heat_transfer(cell),
        )


def _continued(segment: Segment, rows: np.ndarray, more_rows: int) -> np.ndarray:
    """A discharge goes on, in case the model's cell holds more."""
    if not segment.gives_capacity:
        return np.ascontiguousarray(rows)
    times = segment.time[-1] * np.linspace(1, 1 + _LONGER, 1 + more_rows)[1:]
    return np.vstack([rows, np.column_stack([times, np.full(len(times), rows[-1, 1])])])


def _corners(segment: Segment) -> np.ndarray:
    """The times and currents at which the load has corners."""
    time = segment.time
    largest = np.abs(segment.current).max()
    # Where the current has moved on by a hundredth, with the row before that.
    moved = np.abs(np.diff(segment.current))
    is_corner = moved > _CORNER * largest
    is_corner[1:] |= np.diff(_slow_drift(segment.current[1:] / largest)) != 0
    corners = np.unique(
        np.r_[0, np.flatnonzero(is_corner), np.flatnonzero(is_corner) + 1, len(time) - 1]
    )
    return _with_measured_charge(segment, time[corners], segment.current[corners])


def _slow_drift(current: np.ndarray) -> np.ndarray:
    """A level that steps whenever a slowly changing current, as in a hold, has moved on."""
    level = current[0]
    levels = np.empty_like(current)
    for at, value in enumerate(current.tolist()):
        if abs(value - level) > 2 * _CORNER:
            level = value
        levels[at] = level
    return levels


def _with_measured_charge(segment: Segment, times: np.ndarray, currents: np.ndarray) -> np.ndarray:
    """Each row takes up half of what the intervals beside it would lack of the measured charge."""
    lengths = np.diff(times)
    measured = np.diff(np.interp(times, segment.time, segment.charge)) * SECONDS_PER_HOUR
    lacking = measured - lengths * (currents[1:] + currents[:-1]) / 2
    around = np.r_[0, lengths] + np.r_[lengths, 0]
    added = (np.r_[0, lacking] + np.r_[lacking, 0]) / np.where(around > 0, around, np.inf)
    return np.column_stack([times, currents + added])
