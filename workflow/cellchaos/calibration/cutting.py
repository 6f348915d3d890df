"""Cutting a recording into segments, at the first long rest after each time that it was empty."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from cellchaos.calibration.legs import NEAR_CUTOFF, SAME_VOLTAGE, find_legs, is_loaded
from cellchaos.calibration.segments import Segment, Start, delivered
from cellchaos.cell.parameters import Cell
from cellchaos.cell.stack import one_c
from cellchaos.constants import ZERO_CELSIUS
from cellchaos.errors import warn

_LONG_REST = 300.0  # s
_FEWEST_ROWS = 5
_NEAR_FULL = 0.1  # V
_RELAXING = 0.002  # V, within the last part of a rest
_NOISE_WIDTHS = 6.0
_END_OF_REST = 120.0  # s
_SLIGHT = 0.05  # of the largest current
_WARM_START = 3.0  # K
_MUST_WARM = 0.5  # C
# Shares of the capacity:
_NOTHING = 1e-5
_STILL_EMPTY = 0.02
_LEAST_FROM_EMPTY = 0.03
_FROM_ONE_END = 0.5
_RECENT = 0.03


class _Part(NamedTuple):
    table: pd.DataFrame
    start: Start
    ends_empty: bool
    prior_sign: int


def cut(table: pd.DataFrame, source: str, cell: Cell, ambient: float) -> list[Segment]:
    """`ambient` holds where no temperature was logged."""
    found: list[Segment] = []
    for logged in _logged_parts(table):
        for part in _parts(_after_opening_hold(logged, source, cell), source, cell):
            name = f"{source}, part {len(found) + 1}" if found else source
            found.append(_segment(part, name, source, cell, ambient))
    return found


def _logged_parts(table: pd.DataFrame) -> list[pd.DataFrame]:
    """The rows before and after each gap in which charge moved that no row logs."""
    if "unlogged" not in table:
        return [table]
    is_unlogged = table["unlogged"].fillna(False).astype(bool)
    return [part for _, part in table[~is_unlogged].groupby(is_unlogged.cumsum())]


def _after_opening_hold(table: pd.DataFrame, label: str, cell: Cell) -> pd.DataFrame:
    """A hold's current depends on the load before it, which such a file lacks."""
    time, current, voltage = table[["time", "current", "voltage"]].to_numpy().T
    legs = find_legs(time, current, voltage, cell)
    if not legs or not legs[0].has_hold or abs(voltage[0] - (legs[0].limit or 0)) > SAME_VOLTAGE:
        return table
    warn(f"{label}: begins in a hold, whose rows up to {time[legs[0].last]:g} s are not used.")
    return table.iloc[legs[0].last + 1 :]


def _parts(table: pd.DataFrame, label: str, cell: Cell) -> Iterator[_Part]:
    if len(table) < _FEWEST_ROWS:
        return
    time, current, voltage = table[["time", "current", "voltage"]].to_numpy().T
    moved = delivered(time, current) / one_c(cell)
    has_load = is_loaded(current, cell)
    # A gauge's offset in the opening rows is no load, as long as it moves next to nothing.
    is_slight = np.abs(current) < _SLIGHT * np.abs(current).max()
    has_load &= ~np.logical_and.accumulate(is_slight & (np.abs(moved) < _NOTHING))
    loaded = np.flatnonzero(has_load)
    low = np.flatnonzero(has_load & (current > 0) & (voltage < cell.cutoff_voltage + NEAR_CUTOFF))
    # The first row of each load that follows a long rest.
    fresh = loaded[1:][time[loaded[1:] - 1] - time[loaded[:-1]] > _LONG_REST]
    begin = loaded[0] if loaded.size else len(table)
    start = _start(time[:begin], voltage[:begin])
    while begin < len(table):
        later = fresh[fresh > low[low >= begin].min(initial=len(table))]
        stop = later[0] if later.size else len(table)
        is_last = np.abs(moved[low] - moved[stop - 1]) < _STILL_EMPTY
        emptied = low[(low >= begin) & (low < stop) & is_last]
        end = stop - 1
        if emptied.size:
            end = emptied[voltage[emptied] < voltage[emptied].min() + SAME_VOLTAGE][-1]
        first = max(begin - 1, 0)
        if emptied.size and np.ptp(moved[first : end + 1]) < _LEAST_FROM_EMPTY and first:
            warn(f"{label}: loads on a cell that is all but empty already are not used.")
        elif has_load[begin : end + 1].sum() >= _FEWEST_ROWS and time[end] > time[first]:
            rows = table.iloc[first : end + 1]
            yield _Part(rows, start, emptied.size > 0, _last_sign(moved[: first + 1]))
        begin = stop
        start = Start.RESTED


