"""A calibration's results as tables."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from cellchaos.calibration import knobs
from cellchaos.calibration.calibrating import Calibrated
from cellchaos.cell.names import si_unit
from cellchaos.cell.variation import parameters

DECIDED = 0.5  # the data decide a parameter if they narrow its prior to this share
FACTOR = "factor"
_Z95 = 1.96
_THERMAL_UNITS = {knobs.HEAT_CAPACITY: "J/(kg K)", knobs.HEAT_TRANSFER: "W/(m² K)"}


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
    bumps: list[tuple[Any, ...]] = []
    for knob, turn, std in zip(result.knobs, result.turns, result.stds, strict=True):
        turns = turn + _Z95 * std * np.array([0, -1, 1])
        is_decided = std < DECIDED * knob.prior
        if knob.is_bump:
            bumps.append((knobs.OCP, "V", 0.0, *turns, is_decided))
            continue
        before, unit = _before(result, knob.name)
        values = before * np.exp(turns) if knob.is_factor else before + turns.clip(knob.lowest)
        yield knob.name, unit, before, *values, is_decided
    if bumps:  # one row, for the largest
        yield max(bumps, key=lambda row: math.fabs(row[3]))


def _before(result: Calibrated, name: str) -> tuple[float, str]:
    """A curve, and the lithium, are given as a factor on the original's."""
    cell = result.original
    if name in _THERMAL_UNITS:
        return getattr(cell.thermal, name.removeprefix("thermal.")), _THERMAL_UNITS[name]
    value = parameters(cell).get(name)
    return (value, si_unit(name, cell)) if isinstance(value, float) else (1.0, FACTOR)
