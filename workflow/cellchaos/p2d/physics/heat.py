"""The lumped thermal model. The temperature moves slowly, so it stays outside the Newton system.

C dT/dt = q − cooling · (T − T_ambient)
q = −I V − ∫ j U dx + ∫ j T dU/dT dx + ∫ q_mix dx
q_mix = −F ε_act ⟨D_s ∂r c_s ∂r U⟩

V is that at the terminals, so q holds the heat of the contact resistance too. U is the
equilibrium OCP, so q also holds what hysteresis loses.
"""

import math

import numpy as np

from cellchaos.constants import FARADAY, GAS_CONSTANT
from cellchaos.p2d.compiling.jit import kernel
from cellchaos.p2d.compiling.lanes import Lanes, total, where
from cellchaos.p2d.compiling.records import PROBES
from cellchaos.p2d.physics.kinetics import open_circuit
from cellchaos.p2d.state.lookup import look_up
from cellchaos.p2d.state.system import Site, System

PROBE_RADII = np.sin(np.linspace(0, np.pi / 2, PROBES))
# ∫ r² (∂r θ)² dr over Δθ² between probes: exact for the steady profile, which is linear in r².
_PROBE_STIFFNESS = 4 / 5 * np.diff(PROBE_RADII**5) / np.diff(PROBE_RADII**2) ** 2
_LARGEST_EXPONENT = 100.0


@kernel
def set_temperature(system: System, temperature: float) -> None:
    """With all that depends on it."""
    cell = system.design
    scalars = system.scalars
    warming = (1 / cell.reference_temperature - 1 / temperature) / GAS_CONSTANT
    scalars.temperature = temperature
    scalars.thermal_voltage = 2 * GAS_CONSTANT * temperature / FARADAY
    scalars.diffusion_voltage = (
        scalars.thermal_voltage * (1 - cell.transference) * cell.thermodynamic_factor
    )
    scalars.conductivity_factor = cell.conductivity_factor * _arrhenius(
        cell.conductivity_energy, warming
    )
    scalars.diffusivity_factor = cell.diffusivity_factor * _arrhenius(
        cell.diffusivity_energy, warming
    )
    for number, material in enumerate(system.materials):
        design = system.material_designs[number]
        diffusion = design.diffusivity_factor * _arrhenius(design.diffusivity_energy, warming)
        material.inverse_arrhenius = 1 / _arrhenius(design.exchange_energy, warming)
        material.diffusion_rate = diffusion / design.radius**2
        material.entropic_shift = design.entropic_factor * (
            temperature - cell.reference_temperature
        )


@kernel
def _arrhenius(activation_energy: float, warming: float) -> float:
    return math.exp(min(activation_energy * warming, _LARGEST_EXPONENT))


@kernel
def next_temperature(system: System, past: float, step: float) -> float:
    """The temperature at the end of a solved time step."""
    cell = system.design
    scalars = system.scalars
    heat = 0.0
    for site in system.sites:
        spline = system.splines[system.materials[site.material].entropic]
        entropic = look_up(system.cubics, spline, site.surface)[0] * scalars.temperature
        entropic *= system.material_designs[site.material].entropic_factor
        heat += site.reaction * (entropic - open_circuit(system, site.material, site.surface)[0])
        heat += where(site.is_present, _mixing(system, site), 0.0)
    released = total(heat) - scalars.current * scalars.voltage
    supplied = cell.heat_capacity * past + step * (released + cell.cooling * cell.ambient)
    return supplied / (cell.heat_capacity + step * cell.cooling)


@kernel
def _mixing(system: System, site: Site) -> Lanes:
    """The heat of the lithium that diffuses within a site's particles, W/m²."""
    material = system.materials[site.material]
    heat = inner = inner_ocp = 0.0
    for probe in range(PROBES):
        outer = 0.0
        for node in system.nodes[site.first_node : site.end_node]:
            outer += node.probes[probe] * (node.rest + node.response * site.reaction)
        ocp = open_circuit(system, site.material, outer)[0]
        if probe:
            mixed = _PROBE_STIFFNESS[probe - 1] * (outer - inner) * (ocp - inner_ocp)
            if material.diffusivity_varies:
                spline = system.splines[material.diffusivity]
                mixed *= look_up(system.cubics, spline, (inner + outer) / 2)[1]
            heat -= mixed
        inner = outer
        inner_ocp = ocp
    return heat * material.diffusion_rate / site.flux_per_current
