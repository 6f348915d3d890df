"""Variance components: the posterior of the spreads, from the tested cells' Wishart likelihood.

Over a line's small spreads the metrics are nearly linear in the inputs. Each column is then a sum
of normal components: the inputs, for each metric a scatter that no input explains, and its gauge's
error. All is in units of the columns' own standard deviations.
"""

from typing import NamedTuple

import numpy as np

from cellchaos.line.tested_summary import Patterns
from cellchaos.uq.sequential_monte_carlo import draw_posterior

# The prior of the unexplained scatter is 0.3 of what the guesses give, within a factor of 19.
_USUAL_UNEXPLAINED = 0.3
_UNEXPLAINED_LOG_STD = 1.5
_LEAST_GUESS = 0.3  # of the measured spread, for a metric that the inputs hardly move
_SHARED_SCATTER = 0.3  # how much of one metric's unexplained scatter another may share
_ROUNDING = 1e-4  # variance, which keeps two columns that move as one from being singular


class Spreads(NamedTuple):
    factors: np.ndarray  # (line, input): the true spread over the given one
    unexplained: np.ndarray  # (line, metric, component)


class VarianceComponents:
    """The unexplained scatters count as further inputs, each of which moves just its own metric."""

    def __init__(
        self,
        patterns: Patterns,
        jacobian: np.ndarray,
        correlation: np.ndarray,
        log_stds: np.ndarray,
        gauges: np.ndarray,
        metrics: int,
    ) -> None:
        """`jacobian` (column, input) is per given spread. `log_stds` are the spreads' priors."""
        columns, inputs = jacobian.shape
        guessed = np.sqrt(np.diag(jacobian @ correlation @ jacobian.T))[:metrics]
        usual = _USUAL_UNEXPLAINED * guessed.clip(_LEAST_GUESS, 1)
        self._inputs = inputs
        self._patterns = patterns
        self._jacobian = np.hstack([jacobian, np.eye(columns, metrics)])
        self._usual = np.r_[np.ones(inputs), usual]
        self._log_stds = np.r_[log_stds, np.full(metrics, _UNEXPLAINED_LOG_STD)]
        self._mixing = np.eye(inputs + metrics)
        self._mixing[:inputs, :inputs] = np.linalg.cholesky(correlation)
        self._shared = tuple(inputs + places for places in np.tril_indices(metrics, -1))
        self._is_paired = patterns.has[:, :, None] & patterns.has[:, None, :]
        # A column that a pattern lacks stands apart, with a variance of 1.
        self._diagonals = np.where(patterns.has, gauges**2 + _ROUNDING, 1)[:, :, None] * np.eye(
            columns
        )
        self._unknowns = inputs + metrics + len(self._shared[0])

    def draw_spreads(self, count: int, rng: np.random.Generator) -> Spreads:
        points = draw_posterior(self._likelihood, rng.standard_normal((count, self._unknowns)), rng)
        sizes, mixing = self._components(points)
        inputs = self._inputs
        return Spreads(sizes[:, :inputs], (sizes[:, :, None] * mixing)[:, inputs:, inputs:])

    def _components(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Their sizes (draw, component), and their mixing (draw, component, latent)."""
        count = len(self._usual)
        mixing = np.tile(self._mixing, (len(points), 1, 1))
        mixing[:, self._shared[0], self._shared[1]] = _SHARED_SCATTER * points[:, count:]
        return self._usual * np.exp(self._log_stds * points[:, :count]), mixing

    def _likelihood(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        sizes, mixing = self._components(points)
        scaled = self._jacobian * sizes[:, None, :]
        root = scaled @ mixing
        covariance = (root @ root.mT)[:, None] * self._is_paired + self._diagonals
        inverse = np.linalg.inv(covariance)
        ratio = inverse @ self._patterns.covariances
        deviance = np.linalg.slogdet(covariance)[1] + np.trace(ratio, axis1=2, axis2=3)
        by_covariance = (ratio @ inverse - inverse) * self._is_paired
        by_root = np.einsum("p,dpij->dij", self._patterns.degrees, by_covariance) @ root
        by_mixing = scaled.mT @ by_root
        by_sizes = self._log_stds * np.einsum("dij,dij->di", by_mixing, mixing)
        by_shared = _SHARED_SCATTER * by_mixing[:, self._shared[0], self._shared[1]]
        return -deviance @ self._patterns.degrees / 2, np.hstack([by_sizes, by_shared])
