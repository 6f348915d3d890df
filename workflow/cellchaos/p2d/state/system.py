"""A cell on a mesh: all that the compiled solver reads and writes. Amounts are per electrode area.

The unknowns are the salt concentration in each volume, the reaction current of each site (one
material in one volume), and the current through the cell. Volumes come in packs of eight `Lanes`,
from the anode's collector on, and the last pack is filled up with volumes of no width.
"""

from typing import NamedTuple

import numpy as np

from cellchaos.p2d.compiling.lanes import Lanes
from cellchaos.p2d.compiling.records import Couplings, LaneRows, Probes, Rows


class CellDesign:
    ambient: float  # K, and the temperature at the start
    reference_temperature: float
    heat_capacity: float  # J/(m² K), or 0 for a cell that stays at the ambient temperature
    cooling: float  # W/(m² K)
    area: float  # m²
    one_c: float  # A/m²
    contact_resistance: float  # Ω m²
    salt: float  # mol/m³
    transference: float
    thermodynamic_factor: float  # or the factor on its curve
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
    lithiation_factor: float
    delithiation_factor: float
    hysteresis_decay: float
    initial_hysteresis: float


class Spline:
    """Where a curve lies in `System.cubics`."""

    first: int
    intervals: float
    density: float  # intervals per unit of x


class Material:
    layer: int
    is_blended: bool
    is_first: bool  # of its layer
    diffusivity_varies: bool
    has_hysteresis: bool
    ocp: int  # this and the next four are places in `System.splines`
    entropic: int
    lithiation: int
    delithiation: int
    diffusivity: int  # where it varies, of its integral over the stoichiometry
    # At the present temperature:
    inverse_arrhenius: float  # i_ex at the reference temperature, over i_ex
    diffusion_rate: float  # D_s / r² over the value of its curve
    entropic_shift: float  # K


class Volume:
    """Finite volumes. Face values are those of the right face, toward the cathode's collector."""

    layer: Lanes
    is_open: Lanes  # its face leads to another volume
    is_inner: Lanes  # and that is in the same electrode
    terminal: Lanes  # −1 in the anode and 1 in the cathode beside the separator, else 0
    crossed: Lanes  # its halves that lie between those two volumes' centres
    share: Lanes  # of its layer's thickness
    width: Lanes  # m
    offset: Lanes  # from the middle of its layer, as a share too
    middle_weight: Lanes  # in the value at the middle of its layer
    pores: Lanes  # ε Δx, m
    half_path: Lanes  # Δx / 2ε^b, m
    solid_resistance: Lanes  # of half of it, Ω m²
    salt: Lanes  # mol/m³
    salts: LaneRows
    salt_past: Lanes
    salt_predicted: Lanes
    reaction: Lanes  # J = j Δx, A/m²
    current: Lanes  # in the electrolyte at the face, A/m²
    resistance: Lanes  # of half of its pores to current, Ω m²
    resistance_slope: Lanes  # by concentration
    diffusion_resistance: Lanes  # of half of its pores to diffusion, s/m
    diffusion_resistance_slope: Lanes
    potential: Lanes  # ψ, V (see kinetics.py)
    by_reaction: Lanes  # ∂ψ/∂J
    by_salt: Lanes  # ∂ψ/∂c
    salt_update: Lanes  # Newton's latest
    current_update: Lanes
    reaction_update: Lanes


class Site:
    """One material in a pack of volumes. In a lane of another layer it idles, half full."""

    material: int
    volume: int
    first_node: int
    end_node: int
    is_present: Lanes
    inverse_exchange_current: Lanes  # √(c θ (1 − θ)) / 2 a Δx i_ex at the reference temperature
    flux_per_current: Lanes  # flux out of the unit sphere per reaction current, m²/(A s)
    reaction: Lanes  # A/m², positive when lithium leaves
    reactions: LaneRows
    surface: Lanes  # stoichiometry: rest + response · reaction
    surfaces: LaneRows
    surface_predicted: Lanes
    rest: Lanes
    response: Lanes
    potential: Lanes  # ψ, and its derivatives as in Volume
    by_reaction: Lanes
    by_salt: Lanes
    sinh: Lanes  # of the overpotential F η / 2RT
    growth: Lanes  # exp |F η / 2RT|
    overpotential_by_reaction: Lanes  # ∂(F η / 2RT)/∂J
    update: Lanes  # of the reaction
    # With hysteresis (see one_state_hysteresis.py):
    hysteresis: Lanes  # h
    hystereses: LaneRows
    last_hysteresis: Lanes
    hysteresis_by_reaction: Lanes
    half_gap: Lanes  # between the branches, V
    travels: LaneRows  # since the test began
    travel_rest: Lanes  # within the time step it is rest + response · reaction
    travel_response: Lanes


