"""Initial conditions: a cell at rest, laid on its mesh."""

from cellchaos.constants import FARADAY
from cellchaos.p2d.compiling.jit import kernel
from cellchaos.p2d.compiling.lanes import where
from cellchaos.p2d.compiling.records import ROWS
from cellchaos.p2d.physics.heat import set_temperature
from cellchaos.p2d.physics.mesh import lay_out
from cellchaos.p2d.state.system import Site, System


@kernel
def begin_step(system: System, peak_rate: float) -> None:
    """Count time, charge and energy from now. A new cell gets a mesh graded for `peak_rate`."""
    scalars = system.scalars
    if not scalars.has_started:
        _lay_at_rest(system, peak_rate)
    for row in range(ROWS):
        scalars.roots[row] = scalars.charges[row] = scalars.energies[row] = scalars.margins[row] = (
            0.0
        )


@kernel
def _lay_at_rest(system: System, peak_rate: float) -> None:
    design = system.design
    scalars = system.scalars
    scalars.has_started = True
    scalars.newest = 0
    set_temperature(system, design.ambient)
    # Every row is filled, so that nothing is left of the cell that used these arrays before.
    for row in range(ROWS):
        scalars.temperatures[row] = design.ambient
        scalars.voltages[row] = scalars.currents[row] = 0.0
        for volume in system.volumes:
            volume.salts[row] = design.salt
    lay_out(system, peak_rate * design.one_c)
    for site in system.sites:
        _fill(system, site)


@kernel
def _fill(system: System, site: Site) -> None:
    design = system.material_designs[site.material]
    width = system.volumes[site.volume].width
    exchange = 6 * design.fraction / design.radius * design.exchange * width
    held = 3 * design.fraction * FARADAY * design.max_concentration * width
    site.inverse_exchange_current = where(site.is_present, 1 / exchange, 1.0)
    site.flux_per_current = where(site.is_present, 1 / held, 0.0)
    start = where(site.is_present, design.start, 0.5)
    has_modes = not system.materials[site.material].diffusivity_varies
    for row in range(ROWS):
        site.reactions[row] = 0.0
        site.surfaces[row] = start
        site.travels[row] = 0.0
        site.hystereses[row] = design.initial_hysteresis
        for k in range(site.first_node, site.end_node):
            is_decaying = has_modes and k > site.first_node  # the first mode is the mean
            system.nodes[k].states[row] = 0.0 if is_decaying else start
