"""Plausibility warnings: what is possible in a cell, but more likely a mistake."""

from collections.abc import Iterator

import numpy as np

from cellchaos.cell import charge
from cellchaos.cell.curves import evaluate
from cellchaos.cell.parameters import Cell
from cellchaos.constants import FARADAY, SECONDS_PER_HOUR

VOLTAGE_SLACK = 0.005  # V
_SLACK_OF_TABLES = 0.2  # V
_USUAL_HOURS = (0.3, 8)
_BRANCH_SLACK = 0.001  # V, since measured branches cross here and there
_BRANCH_POINTS = 101

# By the end of a name: beyond these, the value is probably in another unit.
_USUAL = {
    "max_concentration": (1e3, 1e6, "mol/m³"),
    "initial_concentration": (20, 2e4, "mol/m³"),
    "thickness": (1e-6, 2e-3, "m"),
    "particle_radius": (1e-9, 2e-4, "m"),
    "cutoff_voltage": (0, 6, "V"),
}


def plausibility_warnings(cell: Cell) -> Iterator[str]:
    for name, value in cell.parameters().items():
        usual = _USUAL.get(name.rpartition(".")[2])
        if usual and isinstance(value, float) and not usual[0] <= value <= usual[1]:
            yield f"{name} is {value:g} {usual[2]}, which is most unusual. Check its unit."
    hours = FARADAY * min(sum(cell.anode.sites), sum(cell.cathode.sites)) / SECONDS_PER_HOUR
    hours /= cell.current_density
    if not _USUAL_HOURS[0] < hours < _USUAL_HOURS[1]:
        yield (
            f"at 1C, {cell.current_density:g} A/m², the smaller electrode would last {hours:.3g} "
            "hours. Check the units of the capacity or current, and the area."
        )
    if cell.has_window:
        yield from _limits(cell)
    yield from _exchanged_branches(cell)


def _exchanged_branches(cell: Cell) -> Iterator[str]:
    for side, coating in (("anode", cell.anode), ("cathode", cell.cathode)):
        for material, _ in coating.materials:
            if not material.has_hysteresis:
                continue
            x = np.linspace(*(material.window or material.ocp_range), _BRANCH_POINTS)
            lithiation, delithiation = (evaluate(branch, x[1:-1]) for branch in material.branches)
            excess = np.median(lithiation - delithiation)
            if excess > _BRANCH_SLACK:
                yield (
                    f"the {side}'s lithiation OCP lies {1000 * excess:.0f} mV above that of "
                    "delithiation, so a cycle would gain energy. Check whether they are exchanged."
                )


def _limits(cell: Cell) -> Iterator[str]:
    """The standard's check of the stoichiometry limits against the voltage limits."""
    cure = "Capacities and states of charge follow the stoichiometry limits, so check both."
    full = charge.full_level(cell).voltage
    empty = charge.empty_level(cell).voltage
    if cell.upper_voltage and full > cell.upper_voltage + VOLTAGE_SLACK:
        yield (
            f"the stoichiometry limits put the full cell at {full:.3f} V, above its upper voltage "
            f"cut-off of {cell.upper_voltage:g} V. {cure}"
        )
    # The standard leaves tables out. At the steep end they are too coarse to judge by millivolts.
    tabled = not all(isinstance(material.ocp, str) for material in cell.materials)
    if empty < cell.cutoff_voltage - (_SLACK_OF_TABLES if tabled else VOLTAGE_SLACK):
        yield (
            f"the stoichiometry limits put the empty cell at {empty:.3f} V, below its lower "
            f"voltage cut-off of {cell.cutoff_voltage:g} V. {cure}"
        )
