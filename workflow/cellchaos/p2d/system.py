"""A cell on a mesh: all that the compiled solver reads and writes. Amounts are per electrode area.

The unknowns are the salt concentration in each volume, the reaction current of each site (one
material in one volume), and the current through the cell.
"""

from typing import NamedTuple

import numpy as np

from cellchaos.p2d.records import Rows


class CellDesign:
    ambient: float  # K, and the temperature at the start
    reference_temperature: float
    heat_capacity: float  # J/(m² K), or 0 for a cell that stays at the ambient temperature
    cooling: float  # W/(m² K)
    area: float  # m²
    one_c: float  # A/m²
    salt: float  # mol/m³
    transference: float
    conductivity_factor: float
    conductivity_energy: float  # of activation, J/mol
    diffusivity_factor: float
    diffusivity_energy: float


class LayerDesign:
    thickness: float  # m
    porosity: float
    efficiency: float  # of transport in the pores
    resistivity: float  # of the solid, Ω m


class MaterialDesign:
    radius: float  # m
    fraction: float  # of the layer's volume
    share: float  # of the layer's active volume
    max_concentration: float  # mol/m³
    start: float  # stoichiometry
    exchange: float  # i_ex / √(c θ (1 − θ))
    exchange_energy: float
    diffusivity_factor: float
    diffusivity_energy: float
    ocp_factor: float
    entropic_factor: float


class Spline:
    """Where a curve lies in `System.cubics`."""

    first: int
    intervals: float
    density: float  # intervals per unit of x


class Material:
    layer: int
    is_blended: bool
    is_first: bool  # of its layer
    has_shells: bool
    first_site: int
    size: int  # modes or shells
    ocp: int  # this and the next two are places in `System.splines`
    entropic: int
    diffusivity: int
    # At the present temperature:
    kinetics: float  # over those at the reference temperature
    diffusion_rate: float  # D_s / r² over the value of its curve
    entropic_shift: float  # K


class Volume:
    """A finite volume. Face values are those of its right face, toward the cathode's collector."""

    layer: int
    share: float  # of its layer's thickness
    width: float  # m
    offset: float  # from the middle of its layer, as a share too
    middle_weight: float  # in the value at the middle of its layer
    pores: float  # ε Δx, m
    half_path: float  # Δx / 2ε^b, m
    solid_resistance: float  # of half of it, Ω m²
    salt: float  # mol/m³
    salts: Rows
    salt_past: float
    salt_predicted: float
    reaction: float  # J = j Δx, A/m²
    current: float  # in the electrolyte at the face, A/m²
    resistance: float  # of half of its pores to current, Ω m²
    resistance_slope: float  # by concentration
    hindrance: float  # of half of its pores to diffusion, s/m
    hindrance_slope: float
    potential: float  # ψ, V (see kinetics.py)
    by_reaction: float  # ∂ψ/∂J
    by_salt: float  # ∂ψ/∂c
    salt_update: float  # Newton's latest
    current_update: float
    reaction_update: float


class Site:
    material: int
    volume: int
    exchange: float  # 2 a Δx i_ex / √(c θ (1 − θ)) at the reference temperature
    drain: float  # flux out of the unit sphere per reaction current, m²/(A s)
    reaction: float  # A/m², positive when lithium leaves
    reactions: Rows
    surface: float  # stoichiometry: rest + response · reaction
    surfaces: Rows
    surface_predicted: float
    rest: float
    response: float
    potential: float  # ψ, and its derivatives as in Volume
    by_reaction: float
    by_salt: float
    drive: float  # sinh(F η / 2RT)
    growth: float  # exp |F η / 2RT|
    drive_by_reaction: float  # ∂(F η / 2RT)/∂J
    update: float  # of the reaction


class Block:
    """A volume's rows of the Newton system: its salt balance, and the charge balance at its face.

    `salt_by_left_current` is the derivative of the salt balance by the current at the left face,
    and so on. `total` is the current through the cell.
    """

    salt: float
    salt_by_left_salt: float
    salt_by_salt: float
    salt_by_right_salt: float
    charge: float
    charge_by_salt: float
    charge_by_right_salt: float
    charge_by_left_current: float
    charge_by_current: float
    charge_by_right_current: float
    charge_by_total: float
    # After elimination: the updates per update of the unknowns on the right, and of the total.
    salt_per_salt: float
    salt_per_current: float
    salt_per_total: float
    current_per_salt: float
    current_per_current: float
    current_per_total: float


class Whole:
    """What there is one of. Each plural holds the last time steps of its singular."""

    cells: int  # volumes per electrode
    has_started: bool
    predictor: Rows  # room for a Formula
    past: Rows
    newest: int  # the row of the latest time step
    roots: Rows  # of the time (see history.py)
    margins: Rows  # to the end of the step
    voltage: float
    voltages: Rows
    current: float  # A/m²
    currents: Rows
    current_update: float
    temperature: float
    temperatures: Rows
    charge: float  # C/m²
    charges: Rows
    energy: float  # J/m²
    energies: Rows
    anode_potential: float  # φ_s − φ_e at the separator, V
    # At the present temperature:
    thermal_voltage: float  # 2RT/F
    diffusion_voltage: float  # (2RT/F)(1 − t₊)
    conductivity_factor: float
    diffusivity_factor: float


class Particles(NamedTuple):
    """A sphere's arrays are (material, mode or shell), and the others also run over volumes."""

    stiffness: np.ndarray  # see particles.Sphere
    capacity: np.ndarray
    probes: np.ndarray  # (material, probe, mode or shell)
    probe_stiffness: np.ndarray
    history: np.ndarray  # (row, material, mode or shell, volume)
    rest: np.ndarray
    response: np.ndarray
    carry: np.ndarray  # for the elimination over shells, and as scratch
    flat: np.ndarray  # the history's rows, then the three above, each as one line


class System(NamedTuple):
    design: CellDesign
    layer_designs: list[LayerDesign]
    material_designs: list[MaterialDesign]
    cubics: np.ndarray  # (interval, 4), highest power first, in the position within the interval
    splines: list[Spline]  # the electrolyte's conductivity and diffusivity come first
    whole: Whole
    materials: list[Material]
    volumes: list[Volume]
    sites: list[Site]
    blocks: list[Block]
    particles: Particles


CONDUCTIVITY, DIFFUSIVITY = 0, 1
ANODE, SEPARATOR, CATHODE = 0, 1, 2
BY_CURRENT, BY_VOLTAGE, BY_POWER = 0, 1, 2


class Drive(NamedTuple):
    """A step as the solver takes it. An end that it does not have is infinitely far away."""

    control: int
    target: float  # A/m², V or W/m²
    seconds: float
    end_voltage: float
    voltage_way: float  # 1 if it rises to its end, -1 if it falls, 0 if that is not known
    end_current: float  # A/m², without its sign
    current_way: float
    time_scale: float  # s: about how long the step may last
