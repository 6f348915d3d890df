"""95% intervals for total Sobol' indices, from cross-validation residuals (the delta method).

With f the centred fit, V its variance, fᵢ its terms in input i and r the residuals, an index T is
off by 2 E[r (fᵢ − T f)] / V to first order. The interval holds that mean with its sampling error.
The variance that the fit leaves unexplained may belong to the input or not, and widens it each way.
"""

import numpy as np
from scipy.special import stdtrit

from cellchaos.uq.confidence_level import INTERVAL
from cellchaos.uq.expansion import Expansion


def total_intervals(
    expansion: Expansion, design: np.ndarray, residuals: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(input, output) twice. `residuals` (sample, output) are fit − truth, or NaN."""
    held_out = np.isfinite(residuals).all(axis=1)
    count = len(design)
    design = design[held_out]
    residuals = residuals[held_out]
    total = expansion.sobol()[1]
    coefficients = expansion.coefficients
    variance = np.where(expansion.variance > 0, expansion.variance, np.nan)
    centred = design[:, 1:] @ coefficients[1:]
    spare = np.maximum(
        count - np.count_nonzero(coefficients, axis=0), count / 4
    )  # samples over terms
    shift, scatter = np.zeros((2, *total.shape))
    for k, involved in enumerate(expansion.basis.degrees.T > 0):
        own = design[:, involved] @ coefficients[involved]
        influence = -2 * residuals * (own - total[k] * centred) / variance
        shift[k] = influence.mean(axis=0)
        scatter[k] = _quantile(influence - shift[k]) * influence.std(axis=0) / spare**0.5
    unexplained = np.mean(residuals**2, axis=0)
    unexplained = unexplained / (unexplained + variance)
    low = total + np.minimum(shift, 0) - scatter - unexplained * total
    high = total + np.maximum(shift, 0) + scatter + unexplained * (1 - total)
    return low.clip(0, 1), high.clip(0, 1)


def _quantile(centred: np.ndarray) -> np.ndarray:
    """Student's t. A few samples in the corners make most of the error, and so few count."""
    squares = centred**2
    effective = squares.sum(axis=0) ** 2 / (np.sum(squares**2, axis=0) + 1e-300)
    return stdtrit(np.maximum(np.nan_to_num(effective), 2), INTERVAL[1])
