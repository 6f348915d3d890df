"""A calibration's errors, and its estimates with their 95% intervals, as tables."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from cellchaos.calibration import fit_parameters
from cellchaos.calibration.estimation import Calibrated
from cellchaos.calibration.fit_parameters import FitParameter
from cellchaos.cell.curves import value_at
from cellchaos.cell.names import si_unit
from cellchaos.cell.parameters import Cell
from cellchaos.cell.variation import parameters
from cellchaos.uq.confidence_level import Z_95

IDENTIFIED = 0.5  # a parameter is identified if the data narrow its prior to this share
FACTOR = "factor"
_THERMAL_UNITS = {
    fit_parameters.HEAT_CAPACITY: "J/(kg K)",
    fit_parameters.HEAT_TRANSFER: "W/(m² K)",
}


def errors_table(result: Calibrated) -> pd.DataFrame:
    rows = [
        {
            "curve": curve.segment.name,
            "held_out": curve.is_held_out,
            "rms_before": curve.before.voltage,
            "rms_after": curve.after.voltage,
            "capacity_before": curve.before.capacity,
            "capacity_after": curve.after.capacity,
            "capacity_low": curve.after.capacity - Z_95 * curve.capacity_std,
            "capacity_high": curve.after.capacity + Z_95 * curve.capacity_std,
        }
        for curve in result.curves
    ]
    return pd.DataFrame(rows)


class Estimate(NamedTuple):
    parameter: str
    unit: str
    before: float
    value: float
    low: float
    high: float
    decided: bool
    is_in_file: bool  # or else `before` is a usual value
    set_by: str
    is_curve: bool  # then the row is that of its largest RBF


def parameters_table(result: Calibrated) -> pd.DataFrame:
    return estimates(result).drop(columns=["is_in_file", "set_by", "is_curve"])


def estimates(result: Calibrated) -> pd.DataFrame:
    numbers = []
    curves: dict[str, list[tuple[float, Estimate]]] = defaultdict(list)
    for parameter, theta, std in zip(result.parameters, result.theta, result.stds, strict=True):
        row = _estimate(result, parameter, theta, std)
        if row.is_curve:
            curves[row.parameter].append((abs(theta), row))
        else:
            numbers.append(row)
    return pd.DataFrame([*numbers, *(max(rows)[1] for rows in curves.values())])


def _estimate(result: Calibrated, parameter: FitParameter, theta: float, std: float) -> Estimate:
    thetas = theta + Z_95 * std * np.array([0, -1, 1])
    start, unit = _value(result.start, parameter)
    if fit_parameters.is_factor(parameter.name):
        value, low, high = start * np.exp(thetas)
    else:
        value, low, high = start + thetas.clip(parameter.lowest)
    before = start
    if parameter.name == fit_parameters.THERMODYNAMIC_FACTOR:
        before, _ = _value(result.original, parameter)
    is_identified = bool(std < IDENTIFIED * parameter.prior_std)
    if is_identified:
        set_by = "the curves"
    else:
        set_by = "both" if abs(theta - parameter.prior_mean) > std else "the prior"
    name = parameter.rbf.family if parameter.rbf else parameter.name
    return Estimate(
        parameter=name,
        unit=unit,
        before=before,
        value=value,
        low=low,
        high=high,
        decided=is_identified,
        is_in_file=_value(result.original, parameter)[0] == before,
        set_by=set_by,
        is_curve=bool(parameter.rbf),
    )


def _value(cell: Cell, parameter: FitParameter) -> tuple[float, str]:
    """With its unit. Most curves, and the lithium, are given as a factor on the original's."""
    name = parameter.name
    if parameter.is_voltage:
        return 0.0, "V"
    if name in fit_parameters.POWERS:
        return 0.0, ""
    if name == fit_parameters.THERMODYNAMIC_FACTOR:
        salt = cell.electrolyte
        at_rest = value_at(salt.thermodynamic_factor, salt.initial_concentration)
        return at_rest * salt.thermodynamic_factor_factor, ""
    if name in _THERMAL_UNITS:
        return getattr(cell.thermal, name.removeprefix("thermal.")), _THERMAL_UNITS[name]
    value = parameters(cell).get(name)
    return (value, si_unit(name, cell)) if isinstance(value, float) else (1.0, FACTOR)
