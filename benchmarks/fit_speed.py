"""The whole fit with cross-validation, per output, beside spgl1 and plain CVXPY.

./run python benchmarks/fit_speed.py

cellchaos fits all outputs of the paper's study at 1C, point by point. The peers get the same folds
and the same grid of γ, for a sample of those outputs.
"""

from one_thread import REPOSITORY  # isort: split

import logging
import os
import time
from pathlib import Path

import cvxpy as cp
import numpy as np
import pandas as pd
from spgl1 import spg_bpdn

from cellchaos.config.definition import define_study
from cellchaos.reproduction.samples import solve_all
from cellchaos.study.fitting import fit_groups
from cellchaos.uq.cross_validation import held_out_folds
from cellchaos.uq.expansion import is_constant
from cellchaos.uq.modes import pointwise
from cellchaos.uq.regression import fit_bpdn

SPGL1_OUTPUTS = 14
CVXPY_SOLVES = 3  # of one output: its whole cross-validation would take an hour


def plain_cvxpy(design: np.ndarray, output: np.ndarray, gamma: float) -> None:
    alpha = cp.Variable(design.shape[1])
    cp.Problem(cp.Minimize(cp.norm1(alpha)), [cp.norm2(design @ alpha - output) <= gamma]).solve(
        cp.SCS
    )


def centred(design: np.ndarray, output: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return design[:, 1:] - design[:, 1:].mean(axis=0), output - output.mean()


def with_constant(design: np.ndarray, output: np.ndarray, alpha: np.ndarray) -> np.ndarray:
    return np.r_[np.mean(output - design[:, 1:] @ alpha), alpha]


def spgl1_fit(design: np.ndarray, output: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """Algorithm 1 over five folds. `grid` holds γ/√N."""
    squares = np.zeros(grid.size)
    for held_out in held_out_folds(len(design), 5):
        kept = design[~held_out], output[~held_out]
        problem = centred(*kept)
        for step, residual in enumerate(grid):
            alpha = spg_bpdn(*problem, residual * np.sqrt(np.sum(~held_out)))[0]
            errors = design[held_out] @ with_constant(*kept, alpha) - output[held_out]
            squares[step] += errors @ errors
    gamma = grid[squares.argmin()] * np.sqrt(len(design))
    return with_constant(design, output, spg_bpdn(*centred(design, output), gamma)[0])


def main() -> None:
    logging.getLogger("spgl1").setLevel(logging.CRITICAL)
    os.chdir(REPOSITORY)
    study = define_study(Path("config/config.yaml"))
    samples = np.vstack([study.draw(name, range(1000)) for name in ("training", "validation")])
    curves = solve_all(study, 1.0, samples, np.linspace(4.0, 2.8, 50))
    outputs = pointwise(curves.reshape(2000, -1)).scores
    design, held_design = np.split(study.basis(3).evaluate(samples), 2)
    outputs, held_outputs = np.split(outputs, 2)
    count = np.sum(~is_constant(outputs))

    started = time.perf_counter()
    fit = fit_bpdn(design, outputs, held_out_folds(1000, 5))
    seconds = {"cellchaos, pointwise": (time.perf_counter() - started) / count}
    started = time.perf_counter()
    fit_groups(study.basis(3), samples[:1000], list(curves[:1000].swapaxes(0, 1)), study.config.fit)
    seconds["cellchaos, modes"] = (time.perf_counter() - started) / count

    chosen = np.linspace(0, count - 1, SPGL1_OUTPUTS).astype(int)
    grids = [grid[np.isfinite(grid)] for grid in fit.cross_validation.residual.T]
    started = time.perf_counter()
    theirs = np.column_stack([spgl1_fit(design, outputs[:, k], grids[k]) for k in chosen])
    seconds[f"spgl1, {SPGL1_OUTPUTS} outputs"] = (time.perf_counter() - started) / SPGL1_OUTPUTS

    middle = chosen[SPGL1_OUTPUTS // 2]
    kept = ~held_out_folds(1000, 5)[0]
    started = time.perf_counter()
    for residual in np.quantile(grids[middle], (np.arange(CVXPY_SOLVES) + 0.5) / CVXPY_SOLVES):
        plain_cvxpy(*centred(design[kept], outputs[kept, middle]), residual * np.sqrt(kept.sum()))
    per_solve = (time.perf_counter() - started) / CVXPY_SOLVES
    solves = 5 * grids[middle].size + 1
    seconds[f"plain CVXPY, from {CVXPY_SOLVES} of {solves} solves"] = per_solve * solves

    table = pd.DataFrame({"seconds per output": seconds})
    table["times ours"] = table["seconds per output"] / seconds["cellchaos, pointwise"]
    print(f"{count} outputs, 1,000 samples, 1,540 terms, 5 folds\n\n{table.round(3).to_string()}\n")
    ours, peers = (
        np.linalg.norm(held_design @ coefficients - held_outputs[:, chosen], axis=0)
        for coefficients in (fit.coefficients[:, chosen], theirs)
    )
    low, median, high = np.quantile(ours / peers, [0, 0.5, 1])
    print(f"Our validation error over spgl1's: median {median:.3f}, from {low:.3f} to {high:.3f}")
    print(f"Largest duality gap: {fit.gap.max():.1e}")


if __name__ == "__main__":
    main()
