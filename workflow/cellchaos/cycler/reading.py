"""From an export to a table of time, current and voltage."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from cellchaos.cycler import values
from cellchaos.cycler.edges import with_sharp_edges
from cellchaos.cycler.exports import Export, read_export
from cellchaos.cycler.reference_electrode import anode_potential
from cellchaos.cycler.sensors import without_dead_sensors
from cellchaos.cycler.signs import as_discharge
from cellchaos.errors import InputError, blamed_on, excerpt, warn
from cellchaos.sheets.tables import lines

_TIME = {"time", "clock"}
_VOLTAGE = {"voltage", "working", "cathode"}
_MOST_UNREAD = 0.1  # of the rows


def read_cycler(path: str | PathLike[str]) -> pd.DataFrame:
    """Read the time, current and voltage that a cycler has logged.

    Args:
        path: A file in the Battery Data Format, a plain table, or a text export of Arbin, Maccor,
            Neware, BioLogic, BaSyTec, Novonix or Digatron. docs/calibration.md gives the limits.

    Returns:
        A row for each row of the file, with `time` (s, from the first row), `current` (A, positive
        in discharge) and `voltage` (V). Where they were logged, it also has the cell's
        `temperature` (K) and the `anode_potential` (V against lithium), with NaN for a lost
        reading. A row is added where the current steps within a gap of the log. A unit that had to
        be assumed, and any row that was added, changed or left out, draws a warning.

    Example:
        >>> table = cellchaos.read_cycler("config/examples/curves/1C.csv")
        >>> list(table), round(float(table["current"].max()))
        (['time', 'current', 'voltage'], 10)
    """
    return read_log(Path(path)).drop(columns="ambient", errors="ignore")


def read_log(path: Path) -> pd.DataFrame:
    """`read_cycler`, with the `ambient` temperature too if that was logged."""
    export = read_export(path, [_TIME, {"current"}, _VOLTAGE])
    if not values.voltage_source(export):
        raise InputError(f"{path}: has a cathode's potential only. Add a column 'Voltage / V'.")
    table = _table(export, "current")
    export = replace(export, texts=export.texts.loc[table.index])
    for name in ("temperature", "ambient"):
        if export.has(name):
            table[name] = values.temperature(export, name)
    table["anode_potential"] = anode_potential(export, table)
    table = without_dead_sensors(table.dropna(axis="columns", how="all"), str(path))
    with blamed_on(path):
        return with_sharp_edges(table.reset_index(drop=True))


def read_load(path: Path) -> pd.DataFrame:
    """The `time`, with the `current` or else the `power`, and the voltage if there is one."""
    export = read_export(path, [_TIME, {"current", "power"}])
    quantity = "current" if "current" in export.headings else "power"
    return _table(export, quantity).reset_index(drop=True)


def _table(export: Export, quantity: str) -> pd.DataFrame:
    _require_numbers(export, quantity)
    source = values.voltage_source(export)
    if source:
        _require_numbers(export, source)
    load = values.load(export, quantity)
    columns = {"time": values.seconds(export, load if quantity == "current" else None)}
    columns[quantity] = load
    if source and len(load):
        columns["voltage"] = values.voltage(export) * (-1 if values.is_reversed(export) else 1)
    table = _complete_rows(export, pd.DataFrame(columns))
    export = replace(export, texts=export.texts.loc[table.index])
    table["time"] = _rising(export, table["time"])
    voltage = table["voltage"].to_numpy() if "voltage" in table else None
    # Adding 0 takes the minus sign off a zero.
    table[quantity] = as_discharge(export, quantity, table[quantity].to_numpy(), voltage) + 0.0
    return table


def _require_numbers(export: Export, quantity: str) -> None:
    """A few rows without a number are left out. Many mean that the column is misread."""
    texts = export.texts[quantity]
    some = export.sample()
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
