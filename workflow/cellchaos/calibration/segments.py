"""Measured curves, checked, and cut into segments that each begin at rest."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from cellchaos.cell.parameters import Cell
from cellchaos.cell.stack import one_c
from cellchaos.constants import SECONDS_PER_HOUR, ZERO_CELSIUS
from cellchaos.cycler.reading import read_log
from cellchaos.cycler.signs import CHARGES, shown_sign
from cellchaos.errors import InputError, warn
from cellchaos.protocol.rates import sustained_rate

Source: TypeAlias = str | PathLike[str] | pd.DataFrame

_AT_REST = 0.05  # of the largest current
_ALWAYS_AT_REST = 1e-4  # C
_AT_REST_AT_MOST = 0.004  # C
_LONG_REST = 300.0  # s
_NEAR_CUTOFF = 0.25  # V
_FEWEST_ROWS = 5
_STEADY_SHARE = 0.15  # of a segment, at its end
_STEADY_WITHIN = 0.1  # of the current
_POSSIBLE_KELVIN = (200, 400)
_OTHER_TEMPERATURE = 3.0  # K


@dataclass(frozen=True, eq=False)
class Segment:
    """A part of a recording that the model can follow from one start."""

    name: str
    time: np.ndarray  # s, from 0
    current: np.ndarray  # A, positive in discharge
    voltage: np.ndarray
    temperature: np.ndarray | None  # K, of the cell, if it was logged
    ambient: float  # K
    starts_at_rest: bool
    ends_empty: bool

    @cached_property
    def charge(self) -> np.ndarray:
        """Delivered so far, Ah."""
        pieces = np.diff(self.time) * (self.current[1:] + self.current[:-1]) / 2
        return np.r_[0, pieces.cumsum()] / SECONDS_PER_HOUR

    @cached_property
    def moved(self) -> np.ndarray:
        """The charge that has moved so far, either way, Ah."""
        return np.r_[0, np.abs(np.diff(self.charge)).cumsum()]

    @cached_property
    def gives_capacity(self) -> bool:
        """Whether it ends in the final drop of a steady discharge."""
        last = self.current[self.time >= (1 - _STEADY_SHARE) * self.time[-1]]
        return self.ends_empty and bool(np.ptp(last) < _STEADY_WITHIN * last[-1])

    def heat_transfer(self, cell: Cell) -> float | None:
        """None, for a model without heat, if the segment or the cell lacks what heat needs."""
        heats = self.temperature is not None and cell.thermal.is_complete
        return cell.thermal.heat_transfer if heats else None

    def sustained_rate(self, cell: Cell) -> float:
        return sustained_rate(self.time, self.charge / one_c(cell))


def read_segments(source: Source, label: str, cell: Cell, ambient: float) -> list[Segment]:
    """`label` names a table, which has no file. `ambient` holds where none was logged."""
    if isinstance(source, pd.DataFrame):
        table = _checked_table(source, label)
    else:
        label = str(source)
        table = read_log(Path(source))
        _warn_of_named_temperature(table, Path(source), ambient)
    segments = list(_cut(table, label, cell, ambient))
    if not segments:
        raise InputError(
            f"{label}: holds nothing but a rest, or too few rows under load to learn from. "
            "Give a discharge, a charge, a pulse or a drive cycle."
        )
    return segments


def validation_segments(cell: Cell) -> list[Segment]:
    """The measured curves in the cell's own BPX file, in which a positive current charges."""
    found = []
    for name, curve in ((cell.origin.bpx or {}).get("Validation") or {}).items():
        label = f"{cell.origin.path}: Validation / {name}"
        columns = [curve[key] for key in ("Time [s]", "Current [A]", "Voltage [V]")]
        if len(set(map(len, columns))) > 1:
            raise InputError(f"{label}: its lists differ in length. Correct them.")
        table = pd.DataFrame(dict(zip(("time", "current", "voltage"), columns, strict=True)))
        table["current"] = -table["current"]
        # The standard does not say whether this is the cell's temperature or the chamber's.
        ambient = (curve.get("Temperature [K]") or [cell.temperature])[0]
        found += read_segments(table, label, cell, ambient)
    return found


