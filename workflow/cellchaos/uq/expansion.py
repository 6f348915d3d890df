"""A polynomial chaos expansion, with the Sobol' indices of its coefficients (Sudret 2008)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cellchaos.uq.basis import Basis

_BLOCK = 2**22  # entries of Ψ held at a time
_ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class Expansion:
    basis: Basis
    coefficients: np.ndarray  # (term, output)

    @property
    def mean(self) -> np.ndarray:
        return self.coefficients[0]

    @property
    def variance(self) -> np.ndarray:
        return np.sum(self.coefficients[1:] ** 2, axis=0)

    def sobol(self) -> tuple[np.ndarray, np.ndarray]:
        """First-order and total indices, (input, output); NaN for an output that is constant."""
        involved = self.basis.degrees[1:] > 0
        alone = involved & (involved.sum(axis=1, keepdims=True) == 1)
        shares = self.coefficients[1:] ** 2 / np.where(self.variance > 0, self.variance, np.nan)
        return alone.T @ shares, involved.T @ shares

    def pruned(self, share: float = 0.0) -> "Expansion":
        """Without unused terms, nor the smallest up to a share of each output's variance."""
        coefficients = self.coefficients.copy()
        if share:
            squares = coefficients[1:] ** 2
            rising = np.argsort(squares, axis=0)
            so_far = np.take_along_axis(squares, rising, 0).cumsum(axis=0)
            small = (
                np.take_along_axis(so_far, np.argsort(rising, axis=0), 0) <= share * self.variance
            )
            coefficients[1:][small] = 0
        used = np.any(coefficients != 0, axis=1)
        used[0] = True
        return Expansion(self.basis.subset(used), coefficients[used])

    def outputs(self, columns: slice | list[int]) -> "Expansion":
        return Expansion(self.basis, self.coefficients[:, columns]).pruned()

    def in_basis(self, basis: Basis) -> "Expansion":
        """The same polynomials exactly, in the terms of another basis with the same variables."""
        degrees = self.basis.degrees
        coefficients = self.coefficients
        for k, connection in enumerate(self.basis.connection(basis)):
            # Each term becomes one for every degree of this input up to its own.
            terms, lower = np.nonzero(np.arange(len(connection)) <= degrees[:, [k]])
            parts = connection[degrees[terms, k], lower, None] * coefficients[terms]
            lowered = degrees[terms]
            lowered[:, k] = lower
            degrees, places = np.unique(lowered, axis=0, return_inverse=True)
            coefficients = np.zeros((len(degrees), parts.shape[1]))
            np.add.at(coefficients, places, parts)
        return Expansion(replace(basis, degrees=degrees), coefficients)

    def predict(self, samples: np.ndarray) -> np.ndarray:
        """The outputs at samples (sample, input), as (sample, output)."""
        blocks = np.array_split(
            samples, 1 + len(samples) // max(min(_BLOCK // len(self.coefficients), 4096), 1)
        )
        return np.concatenate([self.basis.evaluate(block) @ self.coefficients for block in blocks])


def side_by_side(expansions: Sequence[Expansion]) -> Expansion:
    """One expansion with the outputs of all. Their bases may differ in their terms only."""
    stacked = np.vstack([expansion.basis.degrees for expansion in expansions])
    degrees, places = np.unique(stacked, axis=0, return_inverse=True)  # the constant comes first
    coefficients = np.zeros((len(degrees), sum(e.coefficients.shape[1] for e in expansions)))
    row = column = 0
    for expansion in expansions:
        terms, outputs = expansion.coefficients.shape
        coefficients[places[row : row + terms], column : column + outputs] = expansion.coefficients
        row = row + terms
        column = column + outputs
    return Expansion(replace(expansions[0].basis, degrees=degrees), coefficients)


def validation_errors(predicted: np.ndarray, true: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Per output: the paper's ‖u − û‖/‖u‖, and the root-mean-square error over the std of u."""
    error = np.sqrt(np.mean((predicted - true) ** 2, axis=0))
    size = np.sqrt(np.mean(true**2, axis=0))
    spread = np.where(is_constant(true), 0.0, true.std(axis=0))
    exact = error <= _ROUNDING * size
    return (
        np.where(exact, 0.0, error / np.where(size > 0, size, np.nan)),
        np.where(exact, 0.0, error / np.where(spread > 0, spread, np.nan)),
    )


def is_constant(outputs: np.ndarray) -> np.ndarray:
    """Per output, whether it varies by no more than rounding error."""
    return np.ptp(outputs, axis=0) <= _ROUNDING * np.abs(outputs).max(axis=0)
