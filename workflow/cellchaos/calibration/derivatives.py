"""How a simulated segment changes with the cell, by differences on frozen time steps.

A changed cell would start in another state, and reach each voltage limit at another time. Finding
those again would be slow and noisy. They are kept, and then corrected for by the implicit function
theorem: the start and each such end move so that their voltages stay.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from cellchaos.calibration.segment_simulator import TIME, VOLTAGE, Modelled, SegmentSimulator
from cellchaos.cell import charge
from cellchaos.cell.parameters import Cell

DIFFERENCE = 1e-4  # of a parameter's standard deviation
# The last is so large that a jump hardly shows.
_STEP_FACTORS = (1.0, -1.0, 0.1, -0.1, 100.0)
_SMALL_VOLTAGE = 2e-5  # V
_LAST_INSTANTS = 2e-4  # of a step
_PLUNGE = 0.05  # V
_SMALL_SHARE = 3e-6  # of a step


class Trajectory(NamedTuple):
    """A cell's run through a segment, and the state that it began in."""

    cell: Cell
    level: charge.Level
    run: Modelled

    @classmethod
    def of(cls, simulator: SegmentSimulator, cell: Cell, rest_voltage: float) -> Self:
        cell, level = simulator.at_rest(cell, rest_voltage)
        return cls(cell, level, simulator.simulate(cell))


def _short_of_walls(run: Modelled) -> tuple[Modelled, np.ndarray]:
    """Without the last instants of a step whose voltage plunges, as when an electrode is full.

    The slightest change would take a cell beyond that wall. The array says for each of the run's
    time steps which of the remaining ones stands in for it.
    """
    is_kept = np.ones(len(run.table), bool)
    for rows, at_voltage in zip(run.steps, run.ended_at_voltage, strict=True):
        time, voltage = run.table[rows][:, [TIME, VOLTAGE]].T
        is_last = time[-1] - time < _LAST_INSTANTS * np.ptp(time)
        if at_voltage and is_last.any() and np.ptp(voltage[is_last]) > _PLUNGE:
            is_kept[rows] = ~is_last
    before = np.r_[0, is_kept.cumsum()]

    def renumbered(parts: list[slice]) -> list[slice]:
        return [slice(before[rows.start], before[rows.stop]) for rows in parts]

    kept = Modelled(
        run.table[is_kept], renumbered(run.legs), renumbered(run.steps), run.ended_at_voltage
    )
    return kept, before[1:] - 1


class Differences:
    """Around one trajectory. Each derivative is a table (time step, column) like the run's."""

    def __init__(self, simulator: SegmentSimulator, around: Trajectory) -> None:
        self._simulator = simulator
        self._level = around.level
        self._run, self._stand_ins = _short_of_walls(around.run)
        self._frozen = simulator.in_steps_of(self._run)
        self._cell = self._frozen.in_test(around.cell)
        self._base = self._frozen.simulate(self._cell)
        self._base_table = self._at_frozen_times(self._base)
        moves = [self._slope(self._from_higher, _SMALL_VOLTAGE)]
        self._pinned = [0]  # the rows whose voltage stays
        for number, rows in enumerate(self._run.steps):
            duration = np.ptp(self._run.table[rows, TIME])
            if self._run.ended_at_voltage[number] and duration:
                moves.append(self._slope(partial(self._longer, number), _SMALL_SHARE * duration))
                self._pinned.append(rows.stop - 1)
        slopes = np.array(moves)
        sizes = np.abs(slopes[np.arange(len(moves)), self._pinned, VOLTAGE])
        slopes /= np.where(sizes > 0, sizes, 1)[:, None, None]
        # (pinned row, time step, column): what raising only that row's voltage by 1 V does.
        self._by_pinned = np.tensordot(np.linalg.pinv(slopes[:, self._pinned, VOLTAGE]), slopes, 1)

    @property
    def by_rest_voltage(self) -> np.ndarray:
        """Per volt."""
        return self._by_pinned[0, self._stand_ins]

    def along(self, changed: Callable[[float], tuple[Cell, float]]) -> np.ndarray:
        """Per unit of a change, which gives a cell and its lithium in mol/m²."""

        def run_at(step: float) -> Modelled:
            cell, lithium = changed(step)
            # The unchanged OCPs serve, and their states at rest are known already.
            sites = charge.sites_of(cell)
            start = charge.settle(self._cell, self._level, sites, np.array([lithium]))
            cell = charge.with_stoichiometries(self._frozen.in_test(cell), start)
            return self._frozen.simulate(cell)

        slope = self._slope(run_at, DIFFERENCE)
        slope -= np.tensordot(slope[self._pinned, VOLTAGE], self._by_pinned, 1)
        return slope[self._stand_ins]

    def _from_higher(self, volts: float) -> Modelled:
        level = self._level._replace(voltage=self._level.voltage + volts)
        return self._frozen.simulate(charge.at_level(self._cell, level))

    def _longer(self, number: int, seconds: float) -> Modelled:
        return self._simulator.in_steps_of(self._run, number, seconds).simulate(self._cell)

    def _slope(self, run_at: Callable[[float], Modelled], usual_step: float) -> np.ndarray:
        """Where the solver has divided a time step, the run jumps, and another step is tried."""
        for factor in _STEP_FACTORS:
            run = run_at(factor * usual_step)
            if len(run.table) == len(self._base.table):
                break
        return (self._at_frozen_times(run) - self._base_table) / (factor * usual_step)

    def _at_frozen_times(self, run: Modelled) -> np.ndarray:
        parts = []
        for rows, frozen in zip(run.steps, self._run.steps, strict=True):
            own = run.table[rows]
            if len(own) != frozen.stop - frozen.start:
                wanted = self._run.table[frozen, TIME]
                wanted = wanted - wanted[0] + own[0, TIME]
                kept = np.abs(own[:, TIME] - wanted[:, None]).argmin(axis=1)
                is_after_jump = np.r_[False, np.diff(wanted) == 0]
                own = own[np.where(is_after_jump, kept + 1, kept).clip(max=len(own) - 1)]
            parts.append(own)
        return np.concatenate(parts)
