"""A cell on a mesh: the arrays that the compiled solver reads and writes.

The unknowns are the salt concentration in each volume and the electrolyte current at each face.
Face i is the left face of volume i.
"""

from typing import NamedTuple

import numpy as np

from cellchaos.cell.parameters import FARADAY, Cell, Electrode
from cellchaos.p2d import particles as particle_models
from cellchaos.p2d.history import ROWS
from cellchaos.p2d.mesh import Mesh, build_mesh
from cellchaos.p2d.particles import Particles
from cellchaos.p2d.settings import SolverSettings
from cellchaos.p2d.tables import Table, add, tabulate

MAX_CONCENTRATION = 16384.0  # mol/m³, the end of the electrolyte's tables


class Pores(NamedTuple):
    """The electrolyte. Arrays run over all volumes."""

    conductivity: Table  # S/m
    diffusivity: Table  # m²/s
    salt_per_charge: float  # (1 − t₊) / F, mol/C
    volume: np.ndarray  # ε Δx, m
    half_path: np.ndarray  # Δx / 2ε^b, m
    salt_past: np.ndarray  # the time step's `past`, mol/m³
    resistance: np.ndarray  # of half a volume to current, Ω m²
    resistance_slope: np.ndarray  # its derivative by concentration
    hindrance: np.ndarray  # of half a volume to diffusion, s/m
    hindrance_slope: np.ndarray
    passed: np.ndarray  # salt that diffuses through each face within the step, mol/m²


class Solid(NamedTuple):
    """An electrode. Arrays run over its own volumes."""

    start: int  # its first volume in the cell
    stop: int
    current: float  # the sum of its reaction currents, A/m²
    ocp: Table  # V
    particles: Particles
    half_resistance: np.ndarray  # of half a volume of solid, Ω m²
    exchange: np.ndarray  # 2 a Δx i_ex / √(c θ (1 − θ))
    reaction: np.ndarray  # J = j Δx, A/m²
    potential: np.ndarray  # ψ, V (see kinetics.py)
    by_reaction: np.ndarray  # ∂ψ/∂J
    by_salt: np.ndarray  # ∂ψ/∂c
    drive: np.ndarray  # sinh(F η / 2RT)
    drive_by_reaction: np.ndarray  # ∂(F η / 2RT)/∂J


class State(NamedTuple):
    """Named parts of one vector, so that a time step treats them all alike."""

    vector: np.ndarray
    salt: np.ndarray  # mol/m³, per volume
    current: np.ndarray  # A/m², per face
    surface: np.ndarray  # stoichiometry, per volume (unused in the separator)
    voltage: np.ndarray  # V, one entry


class Blocks(NamedTuple):
    """The Newton system: for each volume, a salt equation and a charge equation at its right face.

    `salt_by_left_current` is the derivative of a volume's salt equation by the current at its left
    face, and so on.
    """

    salt: np.ndarray
    salt_by_left_salt: np.ndarray
    salt_by_salt: np.ndarray
    salt_by_right_salt: np.ndarray
    salt_by_left_current: np.ndarray
    salt_by_current: np.ndarray
    charge: np.ndarray
    charge_by_salt: np.ndarray
    charge_by_right_salt: np.ndarray
    charge_by_left_current: np.ndarray
    charge_by_current: np.ndarray
    charge_by_right_current: np.ndarray


class System(NamedTuple):
    current: float  # A/m²
    cutoff: float  # V
    thermal_voltage: float  # 2RT/F, V
    diffusion_voltage: float  # (2RT/F)(1 − t₊), V
    mesh: Mesh
    pores: Pores
    anode: Solid
    cathode: Solid
    history: np.ndarray  # (row, state vector)
    state: State
    predicted: State
    update: State  # Newton's latest
    blocks: Blocks
    elimination: np.ndarray  # (volume, 2, 3), for the block solve


