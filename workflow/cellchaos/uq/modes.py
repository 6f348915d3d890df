"""Principal component analysis of a curve's standardised points."""

from dataclasses import dataclass

import numpy as np

from cellchaos.uq.expansion import is_constant

TRUNCATION = 1e-3  # the most that is dropped at any point, as a share of its standard deviation


@dataclass(frozen=True, eq=False)
class Reduction:
    """outputs ≈ mean + scores @ shapes, with scores of mean 0 and variance 1."""

    mean: np.ndarray  # per output
    scores: np.ndarray  # (sample, problem)
    shapes: np.ndarray  # (problem, output)

    def restore(self, coefficients: np.ndarray) -> np.ndarray:
        """The outputs' coefficients from those of the scores. The first term is the constant."""
        restored = coefficients @ self.shapes
        restored[0] += self.mean
        return restored


def pointwise(outputs: np.ndarray) -> Reduction:
    """One problem for each output that varies."""
    varies = ~is_constant(outputs)
    mean = np.where(varies, outputs.mean(axis=0), outputs[0])
    std = outputs.std(axis=0)
    return Reduction(mean, (outputs - mean)[:, varies] / std[varies], np.diag(std)[varies])


def principal_modes(outputs: np.ndarray) -> Reduction:
    """One problem for each principal component that matters at some point."""
    points = pointwise(outputs)
    if not points.scores.size:
        return points
    left, sizes, right = np.linalg.svd(points.scores, full_matrices=False)
    loadings = sizes[:, None] * right / np.sqrt(len(outputs))
    from_here_on = np.sqrt(np.cumsum(loadings[::-1] ** 2, axis=0)[::-1].max(axis=1))
    kept = from_here_on > TRUNCATION
    scores = left[:, kept] * np.sqrt(len(outputs))
    return Reduction(points.mean, scores, loadings[kept] @ points.shapes)
