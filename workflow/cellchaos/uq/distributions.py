"""The distribution of one input: its quantiles, and a quadrature rule to build polynomials on."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

Family = Literal["uniform", "normal", "truncated_normal", "lognormal", "gamma", "beta", "measured"]

FIVE_SIGMA = 2.9e-7  # the tail beyond which an unbounded distribution is taken to end


@dataclass(frozen=True)
class Distribution:
    """`mean` and `std` are those of the input itself, but for a truncated normal before the cut."""

    family: Family
    low: float = -math.inf
    high: float = math.inf
    mean: float = math.nan
    std: float = math.nan
    data: tuple[float, ...] = ()  # sorted measurements, each as likely as any other

    @cached_property
    def _law(self) -> Any:
        from scipy import stats  # slow to import

        low, high, mean, std = self.low, self.high, self.mean, self.std
        origin = low if math.isfinite(low) else 0.0
        match self.family:
            case "uniform":
                return stats.uniform(low, high - low)
            case "normal":
                return stats.norm(mean, std)
            case "truncated_normal":
                return stats.truncnorm((low - mean) / std, (high - mean) / std, mean, std)
            case "lognormal":
                spread = math.log1p((std / (mean - origin)) ** 2)
                median = (mean - origin) * math.exp(-spread / 2)
                return stats.lognorm(math.sqrt(spread), origin, median)
            case "gamma":
                return stats.gamma(((mean - origin) / std) ** 2, origin, std**2 / (mean - origin))
            case "beta":
                position = (mean - low) / (high - low)
                size = (mean - low) * (high - mean) / std**2 - 1
                return stats.beta(position * size, (1 - position) * size, low, high - low)

    @property
    def is_bounded(self) -> bool:
        return bool(self.data) or math.isfinite(self.high - self.low)

    def __getstate__(self) -> dict[str, Any]:
        """Without `_law`, so that a job which unpickles this need not import SciPy for it."""
        return {key: value for key, value in vars(self).items() if key != "_law"}

    def quantile(self, share: np.ndarray) -> np.ndarray:
        if self.data:
            count = len(self.data)
            return np.array(self.data)[np.minimum(share * count, count - 1).astype(int)]
        return self._law.ppf(share)

    def extent(self) -> tuple[float, float]:
        """The bounds or, on a side that has none, the equivalent of five standard deviations."""
        if self.data:
            return self.data[0], self.data[-1]
        if self.is_bounded:
            return self.low, self.high
        low, high = self.quantile(np.array([FIVE_SIGMA, 1 - FIVE_SIGMA])).tolist()
        cut_below = self.family == "truncated_normal" and math.isfinite(self.low)
        return self.low if cut_below else low, self.high if math.isfinite(self.high) else high

    def quadrature(self) -> tuple[np.ndarray, np.ndarray]:
        """Nodes and weights that integrate polynomials to about rounding error.

        The trapezoid rule converges exponentially in a standard normal variable, so the nodes are
        the quantiles at even steps of one. That serves every family alike.
        """
        if self.data:
            return np.array(self.data), np.full(len(self.data), 1 / len(self.data))
        from scipy.special import ndtr

        reach = 7.8 if self.is_bounded else 20  # an open tail weighs on the high moments
        z = np.arange(-reach, reach, 0.05)
        tail = ndtr(-np.abs(z))
        nodes = np.r_[self._law.ppf(tail[z < 0]), self._law.isf(tail[z >= 0])]
        weights = np.exp(-(z**2) / 2)
        return nodes, weights / weights.sum()
