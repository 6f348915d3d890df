"""Putting a cell, or a batch of cells, through a test."""

import math
import warnings
from collections.abc import Iterator, Sequence

import numpy as np

from cellchaos.cell import charge
from cellchaos.cell.parameters import Cell
from cellchaos.cell.parts import FARADAY
from cellchaos.errors import DischargeError, InputError
from cellchaos.p2d import stepping
from cellchaos.p2d.assembly import systems
from cellchaos.p2d.drives import Ratings, drive_for, ending
from cellchaos.p2d.resolution import resolution_for
from cellchaos.p2d.settings import SolverSettings
from cellchaos.p2d.system import System
from cellchaos.protocol.columns import COLUMNS, TIME, VOLTAGE
from cellchaos.protocol.discharge import Discharge, require_delivery
from cellchaos.protocol.metrics import pulse_of
from cellchaos.protocol.procedure import Procedure
from cellchaos.protocol.run import Run
from cellchaos.protocol.steps import Load, Step
from cellchaos.sheets.models import validate

_DEFAULTS = SolverSettings()
_INSTANT_AT_REST = Step("Rest", Load(0.0, "C"), seconds=0.0)


def discharge(cell: Cell, rate: float = 1.0) -> Discharge:
    """Discharge the cell at `rate` times its 1C current, down to its cut-off voltage."""
    return solve(cell, rate, _DEFAULTS)


def solve(cell: Cell, rate: float, settings: SolverSettings) -> Discharge:
    """`discharge` with chosen settings."""
    if not 0 < rate < math.inf:
        raise InputError(f"rate is {rate}, but should be a positive C-rate such as 0.5 or 4.")
    run = run_cell(cell, Procedure.at_rate(float(rate)), settings)
    require_delivery(run, cell.cutoff_voltage)
    return Discharge.of(run, cell.area)


def simulate(
    cell: Cell,
    steps: Sequence[str] | str,
    state_of_charge: float | None = None,
    temperature: float | None = None,
    heat_transfer: float | None = None,
) -> Run:
    """Put the cell through steps such as "Charge at 1C until 4.2 V".

    It starts at its file's state of charge and temperature (K) unless others are given. With
    `heat_transfer`, in W/(m² K), it warms up. A step that does not end as written gives a warning.
    """
    given = {"state_of_charge": state_of_charge, "temperature": temperature}
    given |= {"heat_transfer": heat_transfer}
    run = run_cell(cell, validate(Procedure, {"steps": steps, **given}, "simulate"), _DEFAULTS)
    for remark in run.remarks:
        warnings.warn(remark, stacklevel=2)
    return run


def run_cell(cell: Cell, procedure: Procedure, settings: SolverSettings) -> Run:
    procedure.require_fit_for(cell)
    (outcome,) = run_batch(cell, 1, cell, procedure, settings)
    if isinstance(outcome, str):
        raise DischargeError(outcome)
    return outcome


def run_batch(
    batch: Cell, count: int, nominal: Cell, procedure: Procedure, settings: SolverSettings
) -> Iterator[Run | str]:
    """For each of `count` variations on `nominal`, its run or the reason why there is none.

    All have the nominal cell's numbers of volumes and modes, whose jumps would be noise in a fit.
    A run that does not converge is tried again, tighter.
    """
    cells, modes, peak = resolution_for(nominal, procedure, settings)
    if procedure.state_of_charge is not None:
        batch = charge.at_state_of_charge(batch, nominal, procedure.state_of_charge)
    if procedure.temperature is not None:
        offset = batch.temperature - nominal.temperature
        batch = batch.model_copy(update={"temperature": procedure.temperature + offset})
    each_system = systems(batch, count, procedure.heat_transfer, cells, modes)
    first = _Attempt(procedure, settings, peak)
    for system, ratings in zip(
        each_system, _ratings(batch, count, nominal, procedure), strict=True
    ):
        outcome = first.follow(system, ratings)
        if isinstance(outcome, str):
            outcome = _Attempt(procedure, settings.tightened(), peak).follow(system, ratings)
        yield outcome


def _ratings(batch: Cell, count: int, nominal: Cell, procedure: Procedure) -> list[Ratings]:
    highest = nominal.upper_voltage or math.inf
    if nominal.upper_voltage is None and any(step.load.amount < 0 for step in procedure.steps):
        highest = charge.full_level(nominal).voltage
    held = FARADAY * min(sum(nominal.anode.sites), sum(nominal.cathode.sites))
    own = charge.stacked([batch.current_density, batch.cutoff_voltage]).tolist()
    ratings = [Ratings(one_c, lowest, highest, held, nominal.area or 1.0) for one_c, lowest in own]
    return ratings * (count // len(ratings))


class _Attempt:
    """A test at one tolerance, with what the cells of a batch can share."""

    def __init__(self, procedure: Procedure, settings: SolverSettings, peak_rate: float) -> None:
        self._procedure, self._tolerance, self._peak_rate = procedure, settings.tolerance, peak_rate
        self._starts_with_pulse = pulse_of(procedure.steps) == 0
        self._room = np.empty((settings.max_steps + 1, len(COLUMNS)))

    def follow(self, system: System, ratings: Ratings) -> Run | str:
        system.whole["has_started"] = False  # type: ignore[index]
        rest_voltage, records, endings = math.nan, [], []
        if self._starts_with_pulse:
            at_rest = self._take(system, ratings, _INSTANT_AT_REST)[1]
            rest_voltage = next(iter(at_rest[:, VOLTAGE]), math.nan)
        for step in self._procedure.steps:
            outcome, rows = self._take(system, ratings, step)
            if not (reason := ending(step, ratings, outcome, rows)):
                return _explain(step, outcome, rows)
            records.append(rows if len(rows) else self._take(system, ratings, _INSTANT_AT_REST)[1])
            endings.append(reason)
        return Run(self._procedure, records, endings, rest_voltage)

    def _take(self, system: System, ratings: Ratings, step: Step) -> tuple[int, np.ndarray]:
        drive, room = drive_for(step, ratings), self._room
        outcome, count = stepping.integrate(system, drive, self._tolerance, self._peak_rate, room)
        return outcome, room[:count].copy()


def _explain(step: Step, outcome: int, rows: np.ndarray) -> str:
    if outcome == stepping.NO_START:
        return f"the solver did not converge at the first instant of '{step.text}'. Lower the load."
    time, voltage = rows[-1, TIME], rows[-1, VOLTAGE]
    where = f"at {time:.6g} s and {voltage:.3f} V of '{step.text}', even with tighter settings"
    if outcome == stepping.OUT_OF_STEPS:
        return f"the solver did not converge: it ran out of steps {where}. Raise solver.max_steps."
    return f"the solver did not converge {where}. Check the cell's curves near that state."
