"""The fit parameters of a calibration, each with its Gaussian prior. All cells get the same.

Their values are called theta. At 0, one leaves the cell as it is. Most are the log of a factor.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from cellchaos.calibration.corrections import HYSTERESIS, OCP, SHAPE, GaussianRbf
from cellchaos.cell import charge
from cellchaos.cell.curves import evaluate, value_at
from cellchaos.cell.names import resolve
from cellchaos.cell.parameters import Cell
from cellchaos.cell.stack import ELECTRODES, one_c
from cellchaos.cell.variation import parameters
from cellchaos.errors import InputError

LITHIUM = "lithium"
AMOUNTS = ("anode.max_concentration", "cathode.max_concentration", LITHIUM)
SIZE = "size"  # a factor on all three amounts
POWER = "diffusivity_power"  # of the solid's thermodynamic factor
POWERS = tuple(f"{side}.{POWER}" for side in ELECTRODES)
CONTACT = "contact_resistance"
THERMODYNAMIC_FACTOR = "electrolyte.thermodynamic_factor"
HEAT_CAPACITY = "thermal.specific_heat"
HEAT_TRANSFER = "thermal.heat_transfer"
OF_HEAT = (HEAT_CAPACITY, HEAT_TRANSFER)
OF_HYSTERESIS = tuple(
    f"{side}.{name}" for side in ELECTRODES for name in (HYSTERESIS, "hysteresis_decay")
)
_SHAPES = tuple(f"{side}.{SHAPE}" for side in ELECTRODES)
_OCPS = tuple(f"{side}.{OCP}" for side in ELECTRODES)

# Standard deviations of the logarithm. At 0.7, the 95% interval is a factor of 4 each way.
_FACTORS = {
    **dict.fromkeys(AMOUNTS, 0.05),
    "anode.diffusivity": 1.2,
    "cathode.diffusivity": 1.2,
    "anode.rate_constant": 1.0,
    "cathode.rate_constant": 1.0,
    "electrolyte.conductivity": 0.25,
    "electrolyte.diffusivity": 0.2,
    THERMODYNAMIC_FACTOR: 0.4,
    HEAT_CAPACITY: 0.3,
    HEAT_TRANSFER: 1.0,
    "anode.hysteresis_decay": 0.8,
    "cathode.hysteresis_decay": 0.8,
}
# Narrow for a file of the same design, but a power cell's pores are far shorter and wider.
_HEAVY_TAILED = ("electrolyte.conductivity", "electrolyte.diffusivity")
_ANY_OTHER = 0.15
# J/mol: the mean that holds where a file has no activation energy, and the standard deviation.
_ENERGIES = {
    "anode.diffusivity_activation_energy": (35_000.0, 15_000.0),
    "cathode.diffusivity_activation_energy": (30_000.0, 15_000.0),
    "anode.rate_constant_activation_energy": (45_000.0, 12_000.0),
    "cathode.rate_constant_activation_energy": (35_000.0, 12_000.0),
    "electrolyte.conductivity_activation_energy": (17_000.0, 4_000.0),
    "electrolyte.diffusivity_activation_energy": (17_000.0, 4_000.0),
}
USUAL = (
    *(name for name in _FACTORS if name not in OF_HYSTERESIS),
    *(CONTACT, *_ENERGIES, *_OCPS, *POWERS, *_SHAPES),
)
_CONTACT_DROP = 0.05  # V at 1C
_POWER = 0.8
_USUAL_POWER = 0.7
# The middle, width and height of each.
_SHAPE_RBFS = {
    "anode": ((0.0, 0.1, 0.5), (0.35, 0.25, 0.3)),
    "cathode": ((0.3, 0.2, 0.4), (0.5, 0.2, 0.4), (0.7, 0.2, 0.4), (0.9, 0.2, 0.4)),
}

_SLOPE_POINTS = 21
_EVERYWHERE = 1000.0  # as an RBF's width, which makes it a constant
_OCP_OFFSETS = {"anode": 0.004, "cathode": 0.05}  # V
_CATHODE_RBFS = ((3, 0.02), (12, 0.008))  # how many over its window, and their height in V
# Graphite's plateaus are well known. Its steep tail is not, and silicon changes it.
_ANODE_RBFS = (0.0, 0.025, 0.055, 0.09, 0.135, 0.19, 0.26, 0.35, 0.46, 0.58, 0.72, 0.88)
_ANODE_RBF_HEIGHT = 0.005  # V
_ANODE_PLATEAU = 0.13  # V
_TAIL_SHARE = 0.2  # of the potential above that
_HIGHEST_TAIL = 0.8  # V
# Each is centred on the empty electrode, with its width and its height in V.
_HYSTERESIS_RBFS = {
    "anode": ((_EVERYWHERE, 0.015), (0.3, 0.04), (0.1, 0.08)),
    "cathode": ((_EVERYWHERE, 0.015),),
}
_NEVER_FITTED = (
    *("temperature", "current_density", "cutoff_voltage", "stoichiometry", "_factor"),
    *("ocp", "entropic_coefficient", "reference_concentration", "initial_concentration"),
    "initial_hysteresis",
)


class FitParameter(NamedTuple):
    name: str
    prior_std: float
    lowest: float = -math.inf
    prior_mean: float = 0.0
    group: str = ""  # of parameters whose shared prior widens if the curves need it

    @property
    def rbf(self) -> GaussianRbf | None:
        """The radial basis function whose height this is."""
        return GaussianRbf.named(self.name)

    @property
    def is_voltage(self) -> bool:
        return self.rbf is not None and self.rbf.curve in (OCP, HYSTERESIS)


def is_factor(name: str) -> bool:
    """Whether a fit parameter is the logarithm of a factor. The others are added."""
    rbf = GaussianRbf.named(name)
    if rbf:
        return rbf.curve == SHAPE
    return not name.endswith((CONTACT, POWER, "activation_energy"))


def has_heat(names: Iterable[str]) -> bool:
    """Whether a fit of these parameters has the cell warm."""
    return any(name in OF_HEAT for name in names)


def ocp_offset(side: str) -> str:
    """The name of the fit parameter that lifts an electrode's whole OCP."""
    return GaussianRbf(side, OCP, 0.5, _EVERYWHERE).name


