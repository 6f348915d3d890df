"""The line's mean and its lots' spread, by a one-way random-effects model (Gelman 2006)."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from cellchaos.line.tested_summary import Summary
from cellchaos.uq.dependence import nearest_correlation
from cellchaos.uq.sampling import stratified_normals

_GRID = np.tan(np.pi / 2 * (np.arange(400) + 0.5) / 400)  # even quantiles of a half-Cauchy prior


class Lots(NamedTuple):
    means: np.ndarray  # (line, column)
    stds: np.ndarray  # (line, column), between lots
    correlation: np.ndarray  # of the columns, between lots


def draw_lots(summary: Summary, count: int, rng: np.random.Generator) -> Lots:
    """For each column by itself."""
    lots, columns = summary.lot_means.shape
    correlation = summary.correlation
    if lots > 1:
        seen = np.nan_to_num(pd.DataFrame(summary.lot_means).corr().to_numpy())
        correlation = seen * (lots - 2) / (lots + 2)  # a few lots show a correlation by chance
        np.fill_diagonal(correlation, 1)
        correlation = nearest_correlation(correlation)
    mean_latent = stratified_normals(rng, count, columns) @ np.linalg.cholesky(correlation).T
    std_latent = stratified_normals(rng, count, columns)
    drawn = [_column(summary, k, mean_latent[:, k], std_latent[:, k]) for k in range(columns)]
    means, stds = np.transpose(drawn, (1, 2, 0))
    return Lots(means, stds, correlation)


def _column(
    summary: Summary, column: int, mean_latent: np.ndarray, std_latent: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    is_there = summary.lot_counts[:, column] > 0
    within = summary.within[column]
    usual = summary.lot_means[is_there, column].mean()
    means = summary.lot_means[is_there, column] - usual
    stds = np.hypot(within, means.std()) * _GRID if len(means) > 1 else np.zeros(1)
    # Lots of one size are alike, and there may be thousands.
    sizes, kind, lots = np.unique(
        summary.lot_counts[is_there, column], return_inverse=True, return_counts=True
    )
    precisions = 1 / (stds[:, None] ** 2 + within**2 / sizes)
    precision = precisions @ lots
    mean = precisions @ np.bincount(kind, means) / precision
    squares = precisions @ np.bincount(kind, means**2) - precision * mean**2
    likelihood = (np.log(precisions) @ lots - np.log(precision) - squares) / 2
    posterior = np.exp(likelihood - likelihood.max()).cumsum()
    chosen = posterior.searchsorted(ndtr(std_latent) * posterior[-1])
    return usual + mean[chosen] + mean_latent / np.sqrt(precision[chosen]), stds[chosen]
