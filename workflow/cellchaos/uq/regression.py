"""Regression of many outputs on a basis, by basis pursuit denoising (BPDN) or least squares."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lstsq, qr

from cellchaos.uq.bpdn import solve_bpdn
from cellchaos.uq.cross_validation import CrossValidation, cross_validate
from cellchaos.uq.path import PENALTY_RATIO, LassoPath

_STEPS_BELOW_BEST = 4  # how far past the folds' best λ all samples may go in search of γ


@dataclass(frozen=True, eq=False)
class SparseFit:
    coefficients: np.ndarray  # (term, output)
    gamma: np.ndarray
    gap: np.ndarray  # relative duality gap on the whole basis
    cross_validation: CrossValidation


def fit_least_squares(design: np.ndarray, outputs: np.ndarray) -> np.ndarray:
    return lstsq(design, outputs, cond=1e-10, lapack_driver="gelsy")[0]


def leave_one_out(design: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """The error of least squares at each sample, had it been left out (PRESS residuals)."""
    leverage = np.sum(qr(design, mode="economic")[0] ** 2, axis=1)
    return residuals / np.maximum(1 - leverage, 1e-6)[:, None]


def fit_bpdn(design: np.ndarray, outputs: np.ndarray, folds: Sequence[np.ndarray]) -> SparseFit:
    """BPDN with a cross-validated γ. The first term of Ψ is the constant, and not penalised."""
    varying = design[:, 1:]
    validation = cross_validate(varying, outputs, folds)
    term_means = varying.mean(axis=0)
    output_means = outputs.mean(axis=0)
    path = LassoPath(varying, outputs, np.arange(len(design)))
    scale = np.sqrt(len(design))
    matrix, targets = _compress((varying - term_means) / scale, (outputs - output_means) / scale)

    lowest = path.largest_penalty * PENALTY_RATIO ** (validation.best_step + _STEPS_BELOW_BEST)
    residuals = _approach(path, matrix, targets, validation.gamma(len(design)) / scale, lowest)
    solutions = [
        solve_bpdn(matrix, target, residual, guess.astype(float))
        for target, residual, guess in zip(targets.T, residuals, path.coefficients, strict=True)
    ]
    coefficients = np.column_stack([solution for solution, _ in solutions])
    return SparseFit(
        coefficients=np.vstack([output_means - term_means @ coefficients, coefficients]),
        gamma=residuals * scale,
        gap=np.array([gap for _, gap in solutions]),
        cross_validation=validation,
    )


def _compress(matrix: np.ndarray, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same residual norms from fewer rows, where there are more samples than terms."""
    terms = matrix.shape[1]
    if len(matrix) <= terms + 1:
        return np.asfortranarray(matrix), targets
    triangle = qr(np.column_stack([matrix, targets]), mode="raw", overwrite_a=True)[1]
    out_of_reach = np.linalg.norm(triangle[terms:, terms:], axis=0)
    compressed = np.asfortranarray(triangle[: terms + 1, :terms])
    return compressed, np.vstack([triangle[:terms, terms:], out_of_reach])


def _approach(
    path: LassoPath, matrix: np.ndarray, targets: np.ndarray, goal: np.ndarray, lowest: np.ndarray
) -> np.ndarray:
    """Move the path to the residuals `goal`, and return them, raised where they are out of reach.

    With more samples than terms, a γ scaled up from the folds can lie below even the residual of
    least squares. The path then stops at the penalty `lowest`, and its residual there serves as γ.
    """
    penalty = path.largest_penalty.copy()
    residual = np.linalg.norm(targets, axis=0)
    active = needed = np.flatnonzero(residual > goal)

    def advance(outputs: np.ndarray, iterations: int) -> None:
        coefficients = path.advance(outputs, penalty[outputs], iterations)
        residual[outputs] = np.linalg.norm(matrix @ coefficients.T - targets[:, outputs], axis=0)

    for _ in range(80):
        ratio = np.clip((goal[active] / residual[active]) ** 1.2, PENALTY_RATIO, 1 / PENALTY_RATIO)
        penalty[active] = np.maximum(penalty[active] * ratio, lowest[active])
        advance(active, 5)
        log_ratio = np.log(residual[active] / goal[active])
        active = active[
            (log_ratio < -0.002) | ((log_ratio > 0.002) & (penalty[active] > lowest[active]))
        ]
        if not active.size:
            break
    advance(needed, 25)
    if len(matrix) <= matrix.shape[1]:
        return goal
    least = np.linalg.norm(matrix @ fit_least_squares(matrix, targets) - targets, axis=0)
    return np.where(goal > least * (1 + 1e-4), goal, np.maximum(residual, least * (1 + 1e-4)))
