"""Maximum a posteriori estimation: from a cell and its measured segments to the calibrated cell."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from cellchaos.calibration import model_error, parameterisation, uncertainty
from cellchaos.calibration.fit_parameters import FitParameter, choose_parameters, further_parameters
from cellchaos.calibration.model_error import ModelError
from cellchaos.calibration.model_selection import best_fit
from cellchaos.calibration.rate_constraint import rate_constrained
from cellchaos.calibration.segment_simulator import SegmentSimulator
from cellchaos.calibration.segments import Segment
from cellchaos.cell.charge import empty_level, full_level
from cellchaos.cell.from_bpx import CALIBRATED
from cellchaos.cell.parameters import Cell
from cellchaos.cell.parts import Thermal
from cellchaos.cell.provenance import Calibration, Coverage
from cellchaos.cell.stack import one_c
from cellchaos.errors import InputError, warn

_SPAN = 10.0  # K, of all temperatures, beyond which activation energies are fitted
_OTHER_RATE = 3.0  # as a ratio of currents
_WARMING = 1.5  # K, within a segment, beyond which heat is fitted
# No calibration would close these gaps, so the file must be of another cell.
_OTHER_VOLTAGE = 0.3  # V
_OTHER_CAPACITY = 0.3
_STILL_OTHER_VOLTAGE = 0.1  # V, after the fit
# Where a file lacks them. Only the products of these with the fitted ones matter.
_USUAL_THERMAL = {"density": 2400.0, "specific_heat": 1000.0, "heat_transfer": 15.0}
_VOLUME_PER_STACK = 1.4
_SURFACE_PER_CUBE_FACE = 7.0
_DIGITS = 6


@dataclass(frozen=True, eq=False)
class Compared:
    segment: Segment
    is_held_out: bool
    before: ModelError
    after: ModelError


@dataclass(frozen=True, eq=False)
class Calibrated:
    original: Cell
    cell: Cell
    parameters: list[FitParameter]
    theta: np.ndarray  # the estimate of each fit parameter
    stds: np.ndarray  # of theta's posterior
    curves: list[Compared]
    hysteresis: float  # V
    coverage: Coverage
    is_reshaped: bool  # because the usual fit parameters could not follow the curves


def calibrate_to(
    cell: Cell,
    fitted: list[Segment],
    held_out: list[Segment],
    names: Sequence[str] | None,
    show: Callable[[float], None],
) -> Calibrated:
    """`names` are the parameters to vary, or None for the usual ones."""
    if cell.area is None:
        raise InputError("a cycler's currents need the cell's `area`. Add it to the cell's file.")
    segments = fitted + held_out
    before = [_compared_as_given(cell, segment) for segment in segments]
    heats = any(s.temperature is not None and np.ptp(s.temperature) > _WARMING for s in fitted)
    start = _with_thermal_properties(cell) if heats else cell
    temperatures = np.concatenate(
        [[s.ambient] if s.temperature is None else s.temperature for s in fitted]
    )
    for segment in fitted:
        if SegmentSimulator.exact(segment).needs_start(cell):
            warn(
                f"{segment.name}: has no row at rest before its load, so its state of charge "
                "is fitted too. Include the rest before it, if there is one."
            )
    asked = choose_parameters(start, names, np.ptp(temperatures) > _SPAN, heats)
    further = further_parameters(start) if not names and _spans_rates(fitted) else []
    solution = rate_constrained(best_fit(start, fitted, asked, further, show), show)
    parameters = list(solution.problem.parameters)
    theta = solution.theta
    calibrated = parameterisation.recharged(
        parameterisation.apply_parameters(start, theta), start
    ).checked()
    after = [model_error.compare(calibrated, segment) for segment in segments]
    curves = [
        Compared(segment, segment in held_out, *errors)
        for segment, *errors in zip(segments, before, after, strict=True)
    ]
    worst = max(curves[: len(fitted)], key=lambda curve: curve.after.voltage)
    if worst.after.voltage > _STILL_OTHER_VOLTAGE:
        raise InputError(
            f"{worst.segment.name}: even the best fit has an error of "
            f"{1000 * worst.after.voltage:.0f} "
            "mV. Check that it is of this cell, and its temperature and units."
        )

    priors = np.array([parameter.prior_std for parameter in parameters])
    covariance = uncertainty.covariance(solution)[: len(parameters), : len(parameters)]
    loadings = priors[:, None] * uncertainty.latent_loadings(covariance)
    pairs = zip(parameters, loadings, strict=True)
    rows = {parameter.name: list(map(_rounded, row)) for parameter, row in pairs}
    coverage = _coverage(cell, fitted)
    record = Calibration.model_validate(
        {"summary": _summary(curves), "coverage": coverage, "doubt": rows}
    )
    return Calibrated(
        original=start,
        cell=calibrated.model_copy(update={"calibration": record}),
        parameters=parameters,
        theta=np.array(list(theta.values())),
        stds=priors * np.sqrt(covariance.diagonal()),
        curves=curves,
        hysteresis=model_error.hysteresis(segments, after, one_c(cell)),
        coverage=coverage,
        is_reshaped=len(parameters) > len(asked),
    )


def _rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")


def _coverage(cell: Cell, segments: list[Segment]) -> Coverage:
    ambients = [_rounded(segment.ambient) for segment in segments]
    rate = max(segment.sustained_rate(cell) for segment in segments)
    return Coverage(rate=_rounded(rate), coldest=min(ambients), warmest=max(ambients))


def _spans_rates(segments: list[Segment]) -> bool:
    """At one rate, the shape of a diffusivity cannot be told from that of an OCP."""
    currents = []
    for segment in segments:
        moved = np.abs(np.diff(segment.charge))
        currents.append(np.average(np.abs(segment.current[1:]), weights=moved))
    return max(currents) > _OTHER_RATE * min(currents)


def _compared_as_given(cell: Cell, segment: Segment) -> ModelError:
    """Refuses a segment that cannot be of this cell."""
    cure = "Check that the file is of this cell, and its units."
    lowest = min(empty_level(cell).voltage, cell.cutoff_voltage)
    highest = max(full_level(cell).voltage, cell.upper_voltage or 0)
    if (
        segment.voltage.max() > highest + _OTHER_VOLTAGE
        or segment.voltage.min() < lowest - 2 * _OTHER_VOLTAGE
    ):
        raise InputError(
            f"{segment.name}: runs from {segment.voltage.min():.2f} to {segment.voltage.max():.2f} "
            f"V, and this cell from {lowest:.2f} to {highest:.2f} V. {cure}"
        )
    capacity = one_c(cell)
    if np.ptp(segment.charge) > (1 + 2 * _OTHER_CAPACITY) * capacity:
        raise InputError(
            f"{segment.name}: moves {np.ptp(segment.charge):.3g} Ah, and this cell is rated for "
            f"{capacity:.3g} Ah. {cure}"
        )
    error = model_error.compare(cell, segment)
    # At a high rate, or in the cold, even the right cell's capacity is hard to predict.
    is_slow = (
        np.abs(segment.current).max() < 1.2 * capacity
        and abs(segment.ambient - cell.temperature) < _SPAN
    )
    if abs(error.capacity) > (_OTHER_CAPACITY if is_slow else math.inf):
        raise InputError(
            f"{segment.name}: delivers {segment.charge[-1]:.3g} Ah, where this cell would deliver "
            f"{segment.charge[-1] * (1 + error.capacity):.3g} Ah. {cure}"
        )
    if error.voltage > (_OTHER_VOLTAGE if is_slow else math.inf):
        raise InputError(f"{segment.name}: is {1000 * error.voltage:.0f} mV from this cell. {cure}")
    return error


def _with_thermal_properties(cell: Cell) -> Cell:
    given = {name: value for name, value in cell.thermal if value}
    stack = (cell.area or 1.0) * (
        cell.anode.thickness + cell.separator.thickness + cell.cathode.thickness
    )
    volume = given.get("volume", _VOLUME_PER_STACK * stack)
    sizes = {"volume": volume, "external_area": _SURFACE_PER_CUBE_FACE * volume ** (2 / 3)}
    assumed = {name: value for name, value in (sizes | _USUAL_THERMAL).items() if name not in given}
    unfitted = [
        f"{name} {value:.4g}" for name, value in assumed.items() if name in (*sizes, "density")
    ]
    if unfitted:
        warn(
            f"The curves show the cell warming, and its file lacks what heat needs, so these are "
            f"assumed, in SI units: {', '.join(unfitted)}. The fitted specific heat and heat "
            "transfer make up for their errors."
        )
    return cell.model_copy(update={"thermal": Thermal(**given, **assumed)})


def short_name(segment: Segment) -> str:
    """Without its folders, which would tell of the user's machine."""
    file, mark, curve = segment.name.partition(": Validation / ")
    return f"Validation / {curve}" if mark else file.replace("\\", "/").rpartition("/")[2]


def _summary(curves: Sequence[Compared]) -> str:
    def listed(is_held_out: bool) -> str:
        return "; ".join(
            f"{short_name(curve.segment)} ({error_text(curve.after, 'off')})"
            for curve in curves
            if curve.is_held_out == is_held_out
        )

    checked = (
        f"Left out as a check: {listed(True)}."
        if listed(True)
        else "No curve was left out as a check."
    )
    return f"{CALIBRATED} to: {listed(False)}. {checked}"


def error_text(error: ModelError, word: str = "rms") -> str:
    """The summary ends up on a handout, whose readers need not know what rms means."""
    voltage = f"{1000 * error.voltage:.1f} mV {word}"
    if math.isnan(error.capacity):
        return voltage
    return f"{voltage}, {error.capacity:+z.1%} in capacity"
