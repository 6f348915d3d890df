"""The fit parameters of a calibration, each with its Gaussian prior.

Their values are called theta. At 0, one leaves the cell as it is. Most are the log of a factor.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cellchaos.calibration.corrections import OCP, SHAPE, GaussianRbf
from cellchaos.cell import charge
from cellchaos.cell.names import resolve
from cellchaos.cell.parameters import Cell
from cellchaos.cell.stack import ELECTRODES, one_c
from cellchaos.cell.variation import parameters
from cellchaos.errors import InputError

LITHIUM = "lithium"
POWER = "diffusivity_power"  # of the thermodynamic factor
POWERS = tuple(f"{side}.{POWER}" for side in ELECTRODES)
_SHAPES = tuple(f"{side}.{SHAPE}" for side in ELECTRODES)
_OCPS = tuple(f"{side}.{OCP}" for side in ELECTRODES)
CONTACT = "contact_resistance"
HEAT_CAPACITY = "thermal.specific_heat"
HEAT_TRANSFER = "thermal.heat_transfer"

# Standard deviations of the logarithm. At 0.7, the 95% interval is a factor of 4 each way.
_USUAL = {
    "anode.max_concentration": 0.05,
    "cathode.max_concentration": 0.05,
    LITHIUM: 0.05,
    "anode.diffusivity": 1.2,
    "cathode.diffusivity": 1.2,
    "anode.rate_constant": 0.6,
    "cathode.rate_constant": 0.6,
    "electrolyte.conductivity": 0.25,
    "electrolyte.diffusivity": 0.35,
}
OF_HEAT = {HEAT_CAPACITY: 0.3, HEAT_TRANSFER: 1.0}
_ANY_OTHER = 0.15
# Among the usual parameters, the salt would absorb any slow loss, and spoil higher rates.
_LOWEST_OF_USUAL = {"electrolyte.diffusivity": math.log(0.5)}
_ENERGIES = [f"{name}_activation_energy" for name in list(_USUAL)[3:]]
_ENERGY = 15_000.0  # J/mol
_CONTACT_DROP = 0.03  # V at 1C
_POWER = 0.7
_OCP_RBFS = 14
_OCP_RBF_HEIGHT = 0.008  # V
_SHAPE_RBFS = 5
_SHAPE_RBF_HEIGHT = 1.0
_NEVER_FITTED = (
    *("temperature", "current_density", "cutoff_voltage", "stoichiometry", "_factor"),
    *("ocp", "entropic_coefficient", "reference_concentration", "initial_concentration"),
)


class FitParameter(NamedTuple):
    name: str
    prior_std: float
    lowest: float = -math.inf
    prior_mean: float = 0.0

    @property
    def rbf(self) -> GaussianRbf | None:
        """The radial basis function whose height this is."""
        return GaussianRbf.named(self.name)

    @property
    def ocp_rbf(self) -> GaussianRbf | None:
        return self.rbf if self.rbf and self.rbf.curve == OCP else None


def is_factor(name: str) -> bool:
    """Whether a fit parameter is the logarithm of a factor. The others are added."""
    rbf = GaussianRbf.named(name)
    if rbf:
        return rbf.curve == SHAPE
    return not name.endswith((CONTACT, POWER, "activation_energy"))


def choose_parameters(
    cell: Cell, names: Sequence[str] | None, spans_temperatures: bool, heats: bool
) -> list[FitParameter]:
    lowest = {}
    if names is None:
        lowest = _LOWEST_OF_USUAL
        names = [*_USUAL, CONTACT, f"cathode.{OCP}"]
        if spans_temperatures:
            names += _ENERGIES
    else:
        names = [_known_name(name, cell) for name in names]
    if heats:
        names = [*names, *OF_HEAT]
    chosen = [each for name in dict.fromkeys(names) for each in _parameters_named(name, cell)]
    return [each._replace(lowest=lowest.get(each.name, each.lowest)) for each in chosen]


def further_parameters(cell: Cell) -> list[FitParameter]:
    """For curves that the usual ones cannot follow."""
    names = (*POWERS, *_SHAPES, f"anode.{OCP}")
    return [parameter for name in names for parameter in _parameters_named(name, cell)]


def _known_name(text: str, cell: Cell) -> str:
    known = [name for name in parameters(cell) if not name.endswith(_NEVER_FITTED)]
    known += [LITHIUM, *_OCPS, *POWERS, *_SHAPES]
    try:
        return resolve(text.replace("capacity", "max_concentration"), known)
    except ValueError as error:
        raise InputError(f"vary: {text}: {error}") from None


def _parameters_named(name: str, cell: Cell) -> list[FitParameter]:
    part, _, field = name.partition(".")
    if name in _OCPS:
        middles, width = np.linspace(*_window(part, cell), _OCP_RBFS, retstep=True)
        return [
            FitParameter(GaussianRbf(part, OCP, x, width).name, _OCP_RBF_HEIGHT) for x in middles
        ]
    if name in _SHAPES:  # over all stoichiometries, for a particle's surface leaves the window
        middles, width = np.linspace(0, 1, _SHAPE_RBFS, retstep=True)
        return [
            FitParameter(GaussianRbf(part, SHAPE, x, width).name, _SHAPE_RBF_HEIGHT)
            for x in middles
        ]
    if name in POWERS:
        # A diffusivity that varies already is taken to hold the thermodynamic factor.
        materials = getattr(cell, part).materials
        is_constant = all(isinstance(each.diffusivity, float) for each, _ in materials)
        return [FitParameter(name, _POWER, prior_mean=1.0 if is_constant else 0.0)]
    if name == CONTACT:
        return [FitParameter(name, _CONTACT_DROP / one_c(cell), -cell.contact_resistance)]
    if name.endswith("activation_energy"):
        return [FitParameter(name, _ENERGY, -max(parameters(cell)[name], 0.0))]
    like = f"{part}.{field.rpartition('.')[2]}"  # one material of a blend
    prior_std = (_USUAL | OF_HEAT).get(name) or _USUAL.get(like, _ANY_OTHER)
    return [FitParameter(name, prior_std)]


def _window(side: str, cell: Cell) -> tuple[float, float]:
    """The least and the largest stoichiometry of an electrode between empty and full."""
    ends = np.vstack(charge.window_of(cell, cell))
    in_anode, in_cathode = np.hsplit(ends, [len(cell.anode.materials)])
    own = in_anode if side == "anode" else in_cathode
    return own.min(), own.max()
