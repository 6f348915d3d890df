"""What the curves leave open: the covariance of a fit's unknowns.

The model's own error is smooth, so it cannot be averaged away, and the fit hides most of it. It is
taken as a random curve along each stretch, as large as it must be to leave the misses that are
seen.
"""

import numpy as np
from scipy.linalg import block_diag

from cellchaos.calibration.levenberg_marquardt import Solution
from cellchaos.calibration.residuals import Residuals

_SMOOTH_OVER = 0.3  # of a stretch
_LEAST_ERROR = 0.001  # V


def covariance(solution: Solution) -> np.ndarray:
    """In units of the priors."""
    parts = solution.problem.parts
    slopes = solution.slopes / solution.error
    curvature = np.linalg.inv(slopes.T @ slopes + np.eye(slopes.shape[1]))
    own_slopes = [slopes[rows] for rows in solution.problem.rows]
    kernels = [_kernel(part) for part in parts]
    passed = sum(each.T @ kernel @ each for each, kernel in zip(own_slopes, kernels, strict=True))
    # What is left of an error of size 1 after the fit, and what is left in fact.
    hidden = 2 * curvature - curvature @ (slopes.T @ slopes) @ curvature
    left = sum(np.trace(kernel) for kernel in kernels) - np.sum(hidden * passed)
    seen = float(solution.point.misses @ solution.point.misses)
    variance = max(seen / left, _LEAST_ERROR**2) / solution.error**2
    return curvature @ (variance * passed + np.eye(len(curvature))) @ curvature


def _kernel(part: Residuals) -> np.ndarray:
    """The covariance of a stretch's weighted residuals, for an error of 1 V."""
    blocks = []
    for kind in np.unique(part.kinds):
        progress = part.progress[part.kinds == kind]
        distance = np.sqrt(3) * np.abs(progress - progress[:, None]) / _SMOOTH_OVER
        blocks.append((1 + distance) * np.exp(-distance))  # Matérn's, of order 3/2
    return block_diag(*blocks) * np.outer(part.shares, part.shares)


def causes(of_knobs: np.ndarray) -> np.ndarray:
    """(knob, cause): how far each moves with independent standard normal causes, largest first."""
    sizes, directions = np.linalg.eigh(of_knobs)
    return (directions * np.sqrt(sizes.clip(0)))[:, ::-1]
