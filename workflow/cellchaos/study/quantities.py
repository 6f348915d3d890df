"""The seven quantities of interest, and how they are read off a discharge."""

from typing import NamedTuple

import numpy as np

from cellchaos.protocol.discharge import MAH_PER_CM2, Discharge
from cellchaos.protocol.rates import rate_text
from cellchaos.protocol.recorded import SERIES

NEGLIGIBLE = 0.01  # the paper's threshold for a total Sobol' index
ERROR_TARGET = 0.01  # and for the relative validation error


class Quantity(NamedTuple):
    title: str
    unit: str


QUANTITIES = dict(
    zip(
        ("capacity", *SERIES),
        (
            Quantity("Capacity", "mAh/cm²"),
            Quantity("Voltage", "V"),
            Quantity("Electrolyte, mid-anode", "mol/m³"),
            Quantity("Electrolyte, mid-separator", "mol/m³"),
            Quantity("Electrolyte, mid-cathode", "mol/m³"),
            Quantity("Particle surface, mid-anode", "mol/m³"),
            Quantity("Particle surface, mid-cathode", "mol/m³"),
        ),
        strict=True,
    )
)


def coordinates(top_voltage: float, cutoff: float, points: int) -> np.ndarray:
    """(quantity, point): falling voltages for capacity, and t* from 100 to 0 for the others."""
    normalised_time = np.linspace(100, 0, points)
    return np.array([np.linspace(top_voltage, cutoff, points), *[normalised_time] * len(SERIES)])


def capacity_column(rate: float) -> str:
    """The heading of a rate's final capacities in the table of samples."""
    return f"capacity_{rate_text(rate)}C"


def final_capacity(run: Discharge) -> float:
    return run.end_time * run.current_density / MAH_PER_CM2


def measure(run: Discharge, voltages: np.ndarray) -> np.ndarray:
    """(quantity, point), with capacity taken at the given voltages."""
    capacity = run.capacity_at(voltages)
    capacity[-1] = final_capacity(run)  # also where the cut-off itself is uncertain
    return np.vstack([capacity, run.resampled(voltages.size).T])
