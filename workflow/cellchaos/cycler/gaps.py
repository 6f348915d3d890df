"""What the current did in a gap of the log, as the step time or the charge counter shows it."""

import numpy as np
import pandas as pd

from cellchaos.constants import SECONDS_PER_HOUR
from cellchaos.cycler.counters import counted_charge
from cellchaos.cycler.edges import (
    LONG_GAP,
    at_times,
    is_under_load,
    ramp_matters,
    steps_in,
    with_rows,
    with_steps_at,
)
from cellchaos.cycler.exports import Export
from cellchaos.cycler.time_units import nearest_unit
from cellchaos.cycler.times import time_in_step, time_source
from cellchaos.errors import warn

_PROBED_ROWS = 2000
_ROUNDING = 1.0  # s, of a logged time
_RIPPLE = 0.1  # of a current, between two rows
_SNAP = 0.01  # s: a step so near to a row is at that row
_UNLOGGED = 0.005  # of all the charge that moves
_SPARSER = 3.0  # times the usual spacing of the rows
_HIGHEST_MEAN = 3.0  # times the largest current: beyond it, the counter was set


def with_gaps_filled(export: Export, table: pd.DataFrame) -> pd.DataFrame:
    """The export's table, with rows added so that its current moves the charge that did move."""
    time, current = table[["time", "current"]].to_numpy().T
    spans = np.diff(time)
    rows = steps_in(current)
    is_gap = spans > max(LONG_GAP, _SPARSER * np.median(spans))
    if not is_gap.any() and not (spans[rows] > LONG_GAP).any():
        return table
    counted = counted_charge(export, table)
    unlogged = np.flatnonzero(is_gap & _is_unexplained(spans, current, counted))
    rows = np.setdiff1d(rows, unlogged)
    moments = _starts_of_steps(export, time, rows)
    moments = np.where(np.isnan(moments), _counted_steps(time, current, counted, rows), moments)
    rows, moments = rows[np.isfinite(moments)], moments[np.isfinite(moments)]
    off_centre = np.abs(2 * moments - time[rows] - time[rows + 1])
    is_blurred = (off_centre > LONG_GAP) & ramp_matters(time, current, rows, off_centre)
    if is_blurred.any():
        warn(
            f"{export.path}: no row logs the step in the current {at_times(moments[is_blurred])}. "
            "Rows are added where the step time or the counter puts each step."
        )
        # At the brief ones too, for the ramps at the two ends of a load no longer cancel.
        table = with_steps_at(table, rows, moments)
    if unlogged.size:
        _warn_of_unlogged(export, unlogged, counted)
        table = _bridged(table, time[unlogged], counted[unlogged] / spans[unlogged])
    return table


def _is_unexplained(spans: np.ndarray, current: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """Where no current between those of two rows moves the charge that was counted."""
    least = np.minimum(current[1:], current[:-1]) * spans
    most = np.maximum(current[1:], current[:-1]) * spans
    missing = np.abs(counted - counted.clip(least, most))
    is_possible = np.abs(counted) < _HIGHEST_MEAN * np.abs(current).max() * spans
    is_large = missing > np.maximum(_UNLOGGED * np.nansum(np.abs(counted)), _RIPPLE * np.abs(most))
    return is_possible & is_large


def _starts_of_steps(export: Export, time: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """When a new step began between each row and the next. NaN if the step time shows none."""
    quantity = "step_time" if export.has("step_time") else time_source(export)
    probed = time_in_step(export.rows(slice(_PROBED_ROWS)), quantity).diff().to_numpy()[1:]
    is_rising = probed > 0
    ratios = np.diff(time[:_PROBED_ROWS])[is_rising] / probed[is_rising]
    unit = nearest_unit(np.median(ratios)) if ratios.size else None
    if not unit:
        return np.full(len(rows), np.nan)
    before, after = (
        unit * time_in_step(export.rows(each), quantity).to_numpy() for each in (rows, rows + 1)
    )
    spans = time[rows + 1] - time[rows]
    is_new = (after < before + spans - _ROUNDING) & (after < spans + _ROUNDING)
    moments = (time[rows + 1] - after).clip(time[rows], time[rows + 1])
    return np.where(is_new, _snapped(moments, time, rows), np.nan)


def _counted_steps(
    time: np.ndarray, current: np.ndarray, counted: np.ndarray, rows: np.ndarray
) -> np.ndarray:
    """When a load must have begun or ended after each row, to move the charge that was counted."""
    is_loaded = is_under_load(current)
    before, after = current[rows], current[rows + 1]
    spans = time[rows + 1] - time[rows]
    held = ((counted[rows] - after * spans) / (before - after)).clip(0, spans)
    is_edge = is_loaded[rows] != is_loaded[rows + 1]
    return np.where(is_edge, _snapped(time[rows] + held, time, rows), np.nan)


def _snapped(moments: np.ndarray, time: np.ndarray, rows: np.ndarray) -> np.ndarray:
    for end in (time[rows], time[rows + 1]):
        moments = np.where(np.abs(moments - end) <= _SNAP, end, moments)
    return moments


def _bridged(table: pd.DataFrame, starts: np.ndarray, means: np.ndarray) -> pd.DataFrame:
    """With the mean current of each gap in two rows at its ends, which are marked as unlogged."""
    rows = np.searchsorted(table["time"], starts, side="right") - 1
    ends = [table.iloc[each].assign(current=means, unlogged=True) for each in (rows, rows + 1)]
    return with_rows(table.assign(unlogged=False), pd.concat(ends), np.r_[rows, rows])


def _warn_of_unlogged(export: Export, rows: np.ndarray, counted: np.ndarray) -> None:
    net = counted[rows].sum() / SECONDS_PER_HOUR
    way = "charge" if net < 0 else "discharge"
    warn(
        f"{export.path}, {export.lines(export.texts.index[rows + 1])}: the counter shows a {way} "
        f"of {abs(net):.4g} Ah in a gap before, which no row logs. The gap gets its mean current, "
        "in two rows marked as unlogged. Export all steps of the test."
    )
