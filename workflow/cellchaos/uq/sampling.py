"""Standard normal numbers by Latin hypercube sampling and by quasi-Monte Carlo."""

import numpy as np
from scipy.special import ndtri

from cellchaos.uq.dependence import EDGE


def stratified_normals(rng: np.random.Generator, count: int, columns: int) -> np.ndarray:
    """(count, columns). Each column holds the same evenly spaced quantiles, in its own order."""
    quantiles = ndtri((np.arange(count) + 0.5) / count)
    return np.column_stack([rng.permutation(quantiles) for _ in range(columns)])


def sobol_normals(rng: np.random.Generator, count: int, columns: int) -> np.ndarray:
    """(count, columns), from a scrambled Sobol' sequence. `count` is a power of two."""
    from scipy.stats import qmc

    return ndtri(qmc.Sobol(columns, rng=rng).random(count).clip(EDGE, 1 - EDGE))


def square_root(covariance: np.ndarray) -> np.ndarray:
    """R with R Rᵀ = covariance, which may be singular, or by rounding a little worse."""
    sizes = np.sqrt(covariance.diagonal().clip(0))
    sizes[sizes == 0] = 1  # for metrics of any size beside each other
    values, vectors = np.linalg.eigh(covariance / np.outer(sizes, sizes))
    # Rounding can flip an eigenvector, and would then change every draw that it is part of.
    leading = np.argmax(np.abs(vectors) > np.abs(vectors).max(axis=0) / 2, axis=0)
    vectors *= np.sign(vectors[leading, np.arange(len(vectors))])
    return sizes[:, None] * vectors * np.sqrt(values.clip(0))
