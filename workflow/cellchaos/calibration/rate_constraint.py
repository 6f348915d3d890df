"""A penalty on the loss of capacity above the fitted rates, by sequential linearisation.

Curves at 1C fit about as well whether the salt, or a particle's surface, is far from running out or
on the brink of it. At 2C the second cell delivers a third of its capacity. So among fits that are
about as good, one is taken whose loss of capacity departs from the original's only in proportion
to the current.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache

import numpy as np

from cellchaos.calibration.levenberg_marquardt import Solution, levenberg_marquardt
from cellchaos.calibration.problem import Problem
from cellchaos.calibration.segments import Segment
from cellchaos.cell import charge
from cellchaos.cell.parameters import Cell
from cellchaos.cell.parts import Thermal
from cellchaos.errors import CellchaosError, DischargeError
from cellchaos.p2d.batches import run_batch
from cellchaos.p2d.settings import SolverSettings
from cellchaos.protocol.procedure import Procedure

_SLOW = 0.1  # C: losses are counted from the capacity at this rate
_BEYOND = 2.0  # the rate that is probed, over the highest that was fitted
_LEAST_PROBED = 2.0  # C
_COLLAPSE = 0.05  # of the capacity, beyond the loss that is expected
_EXCESS_PER_PRIOR = 0.01  # of the capacity
_DIFFERENCE = 0.05  # of a prior: large, because each discharge chooses its own time steps
_MOST_ROUNDS = 5
_ABOUT_AS_GOOD = 4 / 3  # as a ratio of rms residuals
_ROUGH = SolverSettings(cells=8, particle_modes=8, tolerance=3e-4)


class _Probe:
    """Discharges from full, in the conditions of the fastest segment."""

    def __init__(self, original: Cell, segments: Sequence[Segment]) -> None:
        rates = [segment.sustained_rate(original) for segment in segments]
        self._original = original
        self._fastest = segments[rates.index(max(rates))]
        self._full_voltage = charge.full_level(original).voltage
        self._fitted = max(*rates, _SLOW)
        self._probed = max(_BEYOND * self._fitted, _LEAST_PROBED)
        self._losses_of_original = cache(self._losses_with)

    def excess(self, cell: Cell) -> float:
        """The share of its capacity that a cell loses at the probed rate, beyond the expected."""
        at_fitted, at_probed = self._losses(cell) - self._losses_of_original(cell.thermal)
        return at_probed - max(at_fitted, 0) * self._probed / self._fitted

    def _losses_with(self, thermal: Thermal) -> np.ndarray:
        """The original's, if it warmed as the fitted cell does. Few parameters change that."""
        return self._losses(self._original.model_copy(update={"thermal": thermal}))

    def _losses(self, cell: Cell) -> np.ndarray:
        cell = cell.model_copy(update={"temperature": self._fastest.ambient})
        cell = charge.at_level(cell, charge.rest_level(cell, self._full_voltage))
        capacities = [self._capacity(cell, rate) for rate in (self._fitted, self._probed)]
        return 1 - np.array(capacities) / self._capacity(cell, _SLOW)

    def _capacity(self, cell: Cell, rate: float) -> float:
        heat_transfer = self._fastest.heat_transfer(cell)
        test = Procedure.at_rate(rate).model_copy(update={"heat_transfer": heat_transfer})
        (run,) = run_batch(cell, 1, cell, test, _ROUGH)
        if isinstance(run, str) or not run.metrics.get("capacity"):
            raise DischargeError(f"no discharge at {rate:g}C")
        return run.metrics["capacity"]


def rate_constrained(free: Solution, show: Callable[[float], None]) -> Solution:
    """The fit itself if it does not collapse, or if the curves insist that the cell does."""
    segments = [part.segment for part in free.problem.parts]
    probe = _Probe(free.problem.cell, segments)
    best = free
    with suppress(CellchaosError):  # a probe that the solver cannot follow says nothing
        for _ in range(_MOST_ROUNDS):
            excess = probe.excess(best.point.cell)
            if excess < _COLLAPSE:
                break
            for found, _gain in levenberg_marquardt(
                _limited(best, excess, probe), best.point.unknowns
            ):
                show(found.rms_residual)
            if found.rms_residual > _ABOUT_AS_GOOD * free.rms_residual:
                break
            best = found
    return best


def _limited(at: Solution, excess: float, probe: _Probe) -> Problem:
    """With a limit that removes a solution's excess, as far as its gradient there tells."""
    problem = at.problem
    unknowns = at.point.unknowns
    gradient = np.zeros(len(unknowns))
    for place, parameter in enumerate(problem.parameters):
        if not parameter.ocp_rbf:
            moved = unknowns.copy()
            moved[place] += _DIFFERENCE
            gradient[place] = (probe.excess(problem.cell_at(moved)) - excess) / _DIFFERENCE
    slack = float(gradient @ unknowns) - excess
    return problem.with_limit(gradient / _EXCESS_PER_PRIOR, slack / _EXCESS_PER_PRIOR)
