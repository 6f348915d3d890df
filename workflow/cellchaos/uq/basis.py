"""Orthonormal polynomials in d inputs, by the Stieltjes procedure (Gautschi 2004)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from cellchaos.uq.distributions import Distribution

Quadrature = tuple[np.ndarray, np.ndarray]  # one input's nodes, and their weights

ADAPTIVE_TERMS = 1000  # the most that an adaptive basis has at one time


def basis_size(inputs: int, order: int) -> int:
    return math.comb(inputs + order, order)


@dataclass(frozen=True, eq=False)
class Basis:
    """Products of each input's polynomials, which follow from

    scale[n] · ψ_{n+1}(x) = (x − shift[n]) · ψ_n(x) − scale[n−1] · ψ_{n−1}(x)

    where x stands for log(x − x₀) if the input has a log origin x₀.
    """

    degrees: np.ndarray  # (term, input); the first term is the constant
    shifts: np.ndarray  # (input, degree)
    scales: (
        np.ndarray
    )  # (input, degree); in stored studies, infinite for degrees that an input lacks
    log_origins: np.ndarray  # per input, or NaN

    @classmethod
    def total_order(
        cls, distributions: Sequence[Distribution], order: int, reach: int = 0
    ) -> "Basis":
        """All terms up to a total order, with recurrences that go on to the degree `reach`."""
        inputs = len(distributions)
        degrees = [
            np.bincount(np.array(factors, dtype=int), minlength=inputs)
            for total in range(order + 1)
            for factors in combinations_with_replacement(range(inputs), total)
        ]
        origins = np.array([each.log_origin for each in distributions])
        recurrences = [
            _recurrence(each.quadrature(), each.log_origin, max(order, reach))
            for each in distributions
        ]
        shifts, scales = np.stack(recurrences, axis=1)
        return cls(np.array(degrees, dtype=np.int8), shifts, scales, origins)

    def orthonormal_for(self, rules: Sequence[Quadrature]) -> "Basis":
        """The same terms in the same variables, orthonormal for other marginal distributions."""
        recurrences = [
            _recurrence(rule, origin, self.shifts.shape[1])
            for rule, origin in zip(rules, self.log_origins, strict=True)
        ]
        shifts, scales = np.stack(recurrences, axis=1)
        return replace(self, shifts=shifts, scales=scales)

    def connection(self, other: "Basis") -> np.ndarray:
        """(input, n, m): the coefficient of the other basis's polynomial m in our polynomial n."""
        order = self.degrees.max(initial=0)
        matrix = np.zeros((len(self.shifts), order + 1, order + 1))
        matrix[:, 0, 0] = 1
        shifts = other.shifts[:, :order]
        scales = other.scales[:, :order]
        for n in range(order):
            present = matrix[:, n]
            grown = -self.shifts[:, n, None] * present
            # Times x, by the other basis's recurrence.
            grown[:, :-1] += shifts * present[:, :-1] + scales * present[:, 1:]
            grown[:, 1:] += scales * present[:, :-1]
            if n:
                grown -= self.scales[:, n - 1, None] * matrix[:, n - 1]
            matrix[:, n + 1] = grown / self.scales[:, n, None]
        return matrix

    def subset(self, terms: np.ndarray) -> "Basis":
        return replace(self, degrees=self.degrees[terms])

    def variables(self, samples: np.ndarray) -> np.ndarray:
        """(sample, input): what the polynomials are in, which for some inputs is a logarithm."""
        x = np.array(samples, float, order="C")
        for k in np.flatnonzero(np.isfinite(self.log_origins)):
            x[:, k] = _logarithm(x[:, k], self.log_origins[k])
        return x

    def univariate(self, samples: np.ndarray) -> np.ndarray:
        """Each input's polynomials at samples (sample, input), as (input, degree, sample)."""
        inputs = len(self.shifts)
        order = self.degrees.max(initial=0)
        x = np.ascontiguousarray(self.variables(samples).T)
        values = np.ones((inputs, order + 1, len(samples)))
        for n in range(order):
            grown = (x - self.shifts[:, n, None]) * values[:, n]
            if n:
                grown -= np.nan_to_num(self.scales[:, n - 1, None], posinf=0) * values[:, n - 1]
            values[:, n + 1] = grown / self.scales[:, n, None]
        return values

    def evaluate(self, samples: np.ndarray) -> np.ndarray:
        """The measurement matrix Ψ, (sample, term), with each term's column contiguous."""
        univariate = self.univariate(samples)
        univariate = univariate.reshape(math.prod(univariate.shape[:2]), len(samples))
        matrix = np.empty((len(self.degrees), len(samples)))
        for row, (first, second, *others) in zip(matrix, self.factors, strict=True):
            np.multiply(univariate[first], univariate[second], out=row)
            for other in others:
                row *= univariate[other]
        return matrix.T

    @cached_property
    def factors(self) -> list[list[int]]:
        """Per term, two or more places among all inputs' polynomials. Place 0 is the constant."""
        places = self.degrees + (int(self.degrees.max(initial=0)) + 1) * np.arange(len(self.shifts))
        found = [row[used > 0].tolist() for row, used in zip(places, self.degrees, strict=True)]
        return [each + [0] * (2 - len(each)) for each in found]


def _logarithm(x: np.ndarray, origin: float) -> np.ndarray:
    return np.log(np.maximum(x - origin, 1e-300))


def _recurrence(rule: Quadrature, origin: float, reach: int) -> np.ndarray:
    """(2, degree): the shifts and the scales."""
    x, weights = rule
    if math.isfinite(origin):
        weights = weights[x > origin]
        x = _logarithm(x[x > origin], origin)
    previous = np.zeros_like(x)
    current = np.ones_like(x)
    scale = 0.0
    recurrence = np.empty((2, reach))
    for n in range(reach):
        shift = weights @ (x * current**2)
        grown = (x - shift) * current - scale * previous
        scale = math.sqrt(weights @ grown**2)
        previous = current
        current = grown / scale
        recurrence[:, n] = shift, scale
    return recurrence
