"""The charge that the cycler counted from each row to the next."""

import numpy as np
import pandas as pd

from cellchaos.constants import SECONDS_PER_HOUR
from cellchaos.cycler.exports import Export
from cellchaos.cycler.numerals import numbers, without_codes
from cellchaos.cycler.values import counter_scale

_STEADY = 0.1  # of the current
_AGREEMENT = 0.2  # of the charge, between a counter and the current
_MOST = 0.9  # of the charge
_STRETCHES = 10
_RESET = 1.5  # times what the current can have counted since


def counted_charge(export: Export, table: pd.DataFrame) -> np.ndarray:
    """In A s and positive in discharge. NaN where no counter that fits the current tells it."""
    time, current = table[["time", "current"]].to_numpy().T
    logged = np.diff(time) * (current[1:] + current[:-1]) / 2
    is_steady = np.abs(np.diff(current)) < _STEADY * np.abs(current[1:])
    logged[~is_steady] = 0
    for quantities in (["counter"], ["discharged", "charged"]):
        moves = [_moves(export, name, table, logged) for name in quantities if export.has(name)]
        if not moves:
            continue
        counted = np.sum(moves, axis=0)
        for way in (1, -1):  # a counter may count one way only
            if not _fits(counted, logged, way):
                counted[(way * current[1:] > 0) | (way * current[:-1] > 0)] = np.nan
        if np.isfinite(counted[logged != 0]).any():
            return counted
    return np.full(len(logged), np.nan)


def _fits(counted: np.ndarray, logged: np.ndarray, way: int) -> bool:
    """Whether the two agree, over stretches long enough for a coarse counter to move."""
    known = np.flatnonzero((way * logged > 0) & np.isfinite(counted))
    stretches = [rows for rows in np.array_split(known, _STRETCHES) if rows.size]
    ratios = [counted[rows].sum() / logged[rows].sum() for rows in stretches]
    return bool(ratios and abs(np.median(ratios) - 1) < _AGREEMENT)


def _moves(export: Export, quantity: str, table: pd.DataFrame, logged: np.ndarray) -> np.ndarray:
    """One counter's share. It may have either sign or none, and may be reset at any row."""
    time, current = table[["time", "current"]].to_numpy().T
    scale = SECONDS_PER_HOUR * (counter_scale(export, quantity) or 1.0)
    counter = scale * without_codes(numbers(export, quantity)).to_numpy()
    moves = np.diff(counter)
    sizes = np.abs(counter)
    since_reset = _RESET * np.abs(current[1:]) * np.diff(time)
    moves[(sizes[1:] < sizes[:-1]) & (sizes[1:] <= since_reset)] = np.nan
    if quantity != "counter":
        way = 1 if quantity == "discharged" else -1
        return way * np.where(sizes[1:] < sizes[:-1], np.nan, np.abs(moves))
    agreement = np.nan_to_num(np.sign(moves)) @ logged / (np.abs(logged).sum() or 1)
    has_both_ways = (logged > 0).any() and (logged < 0).any()
    falls = (moves < 0) & (logged != 0)
    if abs(agreement) > _MOST and (has_both_ways or falls.any()):
        return np.sign(agreement) * moves
    # It may count up either way. Where no current flows, the voltage shows which way that was.
    way = np.sign(current[1:] + current[:-1])
    if "voltage" in table:
        way = np.where(way == 0, -np.sign(np.diff(table["voltage"])), way)
    return way * np.where(moves < 0, np.nan, moves)
