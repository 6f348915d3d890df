"""Polynomials of total order p in d inputs, orthonormal for the inputs' own distributions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

import numpy as np

from cellchaos.uq.distributions import Distribution


def basis_size(inputs: int, order: int) -> int:
    return math.comb(inputs + order, order)


@dataclass(frozen=True, eq=False)
class Basis:
    """Products of each input's polynomials, which follow from

    scale[n] · ψ_{n+1}(x) = (x − shift[n]) · ψ_n(x) − scale[n−1] · ψ_{n−1}(x)
    """

    degrees: np.ndarray  # (term, input); the first term is the constant
    shifts: np.ndarray  # (input, order); the first column holds the means
    scales: np.ndarray  # (input, order); the first column holds the standard deviations

    @classmethod
    def total_order(cls, distributions: Sequence[Distribution], order: int) -> "Basis":
        inputs = len(distributions)
        degrees = [
            np.bincount(np.array(factors, dtype=int), minlength=inputs)
            for total in range(order + 1)
            for factors in combinations_with_replacement(range(inputs), total)
        ]
        shifts, scales = np.stack([_recurrence(law, order) for law in distributions], axis=1)
        return cls(np.array(degrees, dtype=np.int8), shifts, scales)

    def subset(self, terms: np.ndarray) -> "Basis":
        return replace(self, degrees=self.degrees[terms])

    def univariate(self, samples: np.ndarray) -> np.ndarray:
        """Each input's polynomials at samples (sample, input), as (input, degree, sample)."""
        inputs, order = self.shifts.shape
        values = np.ones((inputs, order + 1, len(samples)))
        for n in range(order):
            grown = (samples.T - self.shifts[:, n, None]) * values[:, n]
            if n:
                grown -= self.scales[:, n - 1, None] * values[:, n - 1]
            values[:, n + 1] = grown / self.scales[:, n, None]
        return values

    def evaluate(self, samples: np.ndarray) -> np.ndarray:
        """The measurement matrix Ψ, (sample, term), with each term's column contiguous."""
        univariate = self.univariate(samples)
        matrix = np.ones((len(self.degrees), len(samples)))
        for term, k in zip(*np.nonzero(self.degrees), strict=True):
            matrix[term] *= univariate[k, self.degrees[term, k]]
        return matrix.T


def _recurrence(distribution: Distribution, order: int) -> np.ndarray:
    """Shifts and scales by the Stieltjes procedure."""
    x, weights = distribution.quadrature()
    previous, current, scale = np.zeros_like(x), np.ones_like(x), 0.0
    recurrence = np.empty((2, order))
    for n in range(order):
        shift = weights @ (x * current**2)
        grown = (x - shift) * current - scale * previous
        scale = math.sqrt(weights @ grown**2)
        previous, current = current, grown / scale
        recurrence[:, n] = shift, scale
    return recurrence