def discretise(cell: Cell, rate: float, settings: SolverSettings) -> System:
    """The cell at rest, about to be discharged at `rate` times its 1C current."""
    current, cells = rate * cell.current_density, settings.cells
    mesh = build_mesh(cell, current, cells)
    layers = (cell.anode, cell.separator, cell.cathode)
    width = mesh.share * np.array([layer.thickness for layer in layers])[mesh.layer]
    porosity = np.array([layer.porosity for layer in layers])[mesh.layer]
    efficiency = np.array([layer.transport_efficiency for layer in layers])[mesh.layer]
    volumes = width.size

    first = _new_state(volumes)
    first.salt[:] = cell.electrolyte.initial_concentration
    first.surface[:cells] = cell.anode.initial_stoichiometry
    first.surface[-cells:] = cell.cathode.initial_stoichiometry
    first.current[1:] = current * np.cumsum(mesh.share * (1 - mesh.layer))  # an even reaction
    first.current[cells:-cells], first.current[-1] = current, 0.0
    history = np.zeros((ROWS, first.vector.size))
    history[0] = first.vector

    return System(
        current=current,
        cutoff=cell.cutoff_voltage,
        thermal_voltage=cell.thermal_voltage,
        diffusion_voltage=cell.thermal_voltage * (1 - cell.electrolyte.transference_number),
        mesh=mesh,
        pores=_pores(cell, porosity * width, width / (2 * efficiency)),
        anode=_solid(cell, cell.anode, width[:cells], 0, current, settings),
        cathode=_solid(cell, cell.cathode, width[-cells:], volumes - cells, -current, settings),
        history=history,
        state=first,
        predicted=_new_state(volumes),
        update=_new_state(volumes),
        blocks=Blocks(*np.zeros((len(Blocks._fields), volumes))),
        elimination=np.zeros((volumes, 2, 3)),
    )


def _new_state(n: int) -> State:
    vector = np.zeros(3 * n + 2)
    return State(vector, vector[:n], vector[n : 2 * n + 1], vector[2 * n + 1 : -1], vector[-1:])


def _pores(cell: Cell, volume: np.ndarray, half_path: np.ndarray) -> Pores:
    salt = cell.electrolyte
    conduction = salt.conductivity_factor * cell.arrhenius(salt.conductivity_activation_energy)
    diffusion = salt.diffusivity_factor * cell.arrhenius(salt.diffusivity_activation_energy)
    scratch = [*np.zeros((5, volume.size)), np.zeros(volume.size + 1)]
    return Pores(
        tabulate(salt.conductivity, MAX_CONCENTRATION, conduction, positive=True),
        tabulate(salt.diffusivity, MAX_CONCENTRATION, diffusion, positive=True),
        (1 - salt.transference_number) / FARADAY,
        volume,
        half_path,
        *scratch,
    )


def _solid(
    cell: Cell,
    electrode: Electrode,
    width: np.ndarray,
    start: int,
    current: float,
    settings: SolverSettings,
) -> Solid:
    ocp = tabulate(electrode.ocp, 1.0, electrode.ocp_factor)
    if warming := cell.temperature - cell.reference_temperature:
        shift = warming * electrode.entropic_coefficient_factor
        ocp = add(ocp, tabulate(electrode.entropic_coefficient, 1.0, shift))
    kinetics = cell.arrhenius(electrode.rate_constant_activation_energy)
    return Solid(
        start,
        start + width.size,
        current,
        ocp,
        _particles(cell, electrode, width, settings.particle_modes),
        width / (2 * electrode.effective_conductivity),
        2 * electrode.surface_area * electrode.exchange_coefficient * kinetics * width,
        *np.zeros((6, width.size)),
    )


def _particles(cell: Cell, electrode: Electrode, width: np.ndarray, modes: int) -> Particles:
    if isinstance(electrode.diffusivity, float):
        sphere = particle_models.modes(modes)
    else:
        sphere = particle_models.shells(particle_models.SHELLS_PER_MODE * modes)
    factor = electrode.diffusivity_factor * cell.arrhenius(electrode.diffusivity_activation_energy)
    rate = tabulate(electrode.diffusivity, 1.0, factor / electrode.particle_radius**2, True)
    drain = 1 / (3 * electrode.active_fraction * FARADAY * electrode.max_concentration) / width
    return particle_models.new_particles(sphere, rate, drain, electrode.initial_stoichiometry)
