"""A distribution fitted to measurements, with its posterior (after Box and Cox 1964).

A distribution is its quantiles at SCORES. Most are shifted lognormals, which include the normal:

    log(1 + skew · t) / skew  is normal, where t is the value in standard deviations from the mean.

Measurements that reject the whole family get a kernel density estimate.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from cellchaos.uq.distributions import SCORES, Distribution

LATENT_VARIABLES = 3  # of a posterior draw, all standard normal: for its mean, spread and shape
_REJECTED = 0.01  # p-value
_FEWEST_TESTED = 20  # values; fewer can reject no distribution
_MOST_KEPT = 2000  # different values, beyond which they are rounded
_STEPS_PER_STD = 50
# The prior of the skew. 0.3 is a skewness of 0.95.
_PRIOR_OF_NORMAL = 0.4
_PRIOR_OF_LOGNORMAL = 0.2
_PRIOR_STD_OF_SKEW = 0.3
_SKEWS = np.linspace(-1.5, 1.5, 600)
_CLEARLY_LIKELIER = 1.0  # in log likelihood, for the lognormal to replace the normal
_GRID_POINTS = 801
_WEIGHTS = np.exp(-(SCORES**2) / 2) / np.exp(-(SCORES**2) / 2).sum()


def moments(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the standard deviation of distributions (…, score)."""
    mean = values @ _WEIGHTS
    return mean, np.sqrt((values - mean[..., None]) ** 2 @ _WEIGHTS)


