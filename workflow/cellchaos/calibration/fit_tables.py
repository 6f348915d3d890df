"""A calibration's results as tables."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from cellchaos.calibration import fit_parameters
from cellchaos.calibration.estimation import Calibrated
from cellchaos.cell.names import si_unit
from cellchaos.cell.variation import parameters

DECIDED = 0.5  # the data decide a parameter if they narrow its prior to this share
FACTOR = "factor"
_Z95 = 1.96
_THERMAL_UNITS = {
    fit_parameters.HEAT_CAPACITY: "J/(kg K)",
    fit_parameters.HEAT_TRANSFER: "W/(m² K)",
}


def errors_table(result: Calibrated) -> pd.DataFrame:
    rows = [
        {
            "curve": curve.stretch.name,
            "held_out": curve.is_held_out,
            "rms_before": curve.before.voltage,
            "rms_after": curve.after.voltage,
            "capacity_before": curve.before.capacity,
            "capacity_after": curve.after.capacity,
        }
        for curve in result.curves
    ]
    return pd.DataFrame(rows)


def parameters_table(result: Calibrated) -> pd.DataFrame:
    columns = ["parameter", "unit", "before", "value", "low", "high", "decided"]
    return pd.DataFrame(list(_rows(result)), columns=columns)


def _rows(result: Calibrated) -> Iterator[tuple[Any, ...]]:
    families: dict[str, list[tuple[float, tuple[Any, ...]]]] = defaultdict(list)
    for knob, turn, std in zip(result.knobs, result.turns, result.stds, strict=True):
        turns = turn + _Z95 * std * np.array([0, -1, 1])
        is_decided = std < DECIDED * knob.prior
        before, unit = _before(result, knob)
        if fit_parameters.is_factor(knob.name):
            values = before * np.exp(turns)
        else:
            values = before + turns.clip(knob.lowest)
        if knob.bump:
            row = (knob.bump.family, unit, before, *values, is_decided)
            families[knob.bump.family].append((abs(turn), row))
        else:
            yield knob.name, unit, before, *values, is_decided
    for rows in families.values():  # one row for each curve: that of its largest bump
        yield max(rows)[1]


def _before(result: Calibrated, knob: fit_parameters.FitParameter) -> tuple[float, str]:
    """A curve, and the lithium, are given as a factor on the original's."""
    cell = result.original
    name = knob.name
    if knob.ocp_bump:
        return 0.0, "V"
    if name in fit_parameters.POWERS:
        return 0.0, ""
    if name in _THERMAL_UNITS:
        return getattr(cell.thermal, name.removeprefix("thermal.")), _THERMAL_UNITS[name]
    value = parameters(cell).get(name)
    return (value, si_unit(name, cell)) if isinstance(value, float) else (1.0, FACTOR)
