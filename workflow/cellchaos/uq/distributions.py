"""The distribution of one input: its quantiles, and a quadrature rule to build polynomials on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

Family = Literal["uniform", "normal", "truncated_normal", "lognormal", "gamma", "beta", "measured"]

FIVE_SIGMA = 2.9e-7  # the tail beyond which an unbounded distribution is taken to end
SCORES = np.linspace(-8, 8, 161)  # of a standard normal, at which quantiles are tabulated
_SKEWED = 0.3  # a gamma distribution's standard deviation over its mean
_DECADE = 10
# The trapezoid rule's step and reach, in scores. An open tail weighs on the high moments.
_STEP = 0.05
_BOUNDED_REACH = 7.8
_OPEN_REACH = 20


def tabled_at(values: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Between `values` (input, score) at SCORES, for `scores` (input, cell). It needs no search."""
    position = ((scores - SCORES[0]) / (SCORES[1] - SCORES[0])).clip(0, SCORES.size - 1)
    below = np.minimum(position.astype(int), SCORES.size - 2)
    places = below + SCORES.size * np.arange(len(values))[:, None]
    first = values.take(places)
    return first + (position - below) * (values.take(places + 1) - first)


@dataclass(frozen=True)
class Distribution:
    """`mean` and `std` are those of the input itself, but for a truncated normal before the cut."""

    family: Family
    low: float = -math.inf
    high: float = math.inf
    mean: float = math.nan
    std: float = math.nan
    table: tuple[float, ...] = ()  # for a measured input, its values at SCORES

    @property
    def is_bounded(self) -> bool:
        return math.isfinite(self.high - self.low)

    @property
    def log_origin(self) -> float:
        """x₀ if polynomials are to be in log(x − x₀), and NaN if in x.

        Over a range of decades a response is far smoother in the logarithm, and polynomials in a
        lognormal x need not converge at all.
        """
        origin = self.low if math.isfinite(self.low) else 0.0
        is_skewed = self.family == "gamma" and self.std > _SKEWED * (self.mean - origin)
        if self.family == "lognormal" or is_skewed:
            return origin
        if self.table and self.table[0] > 0:
            low, high = self.quantile_at([-3, 3])
        elif self.is_bounded:
            low, high = self.extent()
        else:
            return math.nan
        return 0.0 if 0 < low <= high / _DECADE else math.nan

    @property
    def tolerance(self) -> float:
        """The half-width of a range that is given, or else three standard deviations."""
        return (self.high - self.low) / 2 if self.is_bounded else 3 * self.moments()[1]

    def moments(self) -> tuple[float, float]:
        """The true mean and standard deviation."""
        if self.family in ("normal", "lognormal", "gamma", "beta", "measured"):
            return self.mean, self.std
        x, weights = self.quadrature()
        return weights @ x, math.sqrt(weights @ (x - weights @ x) ** 2)

    def scaled(self, factor: float) -> "Distribution":
        sizes = {key: factor * getattr(self, key) for key in ("low", "high", "mean", "std")}
        return replace(self, **sizes, table=tuple(factor * value for value in self.table))

    def quantile_at(self, z: Sequence[float] | np.ndarray) -> np.ndarray:
        """The values as far out as z is in a standard normal distribution."""
        from scipy.special import ndtr

        return self._between(ndtr(z), ndtr(np.negative(z)))

    def quantile(self, share: np.ndarray) -> np.ndarray:
        return self._between(share, 1 - share)

    def _between(self, below: np.ndarray, above: np.ndarray) -> np.ndarray:
        """The value with these shares of the distribution on its two sides.

        The smaller share is the one used, because a far tail is lost in 1 − share.
        """
        low = self.low
        high = self.high
        mean = self.mean
        std = self.std
        lower = below < above
        origin = low if math.isfinite(low) else 0.0
        if self.family == "uniform":
            return low + below * (high - low)
        from scipy import special  # scipy.stats would add a second to the start of every job

        if self.family == "beta":
            size = ((mean - low) * (high - mean) / std**2 - 1) / (high - low)
            a = size * (mean - low)
            b = size * (high - mean)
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
            below = cut_below + kept * below
            above = cut_above + kept * above
        z = np.where(below < above, special.ndtri(below), -special.ndtri(above))
        if self.family == "measured":
            return np.interp(z, SCORES, self.table)
        if self.family == "lognormal":
            spread = math.log1p((std / (mean - origin)) ** 2)
            return origin + (mean - origin) * np.exp(z * math.sqrt(spread) - spread / 2)
        return np.clip(mean + std * z, low, high)

    def extent(self) -> tuple[float, float]:
        """The bounds or, on a side that has none, the equivalent of five standard deviations."""
        if self.is_bounded:
            return self.low, self.high
        low, high = self.quantile(np.array([FIVE_SIGMA, 1 - FIVE_SIGMA])).tolist()
        return low, high

    def quadrature(self) -> tuple[np.ndarray, np.ndarray]:
        """Nodes and weights that integrate polynomials to about rounding error.

        The trapezoid rule converges exponentially in a standard normal variable, so the nodes are
        the quantiles at even steps of one. That serves every family alike.
        """
        reach = _BOUNDED_REACH if self.is_bounded else _OPEN_REACH
        z = np.arange(-reach, reach, _STEP)
        weights = np.exp(-(z**2) / 2)
        return self.quantile_at(z), weights / weights.sum()
