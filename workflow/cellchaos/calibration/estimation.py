"""Maximum a posteriori estimation: from a cell and its recordings to the calibrated cell."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from cellchaos.calibration import (
    first_guess,
    fit_parameters,
    mismatch,
    model_error,
    parameterisation,
    uncertainty,
)
from cellchaos.calibration.fit_parameters import FitParameter
from cellchaos.calibration.levenberg_marquardt import levenberg_marquardt
from cellchaos.calibration.missing_physics import with_missing_physics
from cellchaos.calibration.model_error import ModelError
from cellchaos.calibration.problem import Problem
from cellchaos.calibration.recordings import Recording
from cellchaos.calibration.segment_simulator import needs_start
from cellchaos.calibration.segments import Segment, Start, moved_each_way
from cellchaos.calibration.solution import Solution
from cellchaos.calibration.summary import summary
from cellchaos.cell import charge
from cellchaos.cell.parameters import Cell
from cellchaos.cell.provenance import Calibration, Coverage
from cellchaos.errors import DischargeError, InputError, warn

_BOTH_WAYS = 0.05  # of the capacity, which must move each way for hysteresis to show
_DIGITS = 6


@dataclass(frozen=True, eq=False)
class Compared:
    segment: Segment
    is_held_out: bool
    before: ModelError
    after: ModelError
    capacity_std: float  # of `after.capacity`, as the calibrated cell states it


@dataclass(frozen=True, eq=False)
class Calibrated:
    original: Cell
    start: Cell  # with usual values for what the original lacks
    cell: Cell
    parameters: list[FitParameter]
    theta: np.ndarray  # the estimate of each fit parameter
    stds: np.ndarray  # of theta's posterior
    curves: list[Compared]
    coverage: Coverage
    has_heat: bool
    capacity_scatter: float  # between the files' cells, as a share. NaN unless it was fitted.
    spans_range: bool  # whether a fitted curve runs from full to empty
    has_converged: bool


def calibrate_to(
    cell: Cell,
    recordings: Sequence[Recording],
    left_out: Sequence[Recording],
    vary: Sequence[str] | None,
    show: Callable[[float], None],
) -> Calibrated:
    """`vary` names the parameters to fit, or is None for the usual ones."""
    if cell.area is None:
        raise InputError("a cycler's currents need the cell's `area`. Add it to the cell's file.")
    mismatch.require_voltages_of(cell, [*recordings, *left_out])
    sweep = first_guess.slowest_sweep(recordings, cell)
    cell = first_guess.resized(cell, sweep)
    mismatch.require_one_size(cell, [*recordings, *left_out])
    fitted = [segment for each in recordings for segment in each.segments(cell)]
    held_out = [segment for each in left_out for segment in each.segments(cell)]
    _warn_of_unknown_starts(cell, fitted + held_out)
    if cell.calibration:
        warn(
            "The cell is calibrated already, but the new uncertainty and rates are those of these "
            "curves alone. To add a curve, calibrate the original file to all of them."
        )

    names = _names(cell, fitted, vary)
    start = with_missing_physics(cell, names)
    parameters = first_guess.centred(fit_parameters.fit_parameters(start, names), cell, sweep)
    problem = Problem(start, parameters, fitted)
    solution, has_converged = levenberg_marquardt(
        problem,
        [problem.unknowns(theta) for theta in first_guess.starts(cell, sweep)],
        lambda each: show(problem.rms_voltage(each.point)),
    )
    calibrated = _cell_of(solution, start, _coverage(fitted))

    curves = []
    for segment, rest in zip(fitted, problem.rest_voltages(solution.point.unknowns), strict=True):
        fitted_rest = rest if needs_start(segment, cell) else None
        after = _error(calibrated, segment, problem.has_heat, fitted_rest)
        curves.append(Compared(segment, False, _error(cell, segment), after, math.nan))
    for segment in held_out:
        after = _error(calibrated, segment, problem.has_heat)
        std = _capacity_std(calibrated, segment, problem.has_heat)
        curves.append(Compared(segment, True, _error(cell, segment), after, std))
    mismatch.require_followed([(x.segment, x.after) for x in curves if not x.is_held_out])

    assert calibrated.calibration and calibrated.calibration.coverage
    text = summary([(curve.segment, curve.is_held_out, curve.after) for curve in curves])
    record = calibrated.calibration.model_copy(update={"summary": text})
    priors = np.array([parameter.prior_std for parameter in parameters])
    return Calibrated(
        original=cell,
        start=start,
        cell=calibrated.model_copy(update={"calibration": record}),
        parameters=parameters,
        theta=np.array(list(solution.theta.values())),
        stds=priors * np.sqrt(uncertainty.of_mean_cell(solution).diagonal()),
        curves=curves,
        coverage=calibrated.calibration.coverage,
        has_heat=problem.has_heat,
        capacity_scatter=_capacity_scatter(solution),
        spans_range=sweep is not None,
        has_converged=has_converged,
    )


def _warn_of_unknown_starts(cell: Cell, segments: list[Segment]) -> None:
    for segment in segments:
        if needs_start(segment, cell):
            fault = "has no row at rest before its load"
            if segment.start == Start.RELAXING:
                fault = "still relaxes when its load begins"
            warn(
                f"{segment.name}: {fault}, so its state of charge is uncertain, and so is the "
                "capacity that it shows. Begin it with a rest of an hour, if there is one."
            )


def _names(cell: Cell, segments: list[Segment], vary: Sequence[str] | None) -> list[str]:
    """Of the fit parameters."""
    if vary:
        names = fit_parameters.known_names(vary, cell)
        warms = any(segment.warms for segment in segments)
        return [*names, *fit_parameters.OF_HEAT] if warms else names
    if min(moved_each_way(segments)) > _BOTH_WAYS:
        return [*fit_parameters.USUAL, *fit_parameters.OF_HYSTERESIS]
    return list(fit_parameters.USUAL)


def _cell_of(solution: Solution, start: Cell, coverage: Coverage) -> Cell:
    changed = parameterisation.apply_parameters(start, solution.theta)
    cell = parameterisation.recharged(changed, start)
    if not any(material.initial_hysteresis for material in cell.materials):
        cell = charge.after_load(cell, -1)  # as a cell is that has been charged to its state
    pairs = zip(solution.problem.parameters, uncertainty.loadings(solution), strict=True)
    rows = {parameter.name: list(map(_rounded, row)) for parameter, row in pairs}
    record = Calibration.model_validate({"summary": "", "coverage": coverage, "doubt": rows})
    return cell.checked().model_copy(update={"calibration": record})


def _error(
    cell: Cell, segment: Segment, has_heat: bool | None = None, rest_voltage: float | None = None
) -> ModelError:
    try:
        return model_error.compare(cell, segment, has_heat, rest_voltage)
    except DischargeError:
        return ModelError.of_failure(segment)


def _capacity_std(cell: Cell, segment: Segment, has_heat: bool) -> float:
    if segment.discharge:
        with suppress(DischargeError):
            return uncertainty.capacity_std(cell, segment, has_heat) / segment.capacity
    return math.nan


def _capacity_scatter(solution: Solution) -> float:
    for effect in solution.problem.effects:
        if effect.names == fit_parameters.AMOUNTS:
            return uncertainty.scatter_stds(solution)[effect]
    return math.nan


def _rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")


def _coverage(segments: list[Segment]) -> Coverage:
    ambients = [_rounded(segment.ambient) for segment in segments]
    rate = max(segment.sustained_rate for segment in segments)
    return Coverage(rate=_rounded(rate), coldest=min(ambients), warmest=max(ambients))
