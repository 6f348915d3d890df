"""From an export to a table of time, current and voltage."""

from os import PathLike
from pathlib import Path

import pandas as pd

from cellchaos.cycler import times, values
from cellchaos.cycler.channels import refuse_several_channels
from cellchaos.cycler.edges import with_sharp_edges
from cellchaos.cycler.exports import Export
from cellchaos.cycler.gaps import with_gaps_filled
from cellchaos.cycler.layouts import read_export
from cellchaos.cycler.numerals import as_written
from cellchaos.cycler.reference_electrode import anode_potential
from cellchaos.cycler.sensors import without_dead_sensors, without_stuck_anode
from cellchaos.cycler.signs import as_discharge
from cellchaos.errors import InputError, blamed_on, excerpt, warn

_TIME = {"time", "step_time", "clock"}
_VOLTAGE = {"voltage", "working", "cathode"}
_MOST_UNREAD = 0.1  # of the rows


def read_cycler(path: str | PathLike[str]) -> pd.DataFrame:
    """Read the time, current and voltage that a cycler has logged.

    Args:
        path: A file in the Battery Data Format, a plain table, or an export of Arbin, Maccor,
            Neware, BioLogic, BaSyTec, Novonix, Digatron, PEC or Landt, as text, gzip or xlsx.
            docs/cyclers.md gives the limits.

    Returns:
        A row for each row of the file, with `time` (s, from the first row), `current` (A, positive
        in discharge) and `voltage` (V). Where they were logged, it also has the cell's
        `temperature` (K) and the `anode_potential` (V against lithium), with NaN for a lost
        reading.

        Rows are added where the current steps within a gap of the log. Where the cycler's counter
        shows charge that no row logs, two added rows give the gap its mean current. Only then is
        there a column `unlogged`, which is true in those rows: no voltage was measured between
        them, so one curve ends before them and another begins after them.

        A unit that had to be assumed, and any row that was added, changed or left out, draws a
        warning.

    Example:
        >>> table = cellchaos.read_cycler("config/examples/curves/1C.csv")
        >>> list(table), round(float(table["current"].max()))
        (['time', 'current', 'voltage'], 10)
    """
    return read_log(Path(path)).drop(columns="ambient", errors="ignore")


def read_log(path: Path) -> pd.DataFrame:
    """`read_cycler`, with the `ambient` temperature too if that was logged."""
    export = read_export(path, {"time": _TIME, "current": {"current"}, "voltage": _VOLTAGE})
    if not values.voltage_source(export):
        raise InputError(f"{path}: has a cathode's potential only. Add a column 'Voltage / V'.")
    export, table = _table(export, "current")
    table = _with_temperatures(export, table)
    potential = anode_potential(export, table)
    if potential is not None:
        table = without_stuck_anode(table.assign(anode_potential=potential), str(path))
    table = with_gaps_filled(export, table)
    with blamed_on(path):
        return with_sharp_edges(table.reset_index(drop=True))


def read_load(path: Path) -> pd.DataFrame:
    """The `time`, with the `current` or else the `power`, and the voltage if there is one."""
    export = read_export(path, {"time": _TIME, "current or power": {"current", "power"}})
    quantity = "current" if "current" in export.headings else "power"
    export, table = _table(export, quantity)
    if quantity == "current":
        table = with_gaps_filled(export, table)
    return table.reset_index(drop=True)


def _table(export: Export, quantity: str) -> tuple[Export, pd.DataFrame]:
    """The rows that are complete: as text, and as their time, load and voltage."""
    source = values.voltage_source(export)
    if len(export.texts) < 2:
        raise InputError(f"{export.path}: has fewer than two rows below its header. Add rows.")
    _require_numbers(export, quantity)
    load = values.load(export, quantity)
    columns = {"time": times.seconds(export, load if quantity == "current" else None)}
    columns[quantity] = load
    if source:
        _require_numbers(export, source)
        columns["voltage"] = _cell_voltage(export)
    table = pd.DataFrame(columns)
    is_complete = _is_complete(export, table)
    if not is_complete.all():
        export, table = export.rows(is_complete.to_numpy()), table[is_complete].copy()
    refuse_several_channels(export, table)
    table["time"] = times.since_start(export, table["time"])
    voltage = table["voltage"].to_numpy() if source else None
    # Adding 0 takes the minus sign off a zero.
    table[quantity] = as_discharge(export, quantity, table[quantity].to_numpy(), voltage) + 0.0
    return export, table


def _cell_voltage(export: Export) -> pd.Series:
    voltage = values.voltage(export)
    if not values.is_reversed(export):
        return voltage
    if "working" not in export.headings:
        warn(f"{export.place('voltage')}: is negative, and is read as if the leads were swapped.")
    return -voltage


def _with_temperatures(export: Export, table: pd.DataFrame) -> pd.DataFrame:
    """With the ambient temperature, and the cell's from the first of its sensors that works."""
    label = str(export.path)
    for sensor in filter(export.has, ("temperature", "second_temperature")):
        if "temperature" not in table:
            table = table.assign(temperature=values.temperature(export, sensor))
            table = without_dead_sensors(table, label).dropna(axis="columns", how="all")
    if export.has("ambient"):
        table = table.assign(ambient=values.temperature(export, "ambient"))
        table = without_dead_sensors(table, label).dropna(axis="columns", how="all")
    return table


def _require_numbers(export: Export, quantity: str) -> None:
    """A few rows without a number are left out. Many mean that the column is misread."""
    if not export.has(quantity) and not export.has(f"opposite_{quantity}"):
        raise InputError(f"{export.place(quantity)}: is empty. Fill it, or remove the column.")
    sample = export.sample()
    written = sample.texts[quantity][sample.texts[quantity] != ""]
    unread = written[as_written(sample, quantity)[written.index].isna()]
    if len(unread) > max(_MOST_UNREAD * len(written), 1):
        raise InputError(
            f"{export.place(quantity)}: {excerpt(unread.iloc[0])} and many more are not plain "
            "numbers. Write them as in -1.5, with the unit in the heading."
        )


def _is_complete(export: Export, table: pd.DataFrame) -> pd.Series:
    is_complete = table.notna().all(axis="columns")
    lacking = " or ".join(table.columns[table.isna().any()])
    if is_complete.sum() < 2:
        raise InputError(
            f"{export.path}: has fewer than two rows with a possible {lacking}. Check that column."
        )
    if not is_complete.all():
        left_out = table.index[~is_complete]
        warn(
            f"{export.path}, {export.lines(left_out)}: {len(left_out):,} left out, because the "
            f"{lacking} is missing there, or is no possible number."
        )
    return is_complete
