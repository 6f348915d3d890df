"""What the solver records at each of its time steps."""

import numpy as np

SERIES = (
    "voltage",  # V
    "electrolyte_anode",  # this and the next four in mol/m³, at the middle of their layer
    "electrolyte_separator",
    "electrolyte_cathode",
    "surface_anode",
    "surface_cathode",
)
# Time (s), charge (Ah) and energy (Wh) count from the start of a step.
COLUMNS = ("time", *SERIES, "current", "charge", "energy", "temperature", "anode_potential")
TIME, VOLTAGE, ELECTROLYTE, SURFACE = 0, 1, 2, 5
CURRENT, CHARGE, ENERGY, TEMPERATURE, ANODE_POTENTIAL = range(7, 12)


def interpolate(rows: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Rows at the given times, by cubics in √t through the nearest ones."""
    knots, roots = np.sqrt(rows[:, TIME]), np.sqrt(times)
    count = min(4, knots.size)
    first = np.clip(np.searchsorted(knots, roots) - 2, 0, knots.size - count)
    near = first + np.arange(count)[:, None]
    gaps = knots[near][:, None] - knots[near]
    ratios = np.divide(roots - knots[near], gaps, out=np.ones_like(gaps), where=gaps != 0)
    base = rows[first]  # taken out, so that a constant stays exactly constant
    found = base + np.einsum("kt,kts->ts", ratios.prod(axis=1), rows[near] - base)
    found[:, TIME] = times
    return found
