"""Diffusion in the particles, decoupled from the rest as in the paper's appendix.

    ∂θ/∂t = r⁻² ∂r(D_s r² ∂r θ)        −D_s ∂r θ = j / (a F c_max) at the surface

Within one implicit step this is linear in the reaction current J of a volume. Each particle is
solved for no current (`rest`) and for a unit current (`response`), so that

    θ_surface = surface_rest + surface_response · J

and the particles stay out of the Newton system. A particle's state is a few decaying modes where
D_s is constant, and the stoichiometry at a few radii where D_s depends on it.
"""

from cellchaos.p2d.compiling.jit import kernel
from cellchaos.p2d.compiling.lanes import Lanes, largest, where
from cellchaos.p2d.state.history import Formula, weigh
from cellchaos.p2d.state.lookup import look_up
from cellchaos.p2d.state.system import Factor, Node, Site, Spline, System

# In θ. Where D_s changes sharply, a particle is solved again about its own result.
_HARMLESS_MOVE = 1e-3
_HARMLESS_ERROR = 1e-4
_LONGEST_MOVE = 0.02
_MOST_ROUNDS = 8


@kernel
def prepare_particles(system: System, formula: Formula, step: float) -> bool:
    """Find how the particles will end the step, as a linear function of the reaction current.

    False if the step is too long for that.
    """
    for site in system.sites:
        material = system.materials[site.material]
        nodes = system.nodes[site.first_node : site.end_node]
        pace = step * material.diffusion_rate
        flux = step * site.flux_per_current
        if not material.diffusivity_varies:
            site.rest, site.response = _solve_modes(nodes, formula, pace, flux)
        elif not _solve_nodes(system, site, nodes, formula, pace, flux):
            return False
    return True


@kernel
def _solve_nodes(
    system: System, site: Site, nodes: list[Node], formula: Formula, pace: float, flux: Lanes
) -> bool:
    diffusivity = system.splines[system.materials[site.material].diffusivity]
    for node in nodes:
        node.predicted = _within_bounds(weigh(formula.predictor, node.states))
    for _ in range(_MOST_ROUNDS):
        _linearise(system, nodes, diffusivity)
        _eliminate(nodes, system.factors, formula, pace)
        site.rest, site.response = _substitute(nodes, system.factors, flux)
        if _is_linear_enough(system, site, nodes, diffusivity):
            return True
        _predict_again(site, nodes)
    return False


@kernel
def _solve_modes(
    modes: list[Node], formula: Formula, pace: float, flux: Lanes
) -> tuple[Lanes, Lanes]:
    """dq/dt = −stiffness · (D_s / r²) · q − flux · capacity, for each mode q."""
    rest = response = 0.0
    for mode in modes:
        decay = 1 / (1 + pace * mode.stiffness)
        mode.rest = decay * weigh(formula.past, mode.states)
        mode.response = -decay * mode.capacity * flux
        rest = rest + mode.rest
        response = response + mode.response
    return rest, response


@kernel
def _within_bounds(stoichiometry: Lanes) -> Lanes:
    return min(1.0, max(0.0, stoichiometry))


@kernel
def _result(site: Site, node: Node) -> Lanes:
    """Its θ, if the reaction comes out as predicted."""
    return _within_bounds(node.rest + node.response * site.reaction)


@kernel
def _is_linear_enough(system: System, site: Site, nodes: list[Node], diffusivity: Spline) -> bool:
    move = 0.0
    for node in nodes:
        move = max(move, abs(_result(site, node) - node.predicted))
    if largest(where(site.is_present, move, 0.0)) < _HARMLESS_MOVE:
        return True
    error = 0.0
    for node in nodes:
        result = _result(site, node)
        integral, _ = look_up(system.cubics, diffusivity, result)
        linear_move = (integral - node.integral) * node.inverse_diffusivity
        error = max(error, abs(linear_move - result + node.predicted))
    return largest(where(site.is_present, error, 0.0)) < _HARMLESS_ERROR


@kernel
def _predict_again(site: Site, nodes: list[Node]) -> None:
    for node in nodes:
        move = _result(site, node) - node.predicted
        node.predicted += min(_LONGEST_MOVE, max(-_LONGEST_MOVE, move))


@kernel
def _linearise(system: System, nodes: list[Node], diffusivity: Spline) -> None:
    """With Φ = ∫ D_s dθ, the flux is −∂r Φ. Φ is taken as linear about the predicted θ."""
    for node in nodes:
        node.integral, slope = look_up(system.cubics, diffusivity, node.predicted)
        node.inverse_diffusivity = 1 / slope


@kernel
def _eliminate(nodes: list[Node], factors: list[Factor], formula: Formula, pace: float) -> None:
    """Factor (capacity / D_s + pace · couplings) ΔΦ = imbalance. L⁻¹ imbalance goes to `rest`."""
    count = len(nodes)
    at_surface = nodes[count - 1].integral
    for i in range(count):
        node = nodes[i]
        outflow = 0.0
        for k in range(count - 1):
            outflow += node.couplings[k] * (nodes[k].integral - at_surface)
        gain = node.capacity * (weigh(formula.past, node.states) - node.predicted)
        imbalance = gain - pace * outflow
        pivot = node.capacity * node.inverse_diffusivity + pace * node.couplings[i]
        for j in range(i):
            entry = pace * node.couplings[j]
            for k in range(j):
                entry -= factors[i * count + k].scaled * factors[j * count + k].lower
            lower = entry * nodes[j].inverse_pivot
            factors[i * count + j].scaled = entry
            factors[i * count + j].lower = lower
            pivot -= lower * entry
            imbalance -= lower * nodes[j].rest
        node.inverse_pivot = 1 / pivot
        node.rest = imbalance


@kernel
def _substitute(nodes: list[Node], factors: list[Factor], flux: Lanes) -> tuple[Lanes, Lanes]:
    """Inward from the surface, where the flux enters. Then from ΔΦ back to θ."""
    count = len(nodes)
    surface = nodes[count - 1]
    surface.rest *= surface.inverse_pivot
    surface.response = -flux * surface.inverse_pivot
    for i in range(count - 2, -1, -1):
        rest = nodes[i].rest * nodes[i].inverse_pivot
        response = 0.0
        for k in range(count - 1, i, -1):
            rest -= factors[k * count + i].lower * nodes[k].rest
            response -= factors[k * count + i].lower * nodes[k].response
        nodes[i].rest = rest
        nodes[i].response = response
    for node in nodes:
        node.rest = node.predicted + node.rest * node.inverse_diffusivity
        node.response *= node.inverse_diffusivity
    return surface.rest, surface.response
