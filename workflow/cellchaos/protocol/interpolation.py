"""Piecewise cubic and linear interpolation between the solver's own time steps."""

import numpy as np

from cellchaos.protocol.recorded import TIME
from cellchaos.protocol.steps import Step

_KNOTS = 4


def rows_at(step: Step, rows: np.ndarray, times: np.ndarray) -> np.ndarray:
    """A step's rows at the given times from its start."""
    return along_lines(rows, times) if step.is_profile else along_cubics(rows, times)


def along_cubics(rows: np.ndarray, times: np.ndarray) -> np.ndarray:
    """For a steady load: cubics in √t through the nearest rows."""
    knots = np.sqrt(rows[:, TIME])
    roots = np.sqrt(times)
    count = min(_KNOTS, knots.size)
    first = np.clip(np.searchsorted(knots, roots) - _KNOTS // 2, 0, knots.size - count)
    near = first + np.arange(count)[:, None]
    gaps = knots[near][:, None] - knots[near]
    ratios = np.divide(roots - knots[near], gaps, out=np.ones_like(gaps), where=gaps != 0)
    base = rows[first]  # taken out, so that a constant stays exactly constant
    found = base + np.einsum("kt,kts->ts", ratios.prod(axis=1), rows[near] - base)
    found[:, TIME] = times
    return found


def along_lines(rows: np.ndarray, times: np.ndarray) -> np.ndarray:
    """For a profile, whose rows are corners. At a jump it gives the value after the jump."""
    return np.column_stack([np.interp(times, rows[:, TIME], column) for column in rows.T])
