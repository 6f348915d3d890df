"""Measured curves, from a cycler's file or from a table, read and checked."""

import re
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from cellchaos.calibration.cutting import cut
from cellchaos.calibration.segments import Segment, delivered
from cellchaos.cell.parameters import Cell
from cellchaos.constants import ZERO_CELSIUS
from cellchaos.cycler.edges import with_sharp_edges
from cellchaos.cycler.reading import read_log
from cellchaos.cycler.sensors import without_dead_sensors, without_stuck_anode
from cellchaos.cycler.signs import CHARGES, shown_sign
from cellchaos.errors import InputError, blamed_on, warn

Source: TypeAlias = str | PathLike[str] | pd.DataFrame

_NEEDED = ["time", "current", "voltage"]
_POSSIBLE_KELVIN = (200, 400)
_POSSIBLE_ANODE_VOLTS = (-0.5, 2.5)
_OTHER_TEMPERATURE = 3.0  # K


@dataclass(frozen=True, eq=False)
class Recording:
    """A file's rows, as `read_log` gives them."""

    name: str
    table: pd.DataFrame
    ambient: float  # K, where none was logged

    @classmethod
    def read(cls, source: Source, label: str, ambient: float) -> "Recording":
        """`label` names a table, which has no file."""
        if isinstance(source, pd.DataFrame):
            return cls(label, _checked_table(source, label), ambient)
        table = read_log(Path(source))
        _warn_of_named_temperature(table, Path(source), ambient)
        return cls(str(source), table, ambient)

    @cached_property
    def delivered(self) -> np.ndarray:
        """So far, Ah."""
        return delivered(self.table["time"].to_numpy(), self.table["current"].to_numpy())

    @property
    def coldest(self) -> float:
        """K."""
        logged = self.table.filter(["temperature", "ambient"])
        return float(logged.min(axis=None)) if logged.size else self.ambient

    def is_same_as(self, other: "Recording") -> bool:
        return self.table[_NEEDED].equals(other.table[_NEEDED])

    def segments(self, cell: Cell) -> list[Segment]:
        found = cut(self.table, self.name, cell, self.ambient)
        if not found:
            raise InputError(
                f"{self.name}: holds nothing but a rest or a hold, or too few rows under load to "
                "learn from. Give a discharge, a charge, a pulse or a drive cycle."
            )
        return found


def validation_recordings(cell: Cell) -> list[Recording]:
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
        found.append(Recording.read(table, label, ambient))
    return found


def _checked_table(table: pd.DataFrame, label: str) -> pd.DataFrame:
    missing = [name for name in _NEEDED if name not in table]
    if missing:
        raise InputError(f"{label}: lacks the columns {missing}. Give a table like read_cycler's.")
    logged = [name for name in ("temperature", "ambient") if name in table]
    others = [name for name in ("anode_potential", "unlogged") if name in table]
    table = table[_NEEDED + logged + others].apply(pd.to_numeric, errors="coerce").astype(float)
    if len(table) < 2 or not np.isfinite(table[_NEEDED]).all(axis=None):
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
    anode = table.get("anode_potential", pd.Series(dtype=float))
    if not anode.dropna().between(*_POSSIBLE_ANODE_VOLTS).all():
        raise InputError(f"{label}: its anode_potential is not in V against lithium. Convert it.")
    table = without_dead_sensors(table, label).dropna(axis="columns", how="all")
    table = without_stuck_anode(table, label)
    with blamed_on(label):
        return with_sharp_edges(table.reset_index(drop=True))


def _warn_of_named_temperature(table: pd.DataFrame, path: Path, ambient: float) -> None:
    named = re.search(r"(-?\d+) ?(?:deg|°) ?C", path.name, re.IGNORECASE)
    is_logged = "temperature" in table or "ambient" in table
    celsius = ambient - ZERO_CELSIUS
    if named and not is_logged and abs(abs(int(named[1])) - abs(celsius)) > _OTHER_TEMPERATURE:
        warn(
            f"{path}: logs no temperature, so {celsius:.3g} °C is taken, though its name says "
            f"{named[0]}. Give the temperature, or add a column 'Ambient Temperature / degC'."
        )
