"""Keeping a solved time step: in the history, and as a row of the result."""

import numpy as np

from cellchaos.p2d.jit import kernel
from cellchaos.p2d.lanes import total
from cellchaos.p2d.system import Site, System
from cellchaos.protocol import columns


@kernel
def commit(system: System, row: int, root: float, margin: float) -> None:
    whole = system.whole
    whole.newest, whole.roots[row], whole.margins[row] = row, root, margin
    whole.voltages[row], whole.currents[row] = whole.voltage, whole.current
    whole.charges[row], whole.energies[row] = whole.charge, whole.energy
    whole.temperatures[row] = whole.temperature
    for volume in system.volumes:
        volume.salts[row] = volume.salt
    for site in system.sites:
        site.reactions[row], site.surfaces[row] = site.reaction, site.surface
        for node in system.nodes[site.first_node : site.end_node]:
            node.states[row] = node.rest + node.response * site.reaction


@kernel
def record(system: System, time: float, row: np.ndarray) -> None:
    whole, area = system.whole, system.design.area
    row[columns.TIME], row[columns.VOLTAGE] = time, whole.voltage
    row[columns.CURRENT] = area * whole.current
    row[columns.CHARGE] = area * whole.charge / 3600
    row[columns.ENERGY] = area * whole.energy / 3600
    row[columns.TEMPERATURE] = whole.temperature
    row[columns.ANODE_POTENTIAL] = whole.anode_potential
    for layer in range(3):
        salt = 0.0
        for volume in system.volumes:
            salt += (volume.layer == layer) * volume.middle_weight * volume.salt
        row[columns.ELECTROLYTE + layer] = total(salt)
    row[columns.SURFACE] = _middle_surface(system, system.sites[: whole.anode_sites])
    row[columns.SURFACE + 1] = _middle_surface(system, system.sites[whole.anode_sites :])


@kernel
def _middle_surface(system: System, sites: list[Site]) -> float:
    """The concentration at the middle of an electrode. In a blend, it is the mean by volume."""
    concentration = 0.0
    for site in sites:
        design = system.material_designs[site.material]
        weight = site.is_present * system.volumes[site.volume].middle_weight
        concentration += design.share * design.max_concentration * weight * site.surface
    return total(concentration)
