"""Fitting one test's outputs, and judging the fit on the validation samples."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from cellchaos.config.config_sections import FitSettings
from cellchaos.config.definition import Study
from cellchaos.config.limits import fewest_samples
from cellchaos.config.specs import per_area_unit
from cellchaos.study.gathering import Gathered
from cellchaos.study.storage import read_arrays, write_arrays
from cellchaos.uq.adaptive import grow_basis, starting_basis
from cellchaos.uq.basis import Basis
from cellchaos.uq.cross_validation import MOST_PENALTIES, held_out_folds
from cellchaos.uq.expansion import Expansion, side_by_side, validation_errors
from cellchaos.uq.intervals import total_intervals
from cellchaos.uq.modes import Reduction, pointwise, principal_modes

PROBLEM = np.dtype(
    [
        ("group", int),  # the place of its quantity, or of its metric after all quantities
        ("terms", int),
        ("gamma", float),
        ("gap", float),
        ("grid", float, MOST_PENALTIES),  # γ, scaled to all samples
        ("error", float, MOST_PENALTIES),  # held out, over the standard deviation
    ]
)


@dataclass(frozen=True, eq=False)
class Fit:
    """The outputs are the points of each curve, and then the metrics."""

    expansion: Expansion
    total_interval: np.ndarray  # (2, input, output)
    relative_error: np.ndarray  # per output
    error_over_std: np.ndarray
    problems: np.ndarray  # a PROBLEM for each BPDN problem that was solved

    def write(self, path: str | Path) -> None:
        arrays = {field.name: getattr(self, field.name) for field in fields(self)[1:]}
        basis = asdict(self.expansion.basis)
        write_arrays(path, coefficients=self.expansion.coefficients, **basis, **arrays)

    @classmethod
    def read(cls, path: str | Path) -> Self:
        basis = Basis(*read_arrays(path, *(field.name for field in fields(Basis))))
        coefficients, *rest = read_arrays(path, "coefficients", *(f.name for f in fields(cls)[1:]))
        return cls(Expansion(basis, coefficients), *rest)


class Fitted(NamedTuple):
    expansion: Expansion
    total_interval: np.ndarray
    problems: np.ndarray


def fit_test(study: Study, order: int, gathered: Gathered) -> Fit:
    settings = study.config.fit
    inputs, outputs = gathered.training.finished()
    adapts = settings.basis == "adaptive"
    basis = starting_basis(list(study.inputs.values())) if adapts else study.basis(order)
    too_few = len(inputs) < fewest_samples(study.config, len(basis.degrees))
    if too_few or gathered.validation.failed.all() or gathered.nominal.failed.any():
        # The rule `screen` stops such a study, once it can list the failures of all tests.
        nothing = Expansion(basis, np.zeros((len(basis.degrees), 0)))
        return Fit(nothing, np.zeros(0), np.zeros(0), np.zeros(0), np.zeros(0, PROBLEM))

    quantities, points = gathered.coordinates.shape
    edges = np.cumsum([points] * quantities + [1] * gathered.metric_names.size)
    expansion, interval, problems = fit_groups(
        basis, inputs, np.hsplit(outputs, edges[:-1]), settings
    )
    if quantities:  # the final capacity is also the first metric, whose own fit is the better
        final = points - 1
        metric = quantities * points
        scale = per_area_unit(study.cell.area).scale
        expansion.coefficients[:, final] = expansion.coefficients[:, metric] / scale
        interval[..., final] = interval[..., metric]
    inputs, outputs = gathered.validation.finished()
    return Fit(
        expansion, interval, *validation_errors(expansion.predict(inputs), outputs), problems
    )


def fit_groups(
    basis: Basis, inputs: np.ndarray, groups: Sequence[np.ndarray], settings: FitSettings
) -> Fitted:
    """Each group (sample, output) is a curve or a metric. An adaptive basis grows for each."""
    # Least squares is linear, so modes would only lose what they truncate.
    by_modes = settings.outputs == "modes" and settings.method == "bpdn"
    reductions = [(principal_modes if by_modes else pointwise)(group) for group in groups]
    if settings.basis == "total_order":
        return _fit_together(basis, inputs, reductions, settings, np.zeros(len(groups)))
    parts = []
    for number, (group, reduction) in enumerate(zip(groups, reductions, strict=True)):
        modes = principal_modes(group)
        own = basis
        error = 0.0
        if modes.scores.size:
            weights = np.abs(modes.shapes / (group.std(axis=0) + 1e-300)).max(axis=1)
            own, errors = grow_basis(basis, inputs, modes.scores, weights)
            error = float(np.linalg.norm(errors[:, None] * modes.shapes))
        parts.append(_fit_together(own, inputs, [reduction], settings, np.array([error])))
        parts[-1].problems["group"] = number
    expansions, intervals, problems = zip(*parts, strict=True)
    return Fitted(side_by_side(expansions), np.dstack(intervals), np.concatenate(problems))


def _fit_together(
    basis: Basis,
    inputs: np.ndarray,
    reductions: Sequence[Reduction],
    settings: FitSettings,
    least_errors: np.ndarray,
) -> Fitted:
    """`least_errors` bound each group's held-out error, which flatters a basis chosen to fit."""
    design = basis.evaluate(inputs)
    counts = [len(each.shapes) for each in reductions]
    scores = np.hstack([reduction.scores for reduction in reductions])
    coefficients, misses, problems = _regress(design, scores, settings)
    if problems.size:
        problems["group"] = np.repeat(np.arange(len(counts)), counts)
    restored = []
    intervals = []
    for reduction, stop, least in zip(reductions, np.cumsum(counts), least_errors, strict=True):
        own = slice(stop - len(reduction.shapes), stop)
        restored.append(reduction.restore(coefficients[:, own]))
        missed = misses[:, own] @ reduction.shapes
        size = np.sqrt(np.nanmean(missed**2, axis=0).sum())
        if size:
            missed *= max(least / size, 1)
        intervals.append(total_intervals(Expansion(basis, restored[-1]), design, missed))
    return Fitted(Expansion(basis, np.hstack(restored)).pruned(), np.dstack(intervals), problems)


def _regress(
    design: np.ndarray, scores: np.ndarray, settings: FitSettings
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Coefficients, the misses on held-out samples, and PROBLEMs."""
    from cellchaos.uq import regression  # CVXPY is slow to import

    if not scores.size:
        return np.zeros((design.shape[1], 0)), scores, np.zeros(0, PROBLEM)
    if settings.method == "least_squares":
        coefficients = regression.fit_least_squares(design, scores)
        misses = regression.leave_one_out(design, design @ coefficients - scores)
        return coefficients, misses, np.zeros(0, PROBLEM)
    sparse = regression.fit_bpdn(design, scores, held_out_folds(len(design), settings.folds))
    problems = np.zeros(scores.shape[1], PROBLEM)
    problems["terms"] = np.count_nonzero(sparse.coefficients[1:], axis=0) + 1
    problems["gamma"] = sparse.gamma
    problems["gap"] = sparse.gap
    problems["grid"] = sparse.cross_validation.residual.T * np.sqrt(len(design))
    problems["error"] = sparse.cross_validation.error.T
    return sparse.coefficients, sparse.cross_validation.held_out_errors, problems
