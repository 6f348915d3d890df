"""A cell's curves as the cubics (interval, 4) that the compiled code looks up."""

import math
from functools import lru_cache

import numpy as np

from cellchaos.cell.curves import MAX_CONCENTRATION, Curve, evaluate, levelled_off
from cellchaos.p2d.physics.activity import LEAST_LOG_SALT

INTERVALS = 8192
LOG_SALT_SPAN = math.log(MAX_CONCENTRATION) - LEAST_LOG_SALT
_GRID = np.linspace(0, 1, INTERVALS + 1)
_LARGEST = 1e3  # V, S/m or m²/s: far beyond any material, and where a pole is cut off
_WIDEST_RATIO = 1e6  # of a positive property to its typical value


@lru_cache(maxsize=32)
def of_potential(curve: Curve) -> np.ndarray:
    """An OCP or an entropic coefficient, over the stoichiometry."""
    return _constant(curve) if isinstance(curve, float) else _cubics(_sampled(curve, _GRID))


@lru_cache(maxsize=32)
def of_electrolyte(curve: Curve) -> np.ndarray:
    """Its conductivity or diffusivity, over the concentration."""
    if isinstance(curve, float):
        return _constant(curve)
    return _cubics(_sampled_positive(curve, MAX_CONCENTRATION * _GRID))


@lru_cache(maxsize=32)
def of_diffusivity(curve: Curve) -> np.ndarray:
    """The integral of a particle's diffusivity over the stoichiometry, if that varies."""
    if isinstance(curve, float):
        return _constant(curve)
    slopes = _sampled_positive(curve, _GRID) / INTERVALS
    return _integral(np.minimum(slopes, _WIDEST_RATIO * np.median(slopes)))


@lru_cache(maxsize=32)
def of_activity(thermodynamic_factor: Curve) -> np.ndarray:
    """ln f over ln c, as in activity.py, if the factor varies."""
    if isinstance(thermodynamic_factor, float):
        return _constant(0.0)
    factors = _sampled_positive(
        thermodynamic_factor, np.exp(LEAST_LOG_SALT + LOG_SALT_SPAN * _GRID)
    )
    return _integral((factors - 1) * LOG_SALT_SPAN / INTERVALS)


def _integral(slopes: np.ndarray) -> np.ndarray:
    """Of slopes per interval, joined by straight lines."""
    rises = (slopes[:-1] + slopes[1:]) / 2
    integral = np.r_[0, rises.cumsum()]
    return np.column_stack([0 * rises, np.diff(slopes) / 2, slopes[:-1], integral[:-1]])


def _constant(value: float) -> np.ndarray:
    return np.array([[0.0, 0.0, 0.0, value]])


def _sampled(curve: Curve, x: np.ndarray) -> np.ndarray:
    y = evaluate(curve, x)
    known = np.isfinite(y)
    if not known.all():
        y = np.interp(x, x[known], y[known])
    return np.clip(y, -_LARGEST, _LARGEST)


def _sampled_positive(curve: Curve, x: np.ndarray) -> np.ndarray:
    """Fits go negative outside their range, where the material all but stops."""
    y = _sampled(levelled_off(curve, float(x[-1])), x)
    return np.maximum(y, np.median(y[y > 0]) / _WIDEST_RATIO)


def _cubics(y: np.ndarray) -> np.ndarray:
    """Hermite cubics whose slopes are harmonic means: they never overshoot, even beside a pole."""
    rise = np.diff(y)
    before = np.r_[rise[0], rise]
    after = np.r_[rise, rise[-1]]
    agree = before * after > 0
    slope = np.divide(2 * before * after, before + after, out=np.zeros_like(y), where=agree)
    left = slope[:-1]
    right = slope[1:]
    return np.column_stack([left + right - 2 * rise, 3 * rise - 2 * left - right, left, y[:-1]])
