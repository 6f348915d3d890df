"""Linear limits that keep a fitted cell physical: rows @ unknowns <= slack.

The unknowns are the fit parameters, in standard deviations of their priors. Exceeding a limit by
1 counts as much as one of those.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cellchaos.calibration import parameterisation
from cellchaos.calibration.corrections import HYSTERESIS, OCP
from cellchaos.calibration.fit_parameters import AMOUNTS, LITHIUM, FitParameter
from cellchaos.cell import charge
from cellchaos.cell.curves import evaluate
from cellchaos.cell.parameters import Cell
from cellchaos.cell.stack import ELECTRODES

_KEPT_SLOPE = 0.3  # of an OCP, which must not turn back
_SLOPE_POINTS = 120
_SLOPE_PER_PRIOR = 0.01  # V per unit of stoichiometry
_FULLEST_ANODE = 0.95  # stoichiometry
_FULLNESS_PER_PRIOR = 0.005
_DIFFERENCE = 0.1  # of a prior


class Limits(NamedTuple):
    rows: np.ndarray  # (limit, unknown)
    slack: np.ndarray

    def excess(self, unknowns: np.ndarray) -> np.ndarray:
        return np.maximum(self.rows @ unknowns - self.slack, 0)


def limits_of(cell: Cell, parameters: Sequence[FitParameter], unknowns: int) -> Limits:
    """Any unknowns after the parameters are free."""
    parts = [_keeps_slope(cell, parameters, side) for side in ELECTRODES]
    parts.append(_anode_has_room(cell, parameters))
    rows, slack = map(np.concatenate, zip(*parts, strict=True))
    return Limits(np.pad(rows, ((0, 0), (0, unknowns - len(parameters)))), slack)


def _keeps_slope(cell: Cell, parameters: Sequence[FitParameter], side: str) -> Limits:
    # The gap of a hysteresis narrows as an electrode fills, so its lower branch is the flatter.
    shares = {OCP: 1.0, HYSTERESIS: -0.5}
    x = np.linspace(0.01, 0.99, _SLOPE_POINTS)
    rises = np.zeros((len(x) - 1, len(parameters)))
    for place, parameter in enumerate(parameters):
        rbf = parameter.rbf
        if rbf and rbf.side == side and rbf.curve in shares:
            height = shares[rbf.curve] * parameter.prior_std
            rises[:, place] = height * np.diff(rbf.at(x)) / np.diff(x)
    materials = getattr(cell, side).materials
    falls = [-np.diff(evaluate(material.ocp, x)) / np.diff(x) for material, _ in materials]
    slack = (1 - _KEPT_SLOPE) * np.nan_to_num(np.min(falls, axis=0)).clip(0)
    return Limits(rises / _SLOPE_PER_PRIOR, slack / _SLOPE_PER_PRIOR)


def _anode_has_room(cell: Cell, parameters: Sequence[FitParameter]) -> Limits:
    """No cell is built to fill its anode, whose last plateau does not show how full it is."""
    full = charge.full_level(cell)
    in_anode = len(cell.anode.materials)

    def fullness(name: str, by: float) -> float:
        changed, lithium = parameterisation.moved(cell, {}, name, by)
        found = charge.settle(changed, full, charge.sites_of(changed), np.array([lithium]))
        return float(np.average(found[0, :in_anode], weights=changed.anode.sites))

    given = fullness(LITHIUM, 0.0)
    row = np.zeros(len(parameters))
    for place, parameter in enumerate(parameters):
        rbf = parameter.rbf
        if parameter.name in AMOUNTS or (rbf and rbf.family == f"cathode.{OCP}"):
            moved = fullness(parameter.name, _DIFFERENCE * parameter.prior_std)
            row[place] = (moved - given) / _DIFFERENCE
    slack = max(_FULLEST_ANODE - given, 0)
    return Limits(row[None] / _FULLNESS_PER_PRIOR, np.array([slack / _FULLNESS_PER_PRIOR]))
