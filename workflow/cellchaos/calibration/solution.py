"""A point of the problem with its Jacobian, and Laplace's approximation of the posterior there.

Some unknowns come in groups that share a variance, such as the RBFs of one curve and the files'
capacities. Those variances, and the size of the model's error, are estimated by empirical Bayes
(MacKay, Neural Computation 4, 1992). So a file that is far off may be bent more than one that is
near, and cells that disagree widen the scatter.
"""

from typing import NamedTuple, Self

import numpy as np

from cellchaos.calibration.problem import Point, Problem

_PRIOR_COUNT = 3.0  # as so many values does a group's usual variance count
_PRIOR_MEASUREMENTS = 8.0  # as so many does the usual error count
# The fit absorbs most of the model's error. Real cells leave a tenth to a third of its variance.
_HIDDEN = 20.0
_LEAST_ERROR_VARIANCE = 0.6  # over the usual one


class Solution(NamedTuple):
    problem: Problem
    point: Point
    jacobian: np.ndarray  # (residual, unknown)
    variances: np.ndarray  # of each unknown's prior, over its usual one
    error_variance: float = 1.0  # of the model's error, over its usual one

    @property
    def theta(self) -> dict[str, float]:
        return self.problem.theta(self.point.unknowns)

    @property
    def covariance(self) -> np.ndarray:
        """Of the unknowns."""
        information = self.jacobian.T @ self.jacobian / self.error_variance
        return np.linalg.inv(information + np.diag(1 / self.variances))

    def cost(self, point: Point) -> float:
        """Twice the negative logarithm of the posterior, with the problem's limits."""
        beyond = self.problem.limits.excess(point.unknowns)
        misfit = point.residuals @ point.residuals / self.error_variance
        return float(misfit + (point.unknowns**2 / self.variances).sum() + beyond @ beyond)

    def with_estimated_variances(self) -> Self:
        identified = 1 - self.covariance.diagonal() / self.variances
        variances = self.variances.copy()
        for group in self.problem.groups:
            values = self.point.unknowns[group.places]
            count = _PRIOR_COUNT + identified[group.places].sum()
            variances[group.places] = max((_PRIOR_COUNT + values @ values) / count, group.least)
        left = max(self.problem.measurements - identified.sum(), 1)
        error_variance = _error_variance(float(self.point.residuals @ self.point.residuals), left)
        return self._replace(variances=variances, error_variance=error_variance)


def _error_variance(squares: float, degrees_of_freedom: float) -> float:
    """Larger residuals raise it at once. To lower it they must be many, and far smaller."""
    lowered = (_PRIOR_MEASUREMENTS + _HIDDEN * squares) / (_PRIOR_MEASUREMENTS + degrees_of_freedom)
    return max(squares / degrees_of_freedom, min(lowered, 1.0), _LEAST_ERROR_VARIANCE)
