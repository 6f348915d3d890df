"""From an export to a table of time, current and voltage."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from cellchaos.cycler import values
from cellchaos.cycler.exports import Export, read_export
from cellchaos.cycler.signs import as_discharge
from cellchaos.errors import InputError, excerpt, warn
from cellchaos.sheets.tables import lines

_TIME = {"time", "clock"}
_PROBED_ROWS = 5000
_MOST_UNREAD = 0.1  # of the rows


def read_cycler(path: str | PathLike[str]) -> pd.DataFrame:
    """Read the time, current and voltage that a cycler has logged.

    Args:
        path: A file in the Battery Data Format, a plain table, or a text export of Arbin, Maccor,
            Neware, BioLogic, BaSyTec, Novonix or Digatron. docs/calibration.md gives the limits.

    Returns:
        A row for each row of the file, with `time` (s, from the first row), `current` (A, positive
        in discharge), `voltage` (V) and, if it was logged, the cell's `temperature` (K).
        A unit that had to be assumed, and any row that was left out, draws a warning.

    Example:
        >>> table = cellchaos.read_cycler("config/examples/curves/1C.csv")
        >>> list(table), round(float(table["current"].max()))
        (['time', 'current', 'voltage'], 10)
    """
    return read_log(Path(path)).drop(columns="ambient", errors="ignore")


def read_log(path: Path) -> pd.DataFrame:
    """`read_cycler`, with the `ambient` temperature too if that was logged."""
    return _table(read_export(path, [_TIME, {"current"}, {"voltage"}]), "current")


def read_load(path: Path) -> pd.DataFrame:
    """The `time`, with the `current` or else the `power`, and the voltage if there is one."""
    export = read_export(path, [_TIME, {"current", "power"}])
    return _table(export, "current" if "current" in export.headings else "power")


def _table(export: Export, quantity: str) -> pd.DataFrame:
    _require_numbers(export, quantity)
    if "voltage" in export.headings:
        _require_numbers(export, "voltage")
    load = values.load(export, quantity)
    columns = {"time": values.seconds(export, load if quantity == "current" else None)}
    columns[quantity] = load
    if "voltage" in export.headings and len(load):
        columns["voltage"] = values.voltage(export)
    table = _complete_rows(export, pd.DataFrame(columns))
    export = replace(export, texts=export.texts.loc[table.index])
    table["time"] = _rising(export, table["time"])
    voltage = table["voltage"].to_numpy() if "voltage" in table else None
    # Adding 0 takes the minus sign off a zero.
    table[quantity] = as_discharge(export, quantity, table[quantity].to_numpy(), voltage) + 0.0
    for name in ("temperature", "ambient"):
        if name in export.headings and (export.texts[name] != "").any():
            table[name] = values.temperature(export, name)
    return table.dropna(axis="columns", how="all").reset_index(drop=True)


def _require_numbers(export: Export, quantity: str) -> None:
    """A few rows without a number are left out. Many mean that the column is misread."""
    texts = export.texts[quantity]
    some = replace(export, texts=export.texts.iloc[:: 1 + len(texts) // _PROBED_ROWS])
    written = some.texts[quantity][some.texts[quantity] != ""]
    if len(texts) and written.empty and (texts == "").all():
        raise InputError(f"{export.place(quantity)}: is empty. Fill it, or remove the column.")
    unread = written[values.numbers(some, quantity)[written.index].isna()]
    if len(unread) > max(_MOST_UNREAD * len(written), 1):
        raise InputError(
            f"{export.place(quantity)}: {excerpt(unread.iloc[0])} and many more are not plain "
            "numbers. Write them as in -1.5, with the unit in the heading."
        )


def _complete_rows(export: Export, table: pd.DataFrame) -> pd.DataFrame:
    is_complete = table.notna().all(axis="columns")
    wanted = ", ".join(table.columns)
    if is_complete.sum() < 2:
        raise InputError(f"{export.path}: has fewer than two rows with {wanted}. Add rows.")
    if not is_complete.all():
        left_out = table.index[~is_complete].tolist()
        warn(
            f"{export.path}, {lines(left_out)}: {len(left_out):,} left out, because they lack a "
            f"number for one of: {wanted}."
        )
    return table[is_complete].copy()


def _rising(export: Export, times: pd.Series) -> np.ndarray:
    """From 0. A single row that jumps back, as some exports have, gets the time before it."""
    latest = times.cummax()
    is_back = times < latest
    stays_back = is_back & is_back.shift(fill_value=False)
    if stays_back.any():
        raise InputError(
            f"{export.path}, {lines([is_back.idxmax()])}: the time runs backward from here. "
            "Give the time since the start of the test, not of each step, with the rows in order."
        )
    if is_back.any():
        warn(
            f"{export.path}, {lines(times.index[is_back].tolist())}: the time jumps back for one "
            "row, which is given the time of the row before."
        )
    return (latest - latest.iloc[0]).to_numpy()
