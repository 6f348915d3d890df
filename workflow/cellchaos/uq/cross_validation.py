"""Choosing γ by cross-validation: the paper's Algorithm 1, averaged over folds.

Residuals are handled as root mean squares, γ_r/√N_r. The same root mean square on all N samples is
γ = √(N/N_r) · γ_r, the algorithm's last line.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cellchaos.uq.path import PENALTY_RATIO, LassoPath

MOST_PENALTIES = 30  # by then λ has fallen to the rounding error of single precision
PATIENCE = 3  # steps that the grid must reach past the minimum


@dataclass(frozen=True, eq=False)
class CrossValidation:
    """Arrays (step, output), NaN beyond the end of an output's grid."""

    residual: np.ndarray  # the grid, γ_r/√N_r
    error: np.ndarray  # root mean square on the held-out samples
    held_out_errors: np.ndarray  # (sample, output), at the best step; NaN if never held out

    @property
    def best_step(self) -> np.ndarray:
        return np.nanargmin(self.error, axis=0)

    def gamma(self, samples: int) -> np.ndarray:
        return np.sqrt(samples) * np.take_along_axis(self.residual, self.best_step[None], 0)[0]


def held_out_folds(samples: int, folds: int) -> list[np.ndarray]:
    """A mask per fold. One fold means the paper's single split, which holds out the last tenth."""
    index = np.arange(samples)
    if folds == 1:
        return [index >= samples - max(1, round(samples / 10))]
    return [index % folds == fold for fold in range(min(folds, samples))]


def cross_validate(
    design: np.ndarray, outputs: np.ndarray, folds: Sequence[np.ndarray]
) -> CrossValidation:
    """Lower γ for each output until its held-out error has clearly passed its minimum."""
    paths = [LassoPath(design, outputs, ~held_out) for held_out in folds]
    largest_penalty = np.max([path.largest_penalty for path in paths], axis=0)
    design32 = design.astype(np.float32)
    outputs32 = outputs.astype(np.float32)
    residual, error = np.full((2, len(folds), MOST_PENALTIES, outputs.shape[1]), np.nan)
    active = np.arange(outputs.shape[1])
    latest, held_out_errors = np.full((2, *outputs.shape), np.nan, np.float32)
    for step in range(MOST_PENALTIES):
        penalty = largest_penalty[active] * PENALTY_RATIO**step
        for fold, (path, held_out) in enumerate(zip(paths, folds, strict=True)):
            coefficients = path.advance(active, penalty) if step else path.coefficients
            differences = design32 @ coefficients.T - outputs32[:, active]
            differences -= differences[~held_out].mean(axis=0)
            residual[fold, step, active] = _rms(differences[~held_out])
            error[fold, step, active] = _rms(differences[held_out])
            latest[np.ix_(held_out, active)] = differences[held_out]
        best = np.argmin(np.mean(error[:, : step + 1, active] ** 2, axis=0), axis=0)
        held_out_errors[:, active[best == step]] = latest[:, active[best == step]]
        active = active[step - best < PATIENCE]
        if not active.size:
            break
    return CrossValidation(*_on_common_grid(residual, error), held_out_errors)


def _on_common_grid(residual: np.ndarray, error: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Average the folds at equal γ_r/√N_r; at equal λ their residuals differ a little."""
    grid = np.exp(np.log(residual).mean(axis=0))
    squares = np.zeros_like(grid)
    for fold_residual, fold_error in zip(residual, error, strict=True):
        for output in range(grid.shape[1]):
            traced = np.isfinite(grid[:, output])
            rising = np.minimum.accumulate(fold_residual[traced, output])[::-1]
            errors = fold_error[traced, output][::-1]
            squares[:, output] += np.interp(np.log(grid[:, output]), np.log(rising), errors) ** 2
    return grid, np.where(np.isnan(grid), np.nan, np.sqrt(squares / len(error)))


def _rms(differences: np.ndarray) -> np.ndarray:
    return np.maximum(np.sqrt(np.mean(differences**2, axis=0)), 1e-12)
