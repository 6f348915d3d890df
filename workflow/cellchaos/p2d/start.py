"""Laying a cell on its mesh, at rest."""

from cellchaos.cell.parts import FARADAY
from cellchaos.p2d.heat import set_temperature
from cellchaos.p2d.jit import kernel
from cellchaos.p2d.mesh import lay_out
from cellchaos.p2d.records import ROWS
from cellchaos.p2d.system import ANODE, Material, MaterialDesign, System


@kernel
def prepare(system: System, peak_rate: float) -> None:
    """`peak_rate` is the C-rate for which the mesh is graded."""
    design, whole = system.design, system.whole
    whole.has_started, whole.newest = True, 0
    set_temperature(system, design.ambient)
    lay_out(system, peak_rate * design.one_c)
    # Every row is filled, so that nothing is left of the cell that used these arrays before.
    for row in range(ROWS):
        whole.temperatures[row] = design.ambient
        whole.voltages[row] = whole.currents[row] = 0.0
        for volume in system.volumes:
            volume.salts[row] = design.salt
    for number, material in enumerate(system.materials):
        _fill(system, number, material, system.material_designs[number])


@kernel
def _fill(system: System, number: int, material: Material, design: MaterialDesign) -> None:
    cells, history = system.whole.cells, system.particles.history
    first_volume = 0 if material.layer == ANODE else len(system.volumes) - cells
    for k in range(cells):
        site, width = system.sites[material.first_site + k], system.volumes[first_volume + k].width
        site.material, site.volume = number, first_volume + k
        site.exchange = 6 * design.fraction / design.radius * design.exchange * width
        site.drain = 1 / (3 * design.fraction * FARADAY * design.max_concentration * width)
        for row in range(ROWS):
            site.reactions[row], site.surfaces[row] = 0.0, design.start
            for node in range(material.size):
                holds = material.has_shells or node == 0  # the first mode is the mean
                history[row, number, node, k] = design.start if holds else 0.0