class Node:
    """One mode or radius of a site's particles. Its state is rest + response · reaction."""

    stiffness: float  # this and the next three as in spheres.Sphere
    couplings: Couplings
    capacity: float
    probes: Probes
    states: LaneRows
    rest: Lanes
    response: Lanes
    # Where D_s varies:
    predicted: Lanes  # θ
    integral: Lanes  # of D_s, up to that θ
    inverse_diffusivity: Lanes  # 1 / D_s there
    inverse_pivot: Lanes


class Factor:
    """An entry below the diagonal of L D Lᵀ, for the nodes of one site."""

    lower: Lanes  # of L
    scaled: Lanes  # of L D


class Block:
    """A volume's rows of the Newton system: its salt balance, and the charge balance at its face.

    `salt_by_left_current` is the derivative of the salt balance by the current at the left face,
    and so on. `total` is the current through the cell.
    """

    salt: Lanes
    salt_by_left_salt: Lanes
    salt_by_salt: Lanes
    salt_by_right_salt: Lanes
    charge: Lanes
    charge_by_salt: Lanes
    charge_by_right_salt: Lanes
    charge_by_left_current: Lanes
    charge_by_current: Lanes
    charge_by_right_current: Lanes
    charge_by_total: Lanes
    # After elimination: the updates at an unchanged total; and the updates per update of the
    # unknowns ahead in the sweep, and of the total.
    salt_update: Lanes
    current_update: Lanes
    salt_per_salt: Lanes
    salt_per_current: Lanes
    salt_per_total: Lanes
    current_per_salt: Lanes
    current_per_current: Lanes
    current_per_total: Lanes


class Scalars:
    """What there is one of. Each plural holds the last time steps of its singular."""

    cells: int  # volumes per electrode
    volume_count: int
    anode_sites: int
    has_hysteresis: bool  # in any material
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
    diffusion_voltage: float  # (2RT/F)(1 − t₊) χ
    conductivity_factor: float
    diffusivity_factor: float


class System(NamedTuple):
    design: CellDesign
    layer_designs: list[LayerDesign]
    material_designs: list[MaterialDesign]
    cubics: np.ndarray  # (interval, 4), highest power first, in the position within the interval
    splines: list[Spline]  # the electrolyte's come first
    scalars: Scalars
    materials: list[Material]
    volumes: list[Volume]
    sites: list[Site]
    blocks: list[Block]
    nodes: list[Node]
    factors: list[Factor]


CONDUCTIVITY, DIFFUSIVITY, ACTIVITY = range(3)  # places in `System.splines`
ANODE, SEPARATOR, CATHODE = range(3)
BY_CURRENT, BY_VOLTAGE, BY_POWER = range(3)
# How following a step can end.
AT_TIME, AT_VOLTAGE, AT_CURRENT, NO_START, STALLED, OUT_OF_STEPS = range(6)


class Demand(NamedTuple):
    """What is asked of the terminals at one instant."""

    control: int  # BY_CURRENT, BY_VOLTAGE or BY_POWER
    target: float  # A/m², V or W/m²


class Drive(NamedTuple):
    """A step as the solver takes it. A time or a voltage that it lacks is infinitely far away."""

    control: int
    target: float  # for a profile, what turns its loads into A/m² or W/m²
    seconds: float
    lowest: float  # V
    highest: float
    least_current: float  # A/m², without its sign; this and the next are 0 if it has no such end
    most_current: float
    time_scale: float  # s: about how long the step may last
