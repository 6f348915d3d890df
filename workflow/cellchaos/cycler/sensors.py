"""Readings of a sensor that was not plugged in, or that failed during the test."""

import numpy as np
import pandas as pd

from cellchaos.constants import ZERO_CELSIUS
from cellchaos.cycler.edges import at_times
from cellchaos.errors import warn
from cellchaos.sheets.sentinels import may_be_code

COLDEST, HOTTEST = 200.0, 420.0  # K, between which a cell can be tested
_SUDDEN = 5.0  # K, from one row to the next
_SUDDEN_VOLTS = 0.005
_STUCK_OVER = 0.1  # V, of the cell
_FEWEST_STUCK = 10  # rows
_SMALLEST_CODE = 99.0  # °C
_DECIMALS = 4  # that outlast the way to kelvin and back


def without_dead_sensors(table: pd.DataFrame, label: str) -> pd.DataFrame:
    """Without the readings of `temperature` and `ambient`, in K, that no working sensor gives.

    Those are impossible values, such as -999 °C, and an exact 0 °C that holds throughout or
    comes by a jump. They become NaN, and a column with nothing left is dropped. Each draws a
    warning that begins with `label`. An `ambient` of 0 °C may be a chamber's setting, so it is
    kept unless the cell's own sensor speaks against it.
    """
    cell = table.get("temperature")
    for name in table.columns.intersection(["temperature", "ambient"]):
        celsius = (table[name].astype(float) - ZERO_CELSIUS).round(_DECIMALS)
        is_dead = _is_impossible(celsius)
        is_zero = stuck_at_zero(celsius.mask(is_dead), _SUDDEN)
        if name == "ambient" and is_zero.any() and _may_be_setting(celsius, is_zero, cell):
            if cell is None:
                warn(
                    f"{label}: the ambient temperature is exactly 0 °C throughout, and is taken "
                    "as true. If no sensor was plugged in, remove the column."
                )
        else:
            is_dead |= is_zero
        table = _without(table, name, celsius, is_dead, label)
    return table


def without_stuck_anode(table: pd.DataFrame, label: str) -> pd.DataFrame:
    """Without readings of `anode_potential` that repeat exactly while the cell moves on."""
    if "anode_potential" not in table:
        return table
    potential = table["anode_potential"]
    runs = table["voltage"].groupby(potential.ne(potential.shift()).cumsum())
    travel = runs.transform("max") - runs.transform("min")
    is_stuck = (travel > _STUCK_OVER) & (runs.transform("size") >= _FEWEST_STUCK)
    is_stuck |= stuck_at_zero(potential, _SUDDEN_VOLTS)
    if not is_stuck.any():
        return table
    warn(
        f"{label}: the anode's potential sticks {at_times(table['time'][is_stuck].to_numpy())}, "
        "as from a failed reference electrode. Those readings are left out."
    )
    return table.assign(anode_potential=potential.mask(is_stuck))


def stuck_at_zero(values: pd.Series, jump: float) -> np.ndarray:
    """Which are in a run of exact zeros that no reading comes near, at either of its ends."""
    is_known = values.notna().to_numpy()
    known = values.to_numpy()[is_known]
    is_zero = known == 0
    borders = np.flatnonzero(np.diff(is_zero))
    runs = np.searchsorted(borders, np.arange(len(known)))
    gentle = np.flatnonzero(np.abs(known[borders + 1] - known[borders]) < jump)
    is_stuck = np.zeros(len(values), bool)
    is_stuck[is_known] = is_zero & ~np.isin(runs, np.r_[gentle, gentle + 1])
    return is_stuck


def _is_impossible(celsius: pd.Series) -> np.ndarray:
    is_outside = celsius.notna() & ~(celsius + ZERO_CELSIUS).between(COLDEST, HOTTEST)
    is_code = (celsius >= _SMALLEST_CODE) & may_be_code(celsius.to_numpy())
    return np.array(is_outside | is_code)


def _may_be_setting(ambient: pd.Series, is_zero: np.ndarray, cell: pd.Series | None) -> bool:
    if cell is None:
        return bool(is_zero.sum() == ambient.count())
    celsius = (cell[is_zero].astype(float) - ZERO_CELSIUS).round(_DECIMALS)
    return bool((celsius[celsius != 0].abs() < _SUDDEN).any())


def _without(
    table: pd.DataFrame, name: str, celsius: pd.Series, is_dead: np.ndarray, label: str
) -> pd.DataFrame:
    if not is_dead.any():
        return table
    what = "ambient temperature" if name == "ambient" else name
    reading = f"{label}: the {what} reads {celsius[is_dead].iloc[0]:g} °C"
    if is_dead.sum() == celsius.count():
        warn(
            f"{reading} throughout, as from a dead sensor, and is left out. "
            "Give the test's temperature, or correct the column."
        )
        return table.drop(columns=name)
    when = at_times(table["time"].to_numpy()[is_dead]) if "time" in table else "in some rows"
    warn(f"{reading} {when}, as from a dead sensor. Those readings are left out.")
    return table.assign(**{name: table[name].mask(is_dead)})
