"""Simulating a measured segment as the cycler ran it, from its rest voltage."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from cellchaos.calibration import time_grid
from cellchaos.calibration.segments import Segment, Start
from cellchaos.cell import charge
from cellchaos.cell.parameters import Cell
from cellchaos.errors import DischargeError
from cellchaos.p2d.batches import run_batch
from cellchaos.p2d.settings import SolverSettings
from cellchaos.p2d.setup.resolution import resolution_for
from cellchaos.protocol import recorded
from cellchaos.protocol.loads import Current, Profile, Voltage
from cellchaos.protocol.procedure import Procedure
from cellchaos.protocol.steps import Step

_NAMES = ("time", "current", "voltage", "charge", "temperature", "anode_potential")
TIME, CURRENT, VOLTAGE, CHARGE, TEMPERATURE, ANODE_POTENTIAL = range(len(_NAMES))
_RECORDED = [recorded.COLUMNS.index(name) for name in _NAMES]

_BEYOND_LIMITS = 0.3  # V: how far the model may go in a leg that ends by time
_NO_LIMITS = {"cutoff_voltage": -10.0, "upper_voltage": 20.0}
_EXACT_DENSITY = 400
_FULL_PACKS = (7, 11, 14)  # volumes per electrode that leave no lane of the solver idle
_COARSE_MODES = 8
_NEWTON_TOLERANCE = 1e-6  # V
_FULL_WITHIN = 0.015  # V
_INSTANT = 1e-3  # s
_START_ROUNDS = 3


class Modelled(NamedTuple):
    """At the model's own time steps. Each leg starts at the measured one's time and charge."""

    table: np.ndarray  # (time step, column): TIME and so on
    legs: list[slice]  # of the table
    steps: list[slice]  # likewise. A hold is a step of its own.
    ended_at_voltage: list[bool]  # of each step

    def of_leg(self, number: int) -> np.ndarray:
        return self.table[self.legs[number]]


@dataclass(frozen=True, eq=False)
class SegmentSimulator:
    """A segment as a test for the solver."""

    segment: Segment
    steps: tuple[Step, ...]
    settings: SolverSettings
    has_heat: bool
    keeps_to_rows: bool = False  # as its time steps, whatever the cell
    has_limits: bool = True

    @classmethod
    def exact(cls, segment: Segment, has_heat: bool) -> Self:
        steps = _steps(segment, time_grid.spaced_rows(segment, _EXACT_DENSITY))
        return cls(segment, steps, SolverSettings(), has_heat)

    @classmethod
    def coarse(cls, segment: Segment, rows: np.ndarray, cell: Cell, has_heat: bool) -> Self:
        """Faster, for a fit. Neither its mesh nor its time steps change with the cell."""
        simulator = cls(segment, _steps(segment, rows), SolverSettings(), has_heat, True)
        needed = resolution_for(cell, simulator._procedure(cell), SolverSettings()).cells
        cells = next((count for count in _FULL_PACKS if 2 * count >= needed), _FULL_PACKS[-1])
        settings = SolverSettings(
            cells=cells, particle_modes=_COARSE_MODES, tolerance=_NEWTON_TOLERANCE
        )
        return replace(simulator, settings=settings)

    def in_steps_of(self, run: Modelled, stretched: int | None = None, by: float = 0.0) -> Self:
        """For derivatives: every step ends when that of `run` did, or one of them `by` s later."""
        steps = []
        for number, (step, rows) in enumerate(zip(self.steps, run.steps, strict=True)):
            assert isinstance(step.load, Profile)
            load = run.table[rows][:, [TIME, VOLTAGE if step.load.kind is Voltage else CURRENT]]
            load[:, 0] -= load[0, 0]
            if number == stretched:
                load[-1, 0] += by
            steps.append(Step(step.text, Profile(np.ascontiguousarray(load), step.load.kind)))
        return replace(self, steps=tuple(steps), has_limits=False)

    def in_test(self, cell: Cell) -> Cell:
        """At the segment's temperature, with the hysteresis that the load before it has left."""
        segment = self.segment
        limits = {
            "cutoff_voltage": min(segment.voltage.min(), cell.cutoff_voltage) - _BEYOND_LIMITS,
            "upper_voltage": max(segment.voltage.max(), cell.upper_voltage or 0) + _BEYOND_LIMITS,
        }
        update = {"temperature": segment.ambient, **(limits if self.has_limits else _NO_LIMITS)}
        return charge.after_load(cell, segment.prior_sign).model_copy(update=update)

    def at_rest(self, cell: Cell, rest_voltage: float) -> tuple[Cell, charge.Level]:
        """The cell as the segment finds it, or as near to that as it can rest."""
        cell = self.in_test(cell)
        level = charge.nearest_rest_level(cell, rest_voltage)
        return charge.at_level(cell, level), level

    def simulate(self, cell: Cell) -> Modelled:
        """Of a cell that is in the test, and in its first state."""
        (run,) = run_batch(cell, 1, cell, self._procedure(cell), self.settings, self.keeps_to_rows)
        if isinstance(run, str):
            raise DischargeError(f"{self.segment.name}: {run}")
        table = np.concatenate(run.records)[:, _RECORDED]
        edges = np.cumsum([0, *map(len, run.records)]).tolist()
        steps = [slice(*pair) for pair in pairwise(edges)]
        legs = []
        following = iter(steps)
        for leg in self.segment.legs:
            own = next(following)
            table[own, TIME] += self.segment.time[leg.first]
            table[own, CHARGE] += self.segment.charge[leg.first]
            if leg.has_hold:
                hold = next(following)
                table[hold, TIME] += table[own.stop - 1, TIME]
                table[hold, CHARGE] += table[own.stop - 1, CHARGE]
                own = slice(own.start, hold.stop)
            legs.append(own)
        return Modelled(table, legs, steps, [ending != "time" for ending in run.endings])

    def rest_voltage(self, cell: Cell) -> float:
        """As measured. Before a load that is on from the first row, as the model has it."""
        first = float(self.segment.voltage[0])
        if not needs_start(self.segment, cell):
            return first
        lowest, highest = charge.empty_level(cell).voltage, charge.full_level(cell).voltage
        load = self.segment.current[0]
        instant = Step("its load", Profile(np.array([[0.0, load], [_INSTANT, load]]), Current))
        brief = replace(self, steps=(instant,), has_limits=False)
        rest = first
        for _ in range(_START_ROUNDS):
            rested, _ = brief.at_rest(cell, rest)
            (run,) = run_batch(rested, 1, rested, brief._procedure(cell), self.settings, True)
            if not isinstance(run, str):
                rest += first - run.records[0][0, recorded.VOLTAGE]
            rest = min(max(rest, lowest), highest + _FULL_WITHIN)
        return rest

    def _procedure(self, cell: Cell) -> Procedure:
        return Procedure.model_construct(
            steps=self.steps,
            temperature=self.segment.ambient,
            heat_transfer=cell.thermal.heat_transfer if self.has_heat else None,
        )


def needs_start(segment: Segment, cell: Cell) -> bool:
    """A discharge that begins at the full cell's voltage has logged that before its load."""
    is_full = segment.voltage[0] > charge.full_level(cell).voltage - _FULL_WITHIN
    return segment.start == Start.RELAXING or (
        segment.start == Start.LOADED and not (is_full and segment.current[0] > 0)
    )


def _steps(segment: Segment, rows: np.ndarray) -> tuple[Step, ...]:
    steps = []
    for leg, load in zip(segment.legs, time_grid.leg_loads(segment, rows), strict=True):
        step = Step("its load", Profile(np.ascontiguousarray(load.currents), Current))
        if leg.limit is not None:
            step = step._replace(until_voltage=leg.limit, voltage_side="<" if leg.sign > 0 else ">")
        steps.append(step)
        if leg.has_hold:
            held = np.column_stack([load.hold_times, np.full(len(load.hold_times), leg.limit)])
            steps.append(Step("its hold", Profile(held, Voltage)))
    return tuple(steps)