def known_names(texts: Sequence[str], cell: Cell) -> list[str]:
    """What a user's names mean."""
    known = [name for name in parameters(cell) if not name.endswith(_NEVER_FITTED)]
    known += [LITHIUM, THERMODYNAMIC_FACTOR, *_OCPS, *POWERS, *_SHAPES, *OF_HYSTERESIS, *OF_HEAT]
    names = []
    for text in texts:
        try:
            names.append(resolve(text.replace("capacity", "max_concentration"), set(known)))
        except ValueError as error:
            raise InputError(f"vary: {text}: {error}") from None
    return names


def fit_parameters(cell: Cell, names: Sequence[str]) -> list[FitParameter]:
    found = []
    for name in dict.fromkeys(names):
        group = name if name in (*_OCPS, *_SHAPES, *_HEAVY_TAILED) else ""
        found += [each._replace(group=group) for each in _parameters_named(name, cell)]
    return found


def _parameters_named(name: str, cell: Cell) -> list[FitParameter]:
    part, _, field = name.partition(".")
    like = f"{part}.{field.rpartition('.')[2]}"  # one material of a blend
    if name in _OCPS:
        shape = _anode_rbfs(cell) if part == "anode" else _cathode_rbfs(cell)
        return [FitParameter(ocp_offset(part), _OCP_OFFSETS[part]), *shape]
    if field == HYSTERESIS:
        return [
            FitParameter(GaussianRbf(part, HYSTERESIS, 0.0, width).name, height, lowest=0.0)
            for width, height in _HYSTERESIS_RBFS[part]
        ]
    if name in _SHAPES:  # over all stoichiometries, for a particle's surface leaves the window
        return [
            FitParameter(GaussianRbf(part, SHAPE, middle, width).name, height)
            for middle, width, height in _SHAPE_RBFS[part]
        ]
    if name in POWERS:
        # A diffusivity that varies already is taken to hold the thermodynamic factor.
        materials = getattr(cell, part).materials
        is_constant = all(isinstance(each.diffusivity, float) for each, _ in materials)
        return [FitParameter(name, _POWER, prior_mean=_USUAL_POWER if is_constant else 0.0)]
    if name == CONTACT:
        return [FitParameter(name, _CONTACT_DROP / one_c(cell), -cell.contact_resistance)]
    if like in _ENERGIES:
        usual, std = _ENERGIES[like]
        given = parameters(cell)[name]
        return [FitParameter(name, std, -max(given, 0.0), prior_mean=0.0 if given else usual)]
    return [FitParameter(name, _FACTORS.get(like, _ANY_OTHER))]


def _cathode_rbfs(cell: Cell) -> list[FitParameter]:
    ends = np.vstack(charge.window_of(cell, cell))[:, len(cell.anode.materials) :]
    x = np.linspace(ends.min(), ends.max(), _SLOPE_POINTS)
    material, _ = max(cell.cathode.materials, key=lambda pair: pair[1])
    slope = np.nanmedian(np.abs(np.gradient(evaluate(material.ocp, x), x)))
    found = []
    for count, usual in _CATHODE_RBFS:
        middles, width = np.linspace(ends.min(), ends.max(), count, retstep=True)
        height = min(usual, float(slope * width))  # a plateau such as LFP's cannot bend far
        found += [FitParameter(GaussianRbf("cathode", OCP, x, width).name, height) for x in middles]
    return found


def _anode_rbfs(cell: Cell) -> list[FitParameter]:
    material, _ = max(cell.anode.materials, key=lambda pair: pair[1])
    found = []
    for x, width in zip(_ANODE_RBFS, np.gradient(_ANODE_RBFS), strict=True):
        potential = np.fmin(value_at(material.ocp, x), _HIGHEST_TAIL)
        height = _ANODE_RBF_HEIGHT + _TAIL_SHARE * max(potential - _ANODE_PLATEAU, 0)
        found.append(FitParameter(GaussianRbf("anode", OCP, x, width).name, float(height)))
    return found
