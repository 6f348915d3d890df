"""Shapley effects: shares of the variance that add up to 1 even when inputs are correlated.

Song, Nelson and Staum (2016); Iooss and Prieur (2019). An input's effect is the variance that
knowing it removes, on average over the orders in which the inputs could become known.
"""

import numpy as np

from cellchaos.uq.dependence import JointLaw
from cellchaos.uq.expansion import Expansion

ORDERS, ROWS = 64, 256  # orders of the inputs, each also reversed; and samples for each
_SCORES = np.linspace(-7, 7, 4097)


def shapley_variances(expansion: Expansion, law: JointLaw, seed: int) -> np.ndarray:
    """(input, output). Each column adds up to that output's variance."""
    if not law.linked.size:  # each term's variance is split evenly among its inputs
        involved = expansion.basis.degrees[1:] > 0
        return (involved / involved.sum(axis=1, keepdims=True)).T @ expansion.coefficients[1:] ** 2
    from scipy.special import ndtri
    from scipy.stats import qmc

    expansion, count = expansion.pruned(1e-4), len(law.marginals)
    values = [marginal.quantile_at(_SCORES) for marginal in law.marginals]
    rng, points = np.random.default_rng(seed), qmc.Sobol(2 * count, rng=seed)
    removed = np.zeros((count, expansion.coefficients.shape[1]))
    for _ in range(ORDERS):
        first, second = np.hsplit(ndtri(points.random(ROWS).clip(1e-12, 1 - 1e-12)), 2)
        forward = rng.permutation(count)
        for order in (forward, forward[::-1]):
            # Keeping the first k causes keeps the first k inputs, and draws the rest given those.
            kept = np.tri(count + 1, count, -1, bool)[:, None]
            causes = np.where(kept, first[:, order], second[:, order])
            scores = (
                causes.reshape(-1, count) @ np.linalg.cholesky(law.correlation[order][:, order]).T
            )
            columns = scores.T[np.argsort(order)]
            samples = np.column_stack(
                [_between(z, x) for z, x in zip(columns, values, strict=True)]
            )
            outputs = expansion.predict(samples).reshape(count + 1, ROWS, -1)
            remaining = np.mean((outputs - outputs[-1]) ** 2, axis=1) / 2
            removed[order] -= np.diff(remaining, axis=0)
    return np.maximum(removed / (2 * ORDERS), 0)


def _between(scores: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Linear interpolation on the even grid, which is far quicker than quantiles or a search."""
    position = ((scores - _SCORES[0]) / (_SCORES[1] - _SCORES[0])).clip(0, _SCORES.size - 2)
    below = position.astype(int)
    return values[below] + (position - below) * np.diff(values)[below]
