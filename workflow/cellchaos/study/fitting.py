"""Fitting one rate's quantities, and judging the fit on the validation samples."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Self

import numpy as np

from cellchaos.errors import CellchaosError
from cellchaos.request.config import FitSettings
from cellchaos.study.gathering import Gathered
from cellchaos.study.storage import read_arrays, write_arrays
from cellchaos.uq.basis import Basis
from cellchaos.uq.cross_validation import MAX_STEPS, held_out_folds
from cellchaos.uq.expansion import Expansion, validation_errors
from cellchaos.uq.modes import pointwise, principal_modes

PROBLEM = np.dtype(
    [
        ("quantity", int),
        ("terms", int),
        ("gamma", float),
        ("gap", float),
        ("grid", float, MAX_STEPS),  # γ, scaled to all samples
        ("error", float, MAX_STEPS),  # held out, over the standard deviation
    ]
)


@dataclass(frozen=True, eq=False)
class Fit:
    coefficients: np.ndarray  # (term, quantity × point)
    relative_error: np.ndarray  # (quantity × point)
    error_over_std: np.ndarray
    problems: np.ndarray  # a PROBLEM for each BPDN problem that was solved

    def write(self, path: str | Path) -> None:
        write_arrays(path, **vars(self))

    @classmethod
    def read(cls, path: str | Path) -> Self:
        return cls(*read_arrays(path, *(field.name for field in fields(cls))))


def fit_curves(
    design: np.ndarray, curves: np.ndarray, settings: FitSettings
) -> tuple[np.ndarray, np.ndarray]:
    """Coefficients (term, quantity × point) and PROBLEMs, for curves (sample, quantity, point)."""
    from cellchaos.uq.regression import fit_bpdn, fit_least_squares  # CVXPY is slow to import

    # Least squares is linear, so modes would only lose what they truncate.
    by_modes = settings.outputs == "modes" and settings.method == "bpdn"
    reduce = principal_modes if by_modes else pointwise
    reductions = [reduce(quantity) for quantity in curves.transpose(1, 0, 2)]
    counts = [len(reduction.shapes) for reduction in reductions]
    scores = np.hstack([reduction.scores for reduction in reductions])

    problems = np.zeros(0, PROBLEM)
    if not scores.size:
        coefficients = np.zeros((design.shape[1], 0))
    elif settings.method == "least_squares":
        if len(design) <= design.shape[1]:
            raise CellchaosError(
                f"least_squares needs more samples than its {design.shape[1]:,} terms, and only "
                f"{len(design):,} have finished. Raise samples, or use bpdn."
            )
        coefficients = fit_least_squares(design, scores)
    else:
        sparse = fit_bpdn(design, scores, held_out_folds(len(design), settings.folds))
        coefficients, problems = sparse.coefficients, np.zeros(sum(counts), PROBLEM)
        problems["quantity"] = np.repeat(np.arange(len(counts)), counts)
        problems["terms"] = np.count_nonzero(coefficients[1:], axis=0) + 1
        problems["gamma"], problems["gap"] = sparse.gamma, sparse.gap
        problems["grid"] = sparse.cross_validation.residual.T * np.sqrt(len(design))
        problems["error"] = sparse.cross_validation.error.T

    parts = np.split(coefficients, np.cumsum(counts)[:-1], axis=1)
    restored = [reduction.restore(part) for reduction, part in zip(reductions, parts, strict=True)]
    return np.hstack(restored), problems


def fit_rate(basis: Basis, gathered: Gathered, settings: FitSettings) -> Fit:
    training = gathered.training
    design = basis.evaluate(training.inputs[~training.failed])
    coefficients, problems = fit_curves(design, training.outputs[~training.failed], settings)
    inputs, outputs = gathered.validation.finished()
    errors = validation_errors(Expansion(basis, coefficients).predict(inputs), outputs)
    return Fit(coefficients, *errors, problems)
