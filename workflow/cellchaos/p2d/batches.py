"""Putting a batch of cells through a test."""

import math
from collections.abc import Iterator

import numpy as np

from cellchaos.cell import charge
from cellchaos.cell.stack import Stack
from cellchaos.constants import FARADAY
from cellchaos.p2d.settings import SolverSettings
from cellchaos.p2d.setup.assembly import systems
from cellchaos.p2d.setup.drives import Ratings, drive_for, ending, needs_voltage_before
from cellchaos.p2d.setup.resolution import resolution_for
from cellchaos.p2d.setup.starting import at_start
from cellchaos.p2d.state.system import NO_START, OUT_OF_STEPS, System
from cellchaos.p2d.stepping.profile import follow_profile
from cellchaos.p2d.stepping.steady import follow_steady
from cellchaos.protocol.loads import REST, Profile, Size
from cellchaos.protocol.procedure import Procedure
from cellchaos.protocol.recorded import COLUMNS, CURRENT, TIME, VOLTAGE
from cellchaos.protocol.run import Run
from cellchaos.protocol.steps import Step

_INSTANT_AT_REST = Step("Rest", REST, seconds=0.0)
_MAX_STEPS_PER_ROW = 1 / 200  # of max_steps, which each row of a profile adds to them


def run_batch(
    batch: Stack,
    count: int,
    nominal: Stack,
    procedure: Procedure,
    settings: SolverSettings,
    keeps_to_rows: bool = False,
) -> Iterator[Run | str]:
    """For each of `count` variations on `nominal`, its run or the reason why there is none.

    All have the nominal cell's numbers of volumes and modes, whose jumps would be noise in a fit.
    A run that does not converge is tried again, tighter. With `keeps_to_rows`, a profile's rows
    are its time steps.
    """
    cells, modes, peak_rate = resolution_for(nominal, procedure, settings)
    batch = at_start(batch, nominal, procedure)
    each_system = systems(batch, count, procedure.heat_transfer, cells, modes)
    each_rating = _ratings(batch, count, nominal, procedure)
    has_area = nominal.area is not None
    first = _Attempt(procedure, settings, peak_rate, keeps_to_rows, has_area)
    for system, ratings in zip(each_system, each_rating, strict=True):
        outcome = first.follow(system, ratings)
        if isinstance(outcome, str):
            second = _Attempt(procedure, settings.tightened(), peak_rate, keeps_to_rows, has_area)
            outcome = second.follow(system, ratings)
        yield outcome


def _ratings(batch: Stack, count: int, nominal: Stack, procedure: Procedure) -> list[Ratings]:
    highest = nominal.upper_voltage or math.inf
    if nominal.upper_voltage is None and any(step.may_charge for step in procedure.all_steps):
        highest = charge.full_level(nominal).voltage
    held = FARADAY * min(sum(nominal.anode.sites), sum(nominal.cathode.sites))
    ratings = [
        Ratings(Size(one_c, nominal.area or 1.0, lowest), lowest, highest, held)
        for one_c, lowest in charge.stacked([batch.current_density, batch.cutoff_voltage]).tolist()
    ]
    return ratings if len(ratings) == count else ratings * count


class _Attempt:
    """A test at one tolerance, with what the cells of a batch can share."""

    def __init__(
        self,
        procedure: Procedure,
        settings: SolverSettings,
        peak_rate: float,
        keeps_to_rows: bool,
        has_area: bool,
    ) -> None:
        self._procedure = procedure
        self._steps = procedure.all_steps
        self._tolerance = settings.tolerance
        self._peak_rate = peak_rate
        self._keeps_to_rows = keeps_to_rows
        self._has_area = has_area
        self._needs_rest_voltage = procedure.pulse == 0 or needs_voltage_before(self._steps[0])
        profiles = [step.load for step in self._steps if isinstance(step.load, Profile)]
        most_rows = max((len(profile.rows) for profile in profiles), default=0)
        for_rows = math.ceil(most_rows * max(settings.max_steps * _MAX_STEPS_PER_ROW, 1))
        self._steady_room = settings.max_steps + 1
        self._room = np.empty((self._steady_room + for_rows, len(COLUMNS)))

    def follow(self, system: System, ratings: Ratings) -> Run | str:
        system.scalars["has_started"] = False  # type: ignore[index]
        rest_voltage = math.nan
        if self._needs_rest_voltage:
            _, at_rest = self._take(system, ratings, _INSTANT_AT_REST)
            rest_voltage = at_rest[0, VOLTAGE] if len(at_rest) else math.nan
        records: list[np.ndarray] = []
        endings = []
        for step in self._steps:
            if needs_voltage_before(step):
                step = _with_side(
                    step, records[-1][-1, VOLTAGE] if records else rest_voltage, records
                )
            outcome, rows = self._take(system, ratings, step)
            reason = ending(step, ratings, outcome, rows)
            if not reason:
                return _explain(step, outcome, rows)
            if not len(rows):  # it could not even begin
                _, rows = self._take(system, ratings, _INSTANT_AT_REST)
            records.append(rows)
            endings.append(reason)
        return Run(self._procedure, records, endings, rest_voltage, self._has_area)

    def _take(self, system: System, ratings: Ratings, step: Step) -> tuple[int, np.ndarray]:
        drive = drive_for(step, ratings)
        room = self._room
        if isinstance(step.load, Profile):
            outcome, count = follow_profile(
                system,
                drive,
                step.load.rows,
                self._tolerance,
                self._keeps_to_rows,
                self._peak_rate,
                room,
            )
        else:
            room = room[: self._steady_room]
            outcome, count = follow_steady(system, drive, self._tolerance, self._peak_rate, room)
        return outcome, room[:count].copy()


def _with_side(step: Step, before: float, records: list[np.ndarray]) -> Step:
    """The step ends when the voltage crosses its own, coming from where it was before."""
    falls = before > (step.until_voltage or 0)
    if before == step.until_voltage and records:  # the load before has taken it there
        falls = records[-1][-1, CURRENT] < 0
    return step._replace(voltage_side="<" if falls else ">")


def _explain(step: Step, outcome: int, rows: np.ndarray) -> str:
    if outcome == NO_START:
        return f"the solver did not converge at the first instant of '{step.text}'. Lower the load."
    time = rows[-1, TIME]
    voltage = rows[-1, VOLTAGE]
    where = f"at {time:.6g} s and {voltage:.3f} V of '{step.text}', even with tighter settings"
    if outcome == OUT_OF_STEPS:
        return f"the solver did not converge: it ran out of steps {where}. Raise solver.max_steps."
    return f"the solver did not converge {where}. Check the cell's curves near that state."