@dataclass(frozen=True, eq=False)
class Sample:
    """Measurements, small enough to keep however many they are."""

    values: np.ndarray  # the different ones, rising
    counts: np.ndarray
    mean: float
    std: float

    @classmethod
    def of(cls, measured: np.ndarray) -> Self:
        values, counts = np.unique(measured, return_counts=True)
        if len(values) > _MOST_KEPT:
            step = (
                np.ptp(np.quantile(measured, [0.16, 0.84])) / 2 / _STEPS_PER_STD or measured.std()
            )
            values, counts = np.unique(np.round(measured / step) * step, return_counts=True)
        return cls(values, counts, float(measured.mean()), float(measured.std(ddof=1)))

    @property
    def size(self) -> int:
        return int(self.counts.sum())

    def scaled(self, factor: float) -> "Sample":
        return Sample(factor * self.values, self.counts, factor * self.mean, factor * self.std)

    @cached_property
    def shape(self) -> str:
        """'normal', 'lognormal' or 'smoothed': the first that the values do not reject."""
        if self.values[0] > 0:
            as_normal, as_lognormal = self._log_likelihood(np.array([0.0, self._lognormal_skew]))
            is_likelier = as_lognormal > as_normal + _CLEARLY_LIKELIER
            # A normal distribution of a positive quantity must not reach below 0.
            is_needed = self.mean < 5 * self.std
            if (is_likelier or is_needed) and self._fits(self._lognormal_skew):
                return "lognormal"
        return "normal" if self._fits(0.0) else "smoothed"

    def distribution(self) -> Distribution:
        """With the mean and the standard deviation of the measurements."""
        if self.shape == "smoothed":
            values = self._smoothed(self.counts[None])[0]
            mean, std = moments(values)
            table = self.mean + (values - mean) * self.std / std
        else:
            family = Distribution(self.shape, mean=self.mean, std=self.std)  # type: ignore[arg-type]
            table = family.quantile_at(SCORES)
        return Distribution("measured", mean=self.mean, std=self.std, table=tuple(table.tolist()))

    def posterior_draws(self, latent: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """(draw, score): posterior draws, one for each row of `latent` (draw, variable)."""
        from scipy.special import chdtri, ndtr

        skews = _SKEWS if self.values[0] <= 0 else np.r_[_SKEWS, self._lognormal_skew]
        skews = np.r_[skews, 0.0]
        prior = np.exp(-((_SKEWS / _PRIOR_STD_OF_SKEW) ** 2) / 2)
        prior *= (1 - _PRIOR_OF_NORMAL - _PRIOR_OF_LOGNORMAL) / prior.sum()
        prior = np.r_[
            prior, np.full(len(skews) - len(prior) - 1, _PRIOR_OF_LOGNORMAL), _PRIOR_OF_NORMAL
        ]
        likelihood = self._log_likelihood(skews)
        if not self._fits(skews[likelihood.argmax()]):
            # The Bayesian bootstrap, which assumes no shape.
            return self._smoothed(rng.gamma(self.counts, size=(len(latent), len(self.counts))))

        rising = np.argsort(skews)
        posterior = (prior * np.exp(likelihood - likelihood.max()))[rising].cumsum()
        chosen = skews[rising][posterior.searchsorted(ndtr(latent[:, 2]) * posterior[-1])]
        mean, squares = self._sums(self._transformed(chosen))
        std = np.sqrt(squares / chdtri(self.size - 1, ndtr(latent[:, 1])))
        mean = mean + std * latent[:, 0] / np.sqrt(self.size)
        transformed = mean[:, None] + std[:, None] * SCORES
        return self.mean + self.std * _back_transformed(transformed, chosen[:, None])

    @property
    def _lognormal_skew(self) -> float:
        return self.std / self.mean

    def _transformed(self, skews: np.ndarray) -> np.ndarray:
        """(skew, value): normal, if that skew is the true one. NaN if it cannot be."""
        t = (self.values - self.mean) / self.std
        skews = skews[:, None]
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.where(skews == 0, t, np.log1p(skews * t) / skews)

    def _sums(self, transformed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        mean = transformed @ self.counts / self.size
        return mean, (transformed - mean[:, None]) ** 2 @ self.counts

    def _log_likelihood(self, skews: np.ndarray) -> np.ndarray:
        """With the mean and the spread integrated out, as by Box and Cox (1964)."""
        with np.errstate(invalid="ignore"):
            mean, squares = self._sums(self._transformed(skews))
            found = -(self.size - 1) * (np.log(squares) / 2 + skews * mean)
        return np.where(np.isfinite(found), found, -np.inf)

    def _fits(self, skew: float) -> bool:
        """By skewness and kurtosis, which a coarse gauge hardly changes."""
        if self.size < _FEWEST_TESTED:
            return True
        from scipy.stats import normaltest  # slow to import, and most studies never get here

        transformed = self._transformed(np.array([skew]))[0]
        return bool(normaltest(np.repeat(transformed, self.counts)).pvalue > _REJECTED)

    def _smoothed(self, weights: np.ndarray) -> np.ndarray:
        """For weights (draw, value): kernel estimates, shrunk to the variance of the values."""
        from scipy.special import ndtr, ndtri

        shares = (self.counts.cumsum() - self.counts / 2) / self.size
        low, high = np.interp([0.16, 0.84], shares, self.values)
        # Silverman's rule, but never so narrow that a gauge's steps show.
        width = 0.9 * min(self.std, (high - low) / 2) * self.size**-0.2
        width = max(width, np.diff(self.values).min() / 2)
        around = np.outer(self.values[[0, -1]], np.ones(SCORES.size)) + width * SCORES
        between = np.interp(np.linspace(0, 1, _GRID_POINTS), shares, self.values)
        grid = np.unique(
            np.r_[
                around.ravel(), between, np.linspace(self.values[0], self.values[-1], _GRID_POINTS)
            ]
        )
        weights = weights / weights.sum(axis=1, keepdims=True)
        distance = (grid - self.values[:, None]) / width
        below = weights @ ndtr(distance)
        above = weights @ ndtr(-distance)
        scores = np.where(below < above, ndtri(below), -ndtri(above)).clip(-40, 40)
        distributions = np.array(
            [np.interp(SCORES, np.maximum.accumulate(own), grid) for own in scores]
        )
        mean = (weights @ self.values)[:, None]
        variance = np.sum(weights * (self.values - mean) ** 2, axis=1, keepdims=True)
        return mean + (distributions - mean) * np.sqrt(variance / (variance + width**2))


def _back_transformed(transformed: np.ndarray, skews: np.ndarray) -> np.ndarray:
    largest_exponent = 20
    with np.errstate(invalid="ignore", divide="ignore"):
        skewed = np.expm1(np.minimum(skews * transformed, largest_exponent)) / skews
    return np.where(skews == 0, transformed, skewed)
