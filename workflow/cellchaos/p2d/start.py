"""Laying a cell on its mesh, at rest."""

from cellchaos.cell.parts import FARADAY
from cellchaos.p2d.heat import set_temperature
from cellchaos.p2d.jit import kernel
from cellchaos.p2d.lanes import where
from cellchaos.p2d.mesh import lay_out
from cellchaos.p2d.records import ROWS
from cellchaos.p2d.system import Site, System


@kernel
def prepare(system: System, peak_rate: float) -> None:
    """`peak_rate` is the C-rate for which the mesh is graded."""
    design, whole = system.design, system.whole
    whole.has_started, whole.newest = True, 0
    set_temperature(system, design.ambient)
    # Every row is filled, so that nothing is left of the cell that used these arrays before.
    for row in range(ROWS):
        whole.temperatures[row] = design.ambient
        whole.voltages[row] = whole.currents[row] = 0.0
        for volume in system.volumes:
            volume.salts[row] = design.salt
    lay_out(system, peak_rate * design.one_c)
    for site in system.sites:
        _fill(system, site)


@kernel
def _fill(system: System, site: Site) -> None:
    design, width = system.material_designs[site.material], system.volumes[site.volume].width
    exchange = 6 * design.fraction / design.radius * design.exchange * width
    held = 3 * design.fraction * FARADAY * design.max_concentration * width
    site.inertia = where(site.is_present, 1 / exchange, 1.0)
    site.drain = where(site.is_present, 1 / held, 0.0)
    start = where(site.is_present, design.start, 0.5)
    has_shells = system.materials[site.material].has_shells
    for row in range(ROWS):
        site.reactions[row], site.surfaces[row] = 0.0, start
        for k in range(site.first_node, site.end_node):  # the first mode is the mean
            system.nodes[k].states[row] = start if has_shells or k == site.first_node else 0.0
