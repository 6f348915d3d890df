"""Discharging a cell at constant current."""

import math

import numpy as np

from cellchaos.cell.parameters import FARADAY, Cell
from cellchaos.errors import DischargeError, InputError
from cellchaos.p2d import stepping
from cellchaos.p2d.curve import Discharge
from cellchaos.p2d.history import new_formula
from cellchaos.p2d.settings import SolverSettings
from cellchaos.p2d.system import discretise


def discharge(cell: Cell, rate: float = 1.0) -> Discharge:
    """Discharge the cell at `rate` times its 1C current, down to its cut-off voltage."""
    return solve(cell, rate, SolverSettings())


def solve(cell: Cell, rate: float, settings: SolverSettings) -> Discharge:
    """`discharge` with chosen settings. A run that does not converge is tried again, tighter."""
    if not 0 < rate < math.inf:
        raise InputError(f"rate is {rate}, but should be a positive C-rate such as 0.5 or 4.")
    outcome, steps = _run(cell, rate, settings)
    if outcome not in (stepping.FINISHED, stepping.STARTS_BELOW_CUTOFF):
        outcome, steps = _run(cell, rate, settings.tightened())
    if outcome != stepping.FINISHED:
        raise DischargeError(_explain(outcome, steps, cell, rate))
    return Discharge(steps, rate * cell.current_density)


def _run(cell: Cell, rate: float, settings: SolverSettings) -> tuple[int, np.ndarray]:
    system = discretise(cell, float(rate), settings)
    record = np.empty((settings.max_steps + 1, stepping.COLUMNS))
    duration = _available_charge(cell) / system.current
    outcome, rows = stepping.integrate(system, new_formula(), duration, settings.tolerance, record)
    steps = record[:rows].copy()
    steps[:, stepping.SURFACE_ANODE] *= cell.anode.max_concentration
    steps[:, stepping.SURFACE_CATHODE] *= cell.cathode.max_concentration
    return outcome, steps


def _available_charge(cell: Cell) -> float:
    """What can flow before the anode is empty or the cathode is full, C/m²."""
    anode, cathode = cell.anode, cell.cathode
    return FARADAY * min(
        share * electrode.max_concentration * electrode.active_fraction * electrode.thickness
        for electrode, share in (
            (anode, anode.initial_stoichiometry),
            (cathode, 1 - cathode.initial_stoichiometry),
        )
    )


def _explain(outcome: int, steps: np.ndarray, cell: Cell, rate: float) -> str:
    if outcome == stepping.NO_START:
        return f"the solver did not converge at the first instant of {rate:g}C. Lower the rate."
    time, voltage = steps[-1, stepping.TIME], steps[-1, stepping.VOLTAGE]
    if outcome == stepping.STARTS_BELOW_CUTOFF:
        return (
            f"at {rate:g}C the cell starts at {voltage:.3f} V, below its cut-off of "
            f"{cell.cutoff_voltage:g} V, so it delivers nothing. Lower the rate or the cut-off."
        )
    where = f"at {time:.6g} s and {voltage:.3f} V, even with tighter settings"
    if outcome == stepping.OUT_OF_STEPS:
        return f"the solver did not converge: it ran out of steps {where}. Raise solver.max_steps."
    return f"the solver did not converge {where}. Check the cell's curves near that state."
