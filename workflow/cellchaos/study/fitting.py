"""Sparse polynomial chaos for one test's outputs (Hadigol, Maute and Doostan 2015).

This is the only fit of a metric. Where guesses or a plan reach beyond the training samples, it
takes in wide samples that cover them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cellchaos.config.config_sections import FitSettings
from cellchaos.config.definition import Study
from cellchaos.config.limits import fewest_samples
from cellchaos.config.specs import per_area_unit
from cellchaos.sheets.screening import STD_PER_MAD
from cellchaos.study.direct import Simulated, simulated_in_set
from cellchaos.study.feasibility import fit_feasibility
from cellchaos.study.gathering import Gathered
from cellchaos.uq.adaptive import EXACT, grow_basis, starting_basis
from cellchaos.uq.basis import Basis
from cellchaos.uq.cross_validation import MOST_PENALTIES, held_out_folds
from cellchaos.uq.expansion import Expansion, is_constant, side_by_side, validation_errors
from cellchaos.uq.intervals import total_intervals
from cellchaos.uq.modes import Reduction, pointwise, principal_modes

_ENOUGH_IF_WIDE = 0.002  # of the standard deviation. A spread that is guessed deserves no more.
# In robust standard deviations.
_CLIFF = 2.0  # for the plain standard deviation
_SPOILED = 0.3  # for the usual error of the fit
_CLIPPED_AT = 3.5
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
    feasibility: np.ndarray  # (1 + input, metric): see feasibility.py
    total_interval: np.ndarray  # (2, input, output)
    relative_error: np.ndarray  # per output
    error_over_std: np.ndarray
    problems: np.ndarray  # a PROBLEM for each BPDN problem that was solved


class Fitted(NamedTuple):
    expansion: Expansion
    total_interval: np.ndarray
    problems: np.ndarray
    residuals: np.ndarray  # (sample, output), when it was held out; NaN if it never was


def fit_test(study: Study, order: int, gathered: Gathered, wide: Simulated | None = None) -> Fit:
    settings = study.config.fit
    inputs, outputs = gathered.training.finished()
    adapts = settings.basis == "adaptive"
    basis = starting_basis(list(study.inputs.values())) if adapts else study.basis(order)
    too_few = len(inputs) < fewest_samples(study.config, len(basis.degrees))
    if too_few or gathered.validation.failed.all() or gathered.nominal.failed.any():
        # The rule `screen` stops such a study, once it can list the failures of all tests.
        nothing = np.zeros(0)
        no_outputs = Expansion(basis, np.zeros((len(basis.degrees), 0)))
        return Fit(no_outputs, nothing, nothing, nothing, nothing, np.zeros(0, PROBLEM))

    quantities, points = gathered.coordinates.shape
    curves, metrics = np.hsplit(outputs, [quantities * points])
    parts = (
        [fit_groups(basis, inputs, np.hsplit(curves, quantities), settings)] if quantities else []
    )
    parts.append(_fit_metrics(basis, inputs, metrics, wide, settings))
    parts[-1].problems["group"] += quantities
    expansion, interval, problems, _ = _joined(parts)
    if quantities:  # the final capacity is also the first metric, whose own fit is the better
        final = points - 1
        metric = quantities * points
        scale = per_area_unit(study.cell.area).scale
        expansion.coefficients[:, final] = expansion.coefficients[:, metric] / scale
        interval[..., final] = interval[..., metric]

    seen = [simulated_in_set(study, gathered, gathered.training), *filter(None, [wide])]
    feasibility = fit_feasibility(
        study.basis(1).evaluate(np.vstack([each.inputs for each in seen])),
        np.vstack([each.is_infeasible for each in seen]),
    )
    inputs, outputs = gathered.validation.finished()
    errors = validation_errors(expansion.predict(inputs), outputs)
    return Fit(expansion, feasibility, interval, *errors, problems)


def _fit_metrics(
    basis: Basis,
    inputs: np.ndarray,
    metrics: np.ndarray,
    wide: Simulated | None,
    settings: FitSettings,
) -> Fitted:
    """A wide cell that cannot finish the test is left out: it would bend the fit for all others."""
    training = len(inputs)
    if wide:
        is_used = ~wide.is_infeasible.any(axis=1)
        further = np.where(is_constant(metrics), metrics[0], wide.values[is_used])
        inputs = np.vstack([inputs, wide.inputs[is_used]])
        metrics = np.vstack([metrics, further])

    def fit(values: np.ndarray) -> Fitted:
        return fit_groups(basis, inputs, np.hsplit(values, values.shape[1]), settings, training)

    plain = fit(metrics)
    clipped = _winsorised(metrics, plain.residuals)
    if np.array_equal(clipped, metrics):
        return plain
    robust = fit(clipped)
    # The intervals of the indices must allow for all that the fit ignores.
    design = robust.expansion.basis.evaluate(inputs[:training])
    residuals = (robust.residuals + clipped - metrics)[:training]
    intervals = total_intervals(robust.expansion, design, residuals)
    return robust._replace(total_interval=np.array(intervals))


def _winsorised(metrics: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """With far values clipped, for a metric whose cliff spoils the fit of all other cells.

    The fit then guides a plan well, and the validation still finds that it misses the cliff.
    """
    medians = np.median(metrics, axis=0)
    spreads = STD_PER_MAD * np.median(np.abs(metrics - medians), axis=0)
    usual_errors = STD_PER_MAD * np.nanmedian(np.abs(residuals), axis=0)
    has_cliff = (metrics.std(axis=0) > _CLIFF * spreads) & (usual_errors > _SPOILED * spreads)
    has_cliff &= ~is_constant(np.array([medians, medians + spreads]))
    reach = np.where(has_cliff, _CLIPPED_AT * spreads, np.inf)
    return metrics.clip(medians - reach, medians + reach)


def fit_groups(
    basis: Basis,
    inputs: np.ndarray,
    groups: Sequence[np.ndarray],
    settings: FitSettings,
    training: int | None = None,
) -> Fitted:
    """Each group (sample, output) is a curve or a metric. An adaptive basis grows for each.

    If only the first `training` samples follow the basis's distribution, the regression runs in
    polynomials that are orthonormal on all of them, as BPDN needs.
    """
    regression = _Regression(basis, inputs, training or len(inputs), settings)
    # Least squares is linear, so modes would only lose what they truncate.
    by_modes = settings.outputs == "modes" and settings.method == "bpdn"
    reductions = [(principal_modes if by_modes else pointwise)(group) for group in groups]
    if settings.basis == "total_order":
        return regression.fit(regression.basis, reductions, np.zeros(len(groups)))
    enough = _ENOUGH_IF_WIDE if regression.is_widened else EXACT
    parts = []
    for number, (group, reduction) in enumerate(zip(groups, reductions, strict=True)):
        modes = principal_modes(group)
        own = regression.basis
        error = 0.0
        if modes.scores.size:
            weights = np.abs(modes.shapes / (group.std(axis=0) + 1e-300)).max(axis=1)
            own, errors = grow_basis(own, inputs, modes.scores, weights, enough)
            error = float(np.linalg.norm(errors[:, None] * modes.shapes))
        parts.append(regression.fit(own, [reduction], np.array([error])))
        parts[-1].problems["group"] = number
    return _joined(parts)


def _joined(parts: Sequence[Fitted]) -> Fitted:
    expansions, intervals, problems, residuals = zip(*parts, strict=True)
    common = min(map(len, residuals))
    return Fitted(
        side_by_side(expansions),
        np.dstack(intervals),
        np.concatenate(problems),
        np.hstack([each[:common] for each in residuals]),
    )


class _Regression:
    def __init__(
        self, basis: Basis, inputs: np.ndarray, training: int, settings: FitSettings
    ) -> None:
        self._given = basis
        self._inputs = inputs
        self._training = training
        self._settings = settings
        self.is_widened = training < len(inputs)
        self.basis = basis
        if self.is_widened:
            weights = np.full(len(inputs), 1 / len(inputs))
            self.basis = basis.orthonormal_for([(values, weights) for values in inputs.T])

    def fit(
        self, basis: Basis, reductions: Sequence[Reduction], least_errors: np.ndarray
    ) -> Fitted:
        """`least_errors` bound each group's held-out error, which flatters an adapted basis."""
        design = basis.evaluate(self._inputs)
        counts = [len(each.shapes) for each in reductions]
        scores = np.hstack([reduction.scores for reduction in reductions])
        coefficients, residuals, problems = _regress(design, scores, self._settings)
        if problems.size:
            problems["group"] = np.repeat(np.arange(len(counts)), counts)
        expansions = []
        intervals = []
        all_held_out = []
        for reduction, stop, least in zip(reductions, np.cumsum(counts), least_errors, strict=True):
            own = slice(stop - len(reduction.shapes), stop)
            expansion = Expansion(basis, reduction.restore(coefficients[:, own]))
            held_out = residuals[:, own] @ reduction.shapes
            size = np.sqrt(np.nanmean(held_out**2, axis=0).sum())
            if size:
                held_out *= max(least / size, 1)
            if self.is_widened:
                expansion = expansion.pruned().in_basis(self._given)
                design = expansion.basis.evaluate(self._inputs[: self._training])
            intervals.append(total_intervals(expansion, design, held_out[: self._training]))
            expansions.append(expansion)
            all_held_out.append(held_out)
        expansion = side_by_side(expansions).pruned()
        return Fitted(expansion, np.dstack(intervals), problems, np.hstack(all_held_out))


def _regress(
    design: np.ndarray, scores: np.ndarray, settings: FitSettings
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Coefficients, the residuals on held-out samples, and PROBLEMs."""
    from cellchaos.uq import regression  # CVXPY is slow to import

    if not scores.size:
        return np.zeros((design.shape[1], 0)), scores, np.zeros(0, PROBLEM)
    if settings.method == "least_squares":
        coefficients = regression.fit_least_squares(design, scores)
        residuals = regression.leave_one_out(design, design @ coefficients - scores)
        return coefficients, residuals, np.zeros(0, PROBLEM)
    sparse = regression.fit_bpdn(design, scores, held_out_folds(len(design), settings.folds))
    problems = np.zeros(scores.shape[1], PROBLEM)
    problems["terms"] = np.count_nonzero(sparse.coefficients[1:], axis=0) + 1
    problems["gamma"] = sparse.gamma
    problems["gap"] = sparse.gap
    problems["grid"] = sparse.cross_validation.residual.T * np.sqrt(len(design))
    problems["error"] = sparse.cross_validation.error.T
    return sparse.coefficients, sparse.cross_validation.held_out_errors, problems
