"""Inputs that move together: a Gaussian copula, with given rank correlations."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cellchaos.uq.distributions import Distribution

_EDGE = 1e-12  # keeps a share of exactly 0 from becoming an infinite value
_SINGULAR = 1e-9


@dataclass(frozen=True, eq=False)
class JointLaw:
    marginals: tuple[Distribution, ...]
    correlation: np.ndarray  # of the inputs' normal scores

    @cached_property
    def linked(self) -> np.ndarray:
        """The inputs that are correlated with another."""
        return np.flatnonzero(np.count_nonzero(self.correlation, axis=0) > 1)

    @cached_property
    def means(self) -> np.ndarray:
        return np.array([law.moments()[0] for law in self.marginals])

    def independent(self) -> "JointLaw":
        return JointLaw(self.marginals, np.eye(len(self.marginals)))

    def from_shares(self, shares: np.ndarray) -> np.ndarray:
        """Input values from points (sample, input) that are uniform in the unit cube."""
        shares = shares.clip(_EDGE, 1 - _EDGE)
        if self.linked.size:
            from scipy.special import ndtr, ndtri

            mixing = np.linalg.cholesky(self.correlation[np.ix_(self.linked, self.linked)])
            scores = ndtri(shares[:, self.linked]) @ mixing.T
            shares[:, self.linked] = ndtr(scores).clip(_EDGE, 1 - _EDGE)
        columns = zip(self.marginals, shares.T, strict=True)
        return np.column_stack([law.quantile(share) for law, share in columns])

    def spread_evenly(self, count: int, seed: int) -> np.ndarray:
        """A scrambled Sobol' sequence of samples. `count` is a power of two."""
        from scipy.stats import qmc

        return self.from_shares(qmc.Sobol(len(self.marginals), rng=seed).random(count))

    def tightened(self, samples: np.ndarray, factors: np.ndarray) -> np.ndarray:
        """The samples with each input's distance from its mean multiplied by its factor."""
        return samples + (factors - 1) * (samples - self.means)


def normal_correlation(ranks: np.ndarray) -> np.ndarray:
    """The correlation of normal scores that has this rank correlation."""
    return np.where(ranks == 1, 1, 2 * np.sin(np.pi * ranks / 6))


def smallest_conflict(correlation: np.ndarray) -> list[int]:
    """Inputs whose correlations cannot hold together, none of them needless. Empty if all can."""

    def conflict(inputs: list[int]) -> bool:
        return bool(np.linalg.eigvalsh(correlation[np.ix_(inputs, inputs)])[0] < _SINGULAR)

    inputs = list(range(len(correlation)))
    if not conflict(inputs):
        return []
    for candidate in list(inputs):
        if conflict(others := [k for k in inputs if k != candidate]):
            inputs = others
    return inputs
