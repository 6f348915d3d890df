"""How a simulated segment changes with the cell, by differences on frozen time steps.

A changed cell would start in another state, and reach each voltage limit at another time. Finding
those again would be slow and noisy. They are kept, and then corrected for by the implicit function
theorem: the start and each such end move so that their voltages stay.
"""

from typing import NamedTuple, Self

import numpy as np

from cellchaos.calibration.segment_simulator import TIME, VOLTAGE, Modelled, SegmentSimulator
from cellchaos.cell import charge
from cellchaos.cell.parameters import Cell

DIFFERENCE = 1e-4  # of a parameter's standard deviation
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
        cell = simulator.in_test(cell)
        level = charge.nearest_rest_level(cell, rest_voltage)
        cell = charge.at_level(cell, level)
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
    """Around one trajectory. Each is a table (time step, column) like the run's."""

    def __init__(self, simulator: SegmentSimulator, around: Trajectory) -> None:
        self._level = around.level
        self._run, self._stand_ins = _short_of_walls(around.run)
        self._frozen = simulator.in_steps_of(self._run)
        self._cell = self._frozen.in_test(around.cell)
        self._base = self._table(self._frozen, self._cell)
        lower = around.level._replace(voltage=around.level.voltage - _SMALL_VOLTAGE)
        moves = [self._table(self._frozen, charge.at_level(self._cell, lower))]
        self._pinned = [0]  # the rows whose voltage stays
        for number, rows in enumerate(self._run.steps):
            duration = np.ptp(self._run.table[rows, TIME])
            if self._run.ended_at_voltage[number] and duration:
                later = simulator.in_steps_of(self._run, number, _SMALL_SHARE * duration)
                moves.append(self._table(later, self._cell))
                self._pinned.append(rows.stop - 1)
        differences = np.array(moves) - self._base
        sizes = np.abs(differences[np.arange(len(moves)), self._pinned, VOLTAGE])
        differences /= np.where(sizes > 0, sizes, 1)[:, None, None]
        # (pinned row, time step, column): what raising only that row's voltage by 1 V does.
        inverse = np.linalg.pinv(differences[:, self._pinned, VOLTAGE])
        self._by_pinned = np.tensordot(inverse, differences, 1)

    @property
    def by_rest_voltage(self) -> np.ndarray:
        """Per volt."""
        return self._by_pinned[0, self._stand_ins]

    def to(self, changed: Cell, lithium: float) -> np.ndarray:
        """For a slightly changed cell with so many mol/m². Its stoichiometries play no part."""
        # The unchanged OCPs serve, and their states at rest are known already.
        sites = charge.sites_of(changed)
        start = charge.settle(self._cell, self._level, sites, np.array([lithium]))
        changed = charge.with_stoichiometries(self._frozen.in_test(changed), start)
        difference = self._table(self._frozen, changed) - self._base
        difference -= np.tensordot(difference[self._pinned, VOLTAGE], self._by_pinned, 1)
        return difference[self._stand_ins]

    def _table(self, simulator: SegmentSimulator, cell: Cell) -> np.ndarray:
        """At the frozen time steps, even where the solver has had to divide one."""
        run = simulator.simulate(cell)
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
