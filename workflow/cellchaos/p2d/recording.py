"""Keeping a solved time step: in the history, and as a row of the result."""

import numpy as np

from cellchaos.p2d.jit import kernel
from cellchaos.p2d.particles import commit_particles
from cellchaos.p2d.system import System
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
    commit_particles(system, row)


@kernel
def record(system: System, time: float, row: np.ndarray) -> None:
    whole, area = system.whole, system.design.area
    for column in range(row.size):
        row[column] = 0.0
    row[columns.TIME], row[columns.VOLTAGE] = time, whole.voltage
    row[columns.CURRENT] = area * whole.current
    row[columns.CHARGE], row[columns.ENERGY] = (
        area * whole.charge / 3600,
        area * whole.energy / 3600,
    )
    row[columns.TEMPERATURE] = whole.temperature
    row[columns.ANODE_POTENTIAL] = whole.anode_potential
    for volume in system.volumes:
        if volume.middle_weight:
            row[columns.ELECTROLYTE + volume.layer] += volume.middle_weight * volume.salt
    for site in system.sites:  # in a blend, the mean by volume
        weight = system.volumes[site.volume].middle_weight
        if weight != 0:
            design, layer = (
                system.material_designs[site.material],
                system.volumes[site.volume].layer,
            )
            concentration = design.share * design.max_concentration * site.surface
            row[columns.SURFACE + layer // 2] += weight * concentration