def _start(time: np.ndarray, voltage: np.ndarray) -> Start:
    """From the rows of the opening rest. A trend counts only if it stands out from their noise."""
    if not time.size:
        return Start.LOADED
    last = voltage[time > time[-1] - _END_OF_REST]
    change = abs(last[-1] - last[0])
    is_trend = len(last) > 2 and change > np.abs(np.diff(last)).sum() / 2
    is_clear = len(last) > _FEWEST_ROWS and change > _RELAXING + _NOISE_WIDTHS * np.median(
        np.abs(np.diff(last))
    )
    return Start.RELAXING if change > _RELAXING and (is_trend or is_clear) else Start.RESTED


def _segment(part: _Part, name: str, source: str, cell: Cell, ambient: float) -> Segment:
    logged = {key: column.to_numpy() for key, column in part.table.items() if column.notna().any()}
    time, current, voltage = logged["time"], logged["current"], logged["voltage"]
    if "ambient" in logged:
        ambient = np.nanmedian(logged["ambient"])
    temperature = logged.get("temperature")
    if temperature is not None:
        is_heavy = np.median(np.abs(current)) > _MUST_WARM * one_c(cell)
        temperature, ambient = _temperatures(temperature, logged.get("ambient"), is_heavy, name)
    return Segment(
        name=name,
        source=source,
        time=time - time[0],
        current=current,
        voltage=voltage,
        temperature=temperature,
        anode_potential=logged.get("anode_potential"),
        ambient=float(ambient),
        start=part.start,
        ends_empty=part.ends_empty,
        legs=find_legs(time, current, voltage, cell),
        prior_sign=part.prior_sign or _likely_prior_sign(time, current, voltage, cell),
        rated=one_c(cell),
    )


def _temperatures(
    of_cell: np.ndarray, of_chamber: np.ndarray | None, is_heavy: bool, name: str
) -> tuple[np.ndarray | None, float]:
    """The cell's, if the model can follow them, and the ambient one, at which it starts."""
    known = of_cell[np.isfinite(of_cell)]
    if not np.ptp(known):
        if is_heavy:
            warn(
                f"{name}: the temperature stays at exactly {known[0] - ZERO_CELSIUS:.4g} °C under "
                "load, so it is taken for the chamber's, and the cell's own is inferred."
            )
        return None, known[0]
    around = known.min() if of_chamber is None else np.nanmedian(of_chamber)
    if known[0] - around < _WARM_START:
        return of_cell, known[0]
    warn(
        f"{name}: the cell starts {known[0] - around:.0f} K warmer than its surroundings, which "
        "the model cannot, so the fit is off there. Let the cell cool before the test."
    )
    return None, around


def _last_sign(moved: np.ndarray) -> int:
    """Of the last load that moved much, or 0."""
    since = moved[-1] - moved
    far = since[np.abs(since) > _RECENT]
    return int(np.sign(far[-1])) if far.size else 0


def _likely_prior_sign(
    time: np.ndarray, current: np.ndarray, voltage: np.ndarray, cell: Cell
) -> int:
    """A cell that starts full was last charged, and one that starts empty was last discharged."""
    moved = delivered(time, current) / one_c(cell)
    if moved.max() > _FROM_ONE_END or voltage[0] > (cell.upper_voltage or np.inf) - _NEAR_FULL:
        return -1
    return 1 if moved.min() < -_FROM_ONE_END else 0
