"""How many cells lie within their limits, and how sure that figure is."""

import math
from typing import Any

import numpy as np
from scipy.special import betaincinv

Limits = tuple[np.ndarray | float, np.ndarray | float]  # low and high, infinite where there is none


def within(values: np.ndarray, limits: Limits) -> np.ndarray:
    """Per value. One that is NaN, as from a failed simulation, does not pass."""
    return (values >= limits[0]) & (values <= limits[1])


def capability(mean: float, std: float, limits: Limits) -> float:
    """Cpk: the distance from the mean to the nearer limit, over three standard deviations."""
    room = float(min(mean - limits[0], limits[1] - mean))
    return room / (3 * std) if std else math.copysign(math.inf, room)


def pass_interval(
    virtual: np.ndarray, predicted: np.ndarray, simulated: np.ndarray, limits: Limits
) -> tuple[float, float, float]:
    """The share that passes all limits, and a 95% interval that covers the surrogate's error.

    The arrays are (cell, metric). The true rate is the surrogate's, less the cells that it wrongly
    passes, plus those that it wrongly rejects. Cells that were both predicted and simulated bound
    the two shares. A failed simulation counts as either mistake.
    """
    rate = float(within(virtual, limits).all(axis=1).mean())
    sampling = 1.96 * math.sqrt(rate * (1 - rate) / len(virtual))
    passes, does_pass = (within(values, limits).all(axis=1) for values in (predicted, simulated))
    may_pass = (within(simulated, limits) | np.isnan(simulated)).all(axis=1)
    low = rate - sampling - share_at_most(passes & ~does_pass)
    return rate, max(low, 0), min(rate + sampling + share_at_most(~passes & may_pass), 1)


def share_at_most(events: Any) -> float:
    """The upper end of the Clopper–Pearson 95% interval."""
    count = int(events.sum())
    return 1.0 if count == events.size else float(betaincinv(count + 1, events.size - count, 0.975))
