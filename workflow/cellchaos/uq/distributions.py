"""The distribution of one input: its quantiles, and a quadrature rule to build polynomials on."""

import math
from dataclasses import dataclass
from typing import Literal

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

    @property
    def is_bounded(self) -> bool:
        return bool(self.data) or math.isfinite(self.high - self.low)

    def quantile(self, share: np.ndarray) -> np.ndarray:
        if self.data:
            count = len(self.data)
            return np.array(self.data)[np.minimum(share * count, count - 1).astype(int)]
        return self._between(share, 1 - share)

    def _between(self, below: np.ndarray, above: np.ndarray) -> np.ndarray:
        """The value with these shares of the distribution on its two sides.

        The smaller share is the one used, because a far tail is lost in 1 − share.
        """
        from scipy import special  # scipy.stats would add a second to the start of every job

        low, high, mean, std, lower = self.low, self.high, self.mean, self.std, below < above
        origin = low if math.isfinite(low) else 0.0
        if self.family == "uniform":
            return low + below * (high - low)
        if self.family == "beta":
            size = ((mean - low) * (high - mean) / std**2 - 1) / (high - low)
            a, b = size * (mean - low), size * (high - mean)
            unit = np.where(
                lower, special.betaincinv(a, b, below), special.betainccinv(a, b, above)
            )
            return low + unit * (high - low)
        if self.family == "gamma":
            k = ((mean - origin) / std) ** 2
            unit = np.where(lower, special.gammaincinv(k, below), special.gammainccinv(k, above))
            return origin + unit * (mean - origin) / k
        if self.family == "truncated_normal":
            cut_below, cut_above = special.ndtr([(low - mean) / std, (mean - high) / std])
            kept = 1 - cut_below - cut_above
            below, above = cut_below + kept * below, cut_above + kept * above
        z = np.where(below < above, special.ndtri(below), -special.ndtri(above))
        if self.family == "lognormal":
            spread = math.log1p((std / (mean - origin)) ** 2)
            return origin + (mean - origin) * np.exp(z * math.sqrt(spread) - spread / 2)
        return np.clip(mean + std * z, low, high)

    def extent(self) -> tuple[float, float]:
        """The bounds or, on a side that has none, the equivalent of five standard deviations."""
        if self.data:
            return self.data[0], self.data[-1]
        if self.is_bounded:
            return self.low, self.high
        low, high = self.quantile(np.array([FIVE_SIGMA, 1 - FIVE_SIGMA])).tolist()
        return low, high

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
        weights = np.exp(-(z**2) / 2)
        return self._between(ndtr(z), ndtr(-z)), weights / weights.sum()
