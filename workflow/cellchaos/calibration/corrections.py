"""Gaussian radial basis functions, as smooth corrections to a material's curves."""

import re
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from scipy.ndimage import gaussian_filter1d

from cellchaos.cell.curves import Curve, Points, evaluate

OCP = "ocp"
SHAPE = "diffusivity_shape"
HYSTERESIS = "hysteresis"
_RBF_NAME = re.compile(rf"(anode|cathode)\.({OCP}|{SHAPE}|{HYSTERESIS}) at (\S+) over (\S+)")
_TABLE = np.linspace(0, 1, 201).round(6)  # stoichiometries
_SAME_POINT = 1e-9
_FINE_INTERVALS = 8192
_TABLE_ERROR = 5e-5  # V
_POSSIBLE_VOLTS = (-1.0, 6.0)  # fits have poles further out
_THERMAL_VOLTAGE = 0.0257  # V, at room temperature
# On a plateau the thermodynamic factor would vanish, and beside a pole it would have no bound.
_LEAST_FACTOR = 0.2
_LEAST_SHARE = 0.25  # of its median
_MOST_FACTOR = 100.0
_SMOOTH_OVER = 0.01  # of the stoichiometry


class GaussianRbf(NamedTuple):
    """A Gaussian radial basis function (RBF) of height 1, over an electrode's stoichiometry."""

    side: str
    # It adds volts to the OCP or to the gap of its HYSTERESIS. As a SHAPE,
    # it adds to the diffusivity's logarithm.
    curve: str
    middle: float
    width: float

    @classmethod
    @lru_cache(maxsize=256)
    def named(cls, name: str) -> Self | None:
        found = _RBF_NAME.fullmatch(name)
        return cls(found[1], found[2], float(found[3]), float(found[4])) if found else None

    @property
    def family(self) -> str:
        return f"{self.side}.{self.curve}"

    @property
    def name(self) -> str:
        return f"{self.family} at {self.middle:.4f} over {self.width:.4f}"

    def at(self, x: np.ndarray) -> np.ndarray:
        return np.exp(-(((x - self.middle) / self.width) ** 2))


Heights = tuple[tuple[GaussianRbf, float], ...]


def tabulated(ocp: Curve, span: tuple[float, float]) -> Curve:
    """An expression as a table, whose points are closest where it bends most."""
    if not isinstance(ocp, str):
        return ocp
    x = np.linspace(max(span[0], 0), min(span[1], 1), _FINE_INTERVALS + 1)
    y = evaluate(ocp, x).clip(*_POSSIBLE_VOLTS)
    x = x[np.isfinite(y)]
    y = y[np.isfinite(y)]
    # A chord's error is an eighth of the curve's second difference.
    points_needed = np.sqrt(np.abs(np.diff(y, 2)) / (8 * _TABLE_ERROR)).cumsum()
    kept = np.r_[0, 1 + np.flatnonzero(np.diff(points_needed.astype(int))), len(x) - 1]
    return Points(tuple(x[kept].tolist()), tuple(y[kept].tolist()))


@lru_cache(maxsize=16)
def corrected_ocp(ocp: Curve, heights: Heights) -> Curve:
    """A table stays a table, and an expression an expression."""
    if not heights:
        return ocp
    if isinstance(ocp, Points):
        x, y = _refined(ocp)
        rbfs, sizes = zip(*heights, strict=True)
        return Points(x, tuple((y + np.array(sizes) @ _on_table(ocp, rbfs)).tolist()))
    terms = [
        f"{height:.9f} * exp(-(((x - {rbf.middle}) / {rbf.width}) ** 2))" for rbf, height in heights
    ]
    return f"{ocp} + ({' + '.join(terms)})"


@lru_cache(maxsize=16)
def _refined(ocp: Points) -> tuple[tuple[float, ...], np.ndarray]:
    """With enough points to follow the RBFs."""
    x = np.union1d(ocp.x, (ocp.x[0] + (ocp.x[-1] - ocp.x[0]) * _TABLE).round(6))
    x = x[np.r_[True, np.diff(x) > _SAME_POINT]]
    return tuple(x.tolist()), evaluate(ocp, x)


@lru_cache(maxsize=32)
def _on_table(ocp: Points, rbfs: tuple[GaussianRbf, ...]) -> np.ndarray:
    x = np.array(_refined(ocp)[0])
    return np.array([rbf.at(x) for rbf in rbfs])


@lru_cache(maxsize=16)
def corrected_diffusivity(
    diffusivity: Curve, heights: Heights, power: float, ocp: Curve, span: tuple[float, float]
) -> Curve:
    """With its RBFs, and times a power of the thermodynamic factor.

    At a power of 1, lithium flows down the potential's gradient and not the concentration's, so
    it is slow on a plateau and fast where the OCP is steep (Baker and Verbrugge, J. Electrochem.
    Soc. 159, 2012, A1341). `span` holds the stoichiometries at which the OCP is trusted.
    """
    if not heights and not power:
        return diffusivity
    logarithm = power * _log_thermodynamic_factor(ocp, span)
    for rbf, height in heights:
        logarithm = logarithm + height * rbf.at(_TABLE)
    values = evaluate(diffusivity, _TABLE) * np.exp(logarithm)
    is_known = np.isfinite(values)
    return Points(tuple(_TABLE[is_known].tolist()), tuple(values[is_known].tolist()))


@lru_cache(maxsize=16)
def _log_thermodynamic_factor(ocp: Curve, span: tuple[float, float]) -> np.ndarray:
    """Of x (1 − x) |dU/dx| F / RT, over its median."""
    edges = np.linspace(max(span[0], 0), min(span[1], 1), _FINE_INTERVALS + 1)
    x = (edges[1:] + edges[:-1]) / 2
    with np.errstate(invalid="ignore", over="ignore"):
        slope = np.abs(np.diff(evaluate(ocp, edges)) / np.diff(edges))
        factor = np.fmin(x * (1 - x) * slope / _THERMAL_VOLTAGE, _MOST_FACTOR)
    logarithm = np.log(factor + max(_LEAST_FACTOR, _LEAST_SHARE * np.median(factor)))
    smooth = gaussian_filter1d(logarithm, _SMOOTH_OVER * _FINE_INTERVALS, mode="nearest")
    return np.interp(_TABLE, x, smooth - np.median(smooth))
