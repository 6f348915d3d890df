"""Shapley effects: shares of the variance that add up to 1 even when inputs are correlated.

Song, Nelson and Staum (2016); Iooss and Prieur (2019). An input's effect is the variance that
knowing it removes, on average over the orders in which the inputs could become known.
"""

import numpy as np

from cellchaos.uq.dependence import EDGE, JointDistribution
from cellchaos.uq.distributions import tabled_at
from cellchaos.uq.expansion import Expansion

ORDERS = 64  # orders of the inputs, each also reversed; and samples for each
ROWS = 256
_PRUNED = 1e-4  # of each output's variance


def shapley_variances(
    expansion: Expansion, distribution: JointDistribution, seed: int
) -> np.ndarray:
    """(input, output). Each column adds up to that output's variance."""
    if not distribution.linked.size:  # each term's variance is split evenly among its inputs
        involved = expansion.basis.degrees[1:] > 0
        return (involved / involved.sum(axis=1, keepdims=True)).T @ expansion.coefficients[1:] ** 2
    from scipy.special import ndtri
    from scipy.stats import qmc

    expansion = expansion.pruned(_PRUNED)
    count = len(distribution.marginals)
    values = distribution.tabled()
    rng = np.random.default_rng(seed)
    points = qmc.Sobol(2 * count, rng=seed)
    removed = np.zeros((count, expansion.coefficients.shape[1]))
    for _ in range(ORDERS):
        first, second = np.hsplit(ndtri(points.random(ROWS).clip(EDGE, 1 - EDGE)), 2)
        forward = rng.permutation(count)
        for order in (forward, forward[::-1]):
            # The first k latent variables fix the first k inputs. The rest are drawn given those.
            kept = np.tri(count + 1, count, -1, bool)[:, None]
            latent = np.where(kept, first[:, order], second[:, order])
            scores = (
                latent.reshape(-1, count)
                @ np.linalg.cholesky(distribution.correlation[order][:, order]).T
            )
            samples = tabled_at(values, scores.T[np.argsort(order)]).T
            outputs = expansion.predict(samples).reshape(count + 1, ROWS, -1)
            remaining = np.mean((outputs - outputs[-1]) ** 2, axis=1) / 2
            removed[order] -= np.diff(remaining, axis=0)
    return np.maximum(removed / (2 * ORDERS), 0)