def _checked_table(table: pd.DataFrame, label: str) -> pd.DataFrame:
    needed = ["time", "current", "voltage"]
    missing = [name for name in needed if name not in table]
    if missing:
        raise InputError(f"{label}: lacks the columns {missing}. Give a table like read_cycler's.")
    logged = [name for name in ("temperature", "ambient") if name in table]
    table = table[needed + logged].apply(pd.to_numeric, errors="coerce").astype(float)
    if len(table) < 2 or not np.isfinite(table[needed]).all(axis=None):
        raise InputError(f"{label}: has gaps or text, or under two rows. Give numbers in each row.")
    if not table["time"].is_monotonic_increasing:
        raise InputError(f"{label}: its time runs backward. Count it from the start of the test.")
    if shown_sign(table["current"].to_numpy(), table["voltage"].to_numpy()) == CHARGES:
        raise InputError(
            f"{label}: the current has the wrong sign, for the voltage rises with it. Reverse it."
        )
    for name in logged:
        if not table[name].dropna().between(*_POSSIBLE_KELVIN).all():
            raise InputError(f"{label}: its {name} is not in kelvin. Add {ZERO_CELSIUS} to °C.")
    return table.dropna(axis="columns", how="all")


def _warn_of_named_temperature(table: pd.DataFrame, path: Path, ambient: float) -> None:
    named = re.search(r"(-?\d+) ?(?:deg|°) ?C", path.name, re.IGNORECASE)
    is_logged = "temperature" in table or "ambient" in table
    celsius = ambient - ZERO_CELSIUS
    if named and not is_logged and abs(abs(int(named[1])) - abs(celsius)) > _OTHER_TEMPERATURE:
        warn(
            f"{path}: logs no temperature, so {celsius:.3g} °C is taken, though its name says "
            f"{named[0]}. Give the temperature, or add a column 'Ambient Temperature / degC'."
        )


def _cut(table: pd.DataFrame, label: str, cell: Cell, ambient: float) -> Iterator[Segment]:
    """A segment ends where the cell is empty, for the model's cell may be empty sooner."""
    time, current, voltage = table[["time", "current", "voltage"]].to_numpy().T
    least = min(_AT_REST * np.abs(current).max(), _AT_REST_AT_MOST * one_c(cell))
    is_loaded = np.abs(current) > max(least, _ALWAYS_AT_REST * one_c(cell))
    is_low = (voltage < cell.cutoff_voltage + _NEAR_CUTOFF) & (current > least)
    loaded = np.flatnonzero(is_loaded)
    # The first row of each load that follows a long rest.
    fresh = loaded[1:][time[loaded[1:] - 1] - time[loaded[:-1]] > _LONG_REST]
    begin = loaded[0] if loaded.size else None
    number = 1
    while begin is not None:
        low = begin + np.flatnonzero(is_low[begin:])
        later = fresh[fresh > low[0]] if low.size else fresh[:0]
        stop = later[0] if later.size else len(table)
        end = low[low < stop][voltage[low[low < stop]].argmin()] if low.size else len(table) - 1
        after = loaded[(loaded > end) & (loaded < stop)]
        if after.size > _FEWEST_ROWS:
            warn(
                f"{label}: the rows from {time[after[0]]:g} s to {time[after[-1]]:g} s are not "
                "used, because no rest of five minutes parts them from the empty cell before."
            )
        part = table.iloc[max(begin - 1, 0) : end + 1]
        if is_loaded[begin : end + 1].sum() >= _FEWEST_ROWS and np.ptp(part["time"]) > 0:
            name = label if number == 1 else f"{label}, part {number}"
            yield _segment(part, name, ambient, starts_at_rest=begin > 0, ends_empty=low.size > 0)
            number += 1
        begin = later[0] if later.size else None


def _segment(
    part: pd.DataFrame, name: str, ambient: float, starts_at_rest: bool, ends_empty: bool
) -> Segment:
    logged = {}
    for key in ("ambient", "temperature"):
        if key in part and part[key].notna().any():
            logged[key] = part[key].interpolate(limit_direction="both").to_numpy()
    if "temperature" in logged:  # the model's cell starts at the temperature around it
        ambient = logged["temperature"][0]
    elif "ambient" in logged:
        ambient = np.median(logged["ambient"])
    time, current, voltage = part[["time", "current", "voltage"]].to_numpy().T
    temperature = logged.get("temperature")
    return Segment(
        name,
        time - time[0],
        current,
        voltage,
        temperature,
        float(ambient),
        starts_at_rest,
        ends_empty,
    )
