"""Inputs that move together: a Gaussian copula, with given rank correlations."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cellchaos.uq.distributions import SCORES, Distribution

EDGE = 1e-12  # keeps a share of exactly 0 from becoming an infinite value
_SINGULAR = 1e-9
_LEAST_EIGENVALUE = 1e-4  # of a matrix that is made positive definite
_PROJECTION_ROUNDS = 200


@dataclass(frozen=True, eq=False)
class JointDistribution:
    marginals: tuple[Distribution, ...]
    correlation: np.ndarray  # of the inputs' normal scores

    @cached_property
    def linked(self) -> np.ndarray:
        """The inputs that are correlated with another."""
        return np.flatnonzero(np.count_nonzero(self.correlation, axis=0) > 1)

    @cached_property
    def means(self) -> np.ndarray:
        return np.array([distribution.moments()[0] for distribution in self.marginals])

    def tabled(self) -> np.ndarray:
        """(input, score): each input's values at SCORES."""
        return np.array([distribution.quantile_at(SCORES) for distribution in self.marginals])

    def independent(self) -> "JointDistribution":
        return JointDistribution(self.marginals, np.eye(len(self.marginals)))

    def from_shares(self, shares: np.ndarray) -> np.ndarray:
        """Input values from points (sample, input) that are uniform in the unit cube."""
        shares = shares.clip(EDGE, 1 - EDGE)
        if self.linked.size:
            from scipy.special import ndtr, ndtri

            mixing = np.linalg.cholesky(self.correlation[np.ix_(self.linked, self.linked)])
            scores = ndtri(shares[:, self.linked]) @ mixing.T
            shares[:, self.linked] = ndtr(scores).clip(EDGE, 1 - EDGE)
        columns = zip(self.marginals, shares.T, strict=True)
        return np.column_stack([distribution.quantile(share) for distribution, share in columns])

    def spread_evenly(self, count: int, seed: int) -> np.ndarray:
        """A scrambled Sobol' sequence of samples. `count` is a power of two."""
        from scipy.stats import qmc

        return self.from_shares(qmc.Sobol(len(self.marginals), rng=seed).random(count))


def normal_correlation(ranks: np.ndarray) -> np.ndarray:
    """The correlation of normal scores that has this rank correlation."""
    return np.where(ranks == 1, 1, 2 * np.sin(np.pi * ranks / 6))


def rank_correlation(normal: np.ndarray) -> np.ndarray:
    return 6 / np.pi * np.arcsin(normal / 2)


def nearest_correlation(correlation: np.ndarray) -> np.ndarray:
    """A correlation matrix near this one, with the same zeros, by alternating projections."""
    is_free = correlation != 0
    for _ in range(_PROJECTION_ROUNDS):
        values, vectors = np.linalg.eigh(correlation)
        if values[0] > _LEAST_EIGENVALUE / 2:
            return correlation
        correlation = np.where(is_free, vectors * values.clip(_LEAST_EIGENVALUE) @ vectors.T, 0)
        sizes = np.sqrt(correlation.diagonal())
        correlation = correlation / np.outer(sizes, sizes)
    lacking = _LEAST_EIGENVALUE - np.linalg.eigvalsh(correlation)[0]
    return (correlation + lacking * np.eye(len(correlation))) / (1 + lacking)


def smallest_conflict(correlation: np.ndarray) -> list[int]:
    """Inputs whose correlations cannot hold together, none of them needless. Empty if all can."""

    def conflict(inputs: list[int]) -> bool:
        return bool(np.linalg.eigvalsh(correlation[np.ix_(inputs, inputs)])[0] < _SINGULAR)

    inputs = list(range(len(correlation)))
    if not conflict(inputs):
        return []
    for candidate in list(inputs):
        others = [k for k in inputs if k != candidate]
        if conflict(others):
            inputs = others
    return inputs
