"""Keeping a solved time step: in the history, and as a row of the result."""

import numpy as np

from cellchaos.constants import SECONDS_PER_HOUR
from cellchaos.p2d.compiling.jit import kernel
from cellchaos.p2d.compiling.lanes import total, where
from cellchaos.p2d.compiling.records import ROWS
from cellchaos.p2d.physics.one_state_hysteresis import commit_hysteresis
from cellchaos.p2d.state.system import Site, System
from cellchaos.protocol import recorded


@kernel
def commit(system: System, root: float, margin: float) -> None:
    scalars = system.scalars
    row = (scalars.newest + 1) % ROWS
    if scalars.has_hysteresis:
        commit_hysteresis(system, scalars.newest, row)
    scalars.newest = row
    scalars.roots[row] = root
    scalars.margins[row] = margin
    scalars.voltages[row] = scalars.voltage
    scalars.currents[row] = scalars.current
    scalars.charges[row] = scalars.charge
    scalars.energies[row] = scalars.energy
    scalars.temperatures[row] = scalars.temperature
    for volume in system.volumes:
        volume.salts[row] = volume.salt
    for site in system.sites:
        site.reactions[row] = site.reaction
        site.surfaces[row] = site.surface
        for node in system.nodes[site.first_node : site.end_node]:
            node.states[row] = node.rest + node.response * site.reaction


@kernel
def record(system: System, time: float, row: np.ndarray) -> None:
    scalars = system.scalars
    area = system.design.area
    row[recorded.TIME] = time
    row[recorded.VOLTAGE] = scalars.voltage
    row[recorded.CURRENT] = area * scalars.current
    row[recorded.CHARGE] = area * scalars.charge / SECONDS_PER_HOUR
    row[recorded.ENERGY] = area * scalars.energy / SECONDS_PER_HOUR
    row[recorded.TEMPERATURE] = scalars.temperature
    row[recorded.ANODE_POTENTIAL] = scalars.anode_potential
    for layer in range(3):
        salt = 0.0
        for volume in system.volumes:
            salt += where(volume.layer == layer, volume.middle_weight * volume.salt, 0.0)
        row[recorded.ELECTROLYTE + layer] = total(salt)
    row[recorded.SURFACE] = _middle_surface(system, system.sites[: scalars.anode_sites])
    row[recorded.SURFACE + 1] = _middle_surface(system, system.sites[scalars.anode_sites :])


@kernel
def _middle_surface(system: System, sites: list[Site]) -> float:
    """The concentration at the middle of an electrode. In a blend, it is the mean by volume."""
    concentration = 0.0
    for site in sites:
        design = system.material_designs[site.material]
        weight = where(site.is_present, system.volumes[site.volume].middle_weight, 0.0)
        concentration += design.share * design.max_concentration * weight * site.surface
    return total(concentration)
