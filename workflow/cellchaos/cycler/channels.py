"""Refusing a file that holds the rows of several cells."""

import numpy as np
import pandas as pd

from cellchaos.cycler.exports import Export
from cellchaos.errors import InputError, excerpt

_CURE = "Give each channel a file of its own."
_MOST_CHANNELS = 16
_FEWEST_TURNS = 4  # of each channel
_PROBED_ROWS = 20_000
_VISIBLE = 0.001  # V
_ROUGHER = 5.0
_MOST = 0.6  # of the rows
_MANY = 0.2  # of the rows
_SLACK = 0.2  # rows in each turn
_JUMP = 0.03  # V
_STEADY = 0.01  # of the largest current


def refuse_several_channels(export: Export, table: pd.DataFrame) -> None:
    if export.has("channel"):
        names = [name for name in export.texts["channel"].unique() if name]
        # Landt numbers its rows under this heading.
        if 1 < len(names) <= len(table) / 2:
            shown = f"{excerpt(names[0])} and {excerpt(names[1])}"
            raise InputError(f"{export.place('channel')}: has several values, as {shown}. {_CURE}")
    if "voltage" not in table or "current" not in table:
        return
    middle = max(len(table) - _PROBED_ROWS, 0) // 2
    probed = table.iloc[middle : middle + _PROBED_ROWS]
    time, current, voltage = probed[["time", "current", "voltage"]].to_numpy().T
    if _takes_turns(time, voltage) or _jumps_to_and_fro(current, voltage):
        raise InputError(
            f"{export.path}: its voltage alternates from row to row, as if the rows of several "
            f"cells were interleaved. {_CURE}"
        )


def _takes_turns(time: np.ndarray, voltage: np.ndarray) -> bool:
    """Whether every second row, or every third, makes a much smoother curve than all rows do."""
    repeated = np.mean(np.diff(time) == 0)
    for count in range(2, min(_MOST_CHANNELS, len(voltage) // _FEWEST_TURNS) + 1):
        # A periodic load repeats as well, but it does not log each of its times so often.
        if count > 2 and repeated < (count - 1 - _SLACK) / count:
            break
        whole = _bends(voltage, 1)[count - 1 : 1 - count]
        is_rough = whole > np.maximum(_VISIBLE, _ROUGHER * _bends(voltage, count))
        if is_rough.mean() > _MOST:
            return True
    return False


def _bends(voltage: np.ndarray, stride: int) -> np.ndarray:
    return np.abs(voltage[stride:-stride] - (voltage[: -2 * stride] + voltage[2 * stride :]) / 2)


def _jumps_to_and_fro(current: np.ndarray, voltage: np.ndarray) -> bool:
    """As channels that log at different rates do: with no step in the current to cause it."""
    moves = np.diff(voltage)
    is_steady = np.abs(np.diff(current)) <= _STEADY * np.abs(current).max()
    ways = np.sign(moves[is_steady & (np.abs(moves) > _JUMP)])
    is_reversal = ways[1:] != ways[:-1]
    has_pulses = (~is_steady).sum() > is_reversal.sum() / 2
    return not has_pulses and is_reversal.sum() > max(_MANY * len(moves), _FEWEST_TURNS)
