"""The covariance of a fit: Laplace's approximation, as a sandwich around correlated model error.

The model's own error is smooth, so it cannot be averaged away, and the fit hides most of it. It is
taken as a Gaussian process along each segment, as large as it must be to leave the residuals that
are seen (a model discrepancy, as in Kennedy and O'Hagan, J. R. Stat. Soc. B 63, 2001).
"""

import numpy as np
from scipy.linalg import block_diag

from cellchaos.calibration.levenberg_marquardt import Solution
from cellchaos.calibration.residuals import Residuals

_SMOOTH_OVER = 0.3  # of a segment
_LEAST_ERROR = 0.001  # V


def covariance(solution: Solution) -> np.ndarray:
    """In units of the priors."""
    parts = solution.problem.parts
    jacobian = solution.jacobian / solution.error
    information = jacobian.T @ jacobian
    prior = np.eye(len(information))
    laplace_covariance = np.linalg.inv(information + prior)
    blocks = [jacobian[rows] for rows in solution.problem.rows]
    kernels = [_kernel(part) for part in parts]
    # The covariance of the gradient, under a model error of size 1.
    of_gradient = sum(each.T @ kernel @ each for each, kernel in zip(blocks, kernels, strict=True))
    # The sum of squares that the fit would leave of such an error, and what it has left in fact.
    absorbed = 2 * laplace_covariance - laplace_covariance @ information @ laplace_covariance
    expected = sum(np.trace(kernel) for kernel in kernels) - np.sum(absorbed * of_gradient)
    seen = float(solution.point.residuals @ solution.point.residuals)
    variance = max(seen / expected, _LEAST_ERROR**2) / solution.error**2
    return laplace_covariance @ (variance * of_gradient + prior) @ laplace_covariance


def _kernel(part: Residuals) -> np.ndarray:
    """The covariance of a segment's weighted residuals, for an error of 1 V."""
    blocks = []
    for kind in np.unique(part.kinds):
        progress = part.progress[part.kinds == kind]
        distance = np.sqrt(3) * np.abs(progress - progress[:, None]) / _SMOOTH_OVER
        blocks.append((1 + distance) * np.exp(-distance))  # Matérn's, of order 3/2
    return block_diag(*blocks) * np.outer(part.shares, part.shares)


def latent_loadings(of_parameters: np.ndarray) -> np.ndarray:
    """(parameter, latent): how far each moves with standard normal variables, largest first."""
    variances, directions = np.linalg.eigh(of_parameters)
    return (directions * np.sqrt(variances.clip(0)))[:, ::-1]
