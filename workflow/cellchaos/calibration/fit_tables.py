"""A calibration's errors, and its estimates with their 95% intervals, as tables."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from cellchaos.calibration import fit_parameters
from cellchaos.calibration.estimation import Calibrated
from cellchaos.cell.names import si_unit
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


def parameters_table(result: Calibrated) -> pd.DataFrame:
    columns = ["parameter", "unit", "before", "value", "low", "high", "decided"]
    return pd.DataFrame(list(_rows(result)), columns=columns)


def _rows(result: Calibrated) -> Iterator[tuple[Any, ...]]:
    families: dict[str, list[tuple[float, tuple[Any, ...]]]] = defaultdict(list)
    estimates = zip(result.parameters, result.theta, result.stds, strict=True)
    for parameter, estimate, std in estimates:
        theta = estimate + Z_95 * std * np.array([0, -1, 1])
        is_identified = std < IDENTIFIED * parameter.prior_std
        before, unit = _before(result, parameter)
        if fit_parameters.is_factor(parameter.name):
            values = before * np.exp(theta)
        else:
            values = before + theta.clip(parameter.lowest)
        if parameter.rbf:
            row = (parameter.rbf.family, unit, before, *values, is_identified)
            families[parameter.rbf.family].append((abs(estimate), row))
        else:
            yield parameter.name, unit, before, *values, is_identified
    for rows in families.values():  # one row for each curve: that of its largest RBF
        yield max(rows)[1]


def _before(result: Calibrated, parameter: fit_parameters.FitParameter) -> tuple[float, str]:
    """A curve, and the lithium, are given as a factor on the original's."""
    cell = result.original
    name = parameter.name
    if parameter.is_voltage:
        return 0.0, "V"
    if name in fit_parameters.POWERS:
        return 0.0, ""
    if name in _THERMAL_UNITS:
        return getattr(cell.thermal, name.removeprefix("thermal.")), _THERMAL_UNITS[name]
    value = parameters(cell).get(name)
    return (value, si_unit(name, cell)) if isinstance(value, float) else (1.0, FACTOR)
