"""Measured curves, checked, and cut into segments that each begin at rest."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from cellchaos.calibration.legs import NEAR_CUTOFF, SAME_VOLTAGE, Leg, find_legs, is_loaded
from cellchaos.cell.parameters import Cell
from cellchaos.cell.stack import one_c
from cellchaos.constants import SECONDS_PER_HOUR, ZERO_CELSIUS
from cellchaos.cycler.edges import with_sharp_edges
from cellchaos.cycler.reading import read_log
from cellchaos.cycler.sensors import without_dead_sensors
from cellchaos.cycler.signs import CHARGES, shown_sign
from cellchaos.errors import InputError, blamed_on, warn
from cellchaos.protocol.rates import sustained_rate

Source: TypeAlias = str | PathLike[str] | pd.DataFrame

_NEEDED = ["time", "current", "voltage"]
_LONG_REST = 300.0  # s
_FEWEST_ROWS = 5
_POSSIBLE_KELVIN = (200, 400)
_POSSIBLE_ANODE_VOLTS = (-0.5, 2.5)
_OTHER_TEMPERATURE = 3.0  # K
_WARMING = 1.5  # K
_NEAR_FULL = 0.1  # V
# Shares of the capacity:
_STILL_EMPTY = 0.02
_LEAST_FROM_EMPTY = 0.03
_LEAST_DISCHARGE = 0.15
_FROM_ONE_END = 0.5
_RECENT = 0.03


@dataclass(frozen=True, eq=False)
class Segment:
    """A part of a recording that the model can follow from one start."""

    name: str
    source: str  # its file. Each may be of another cell.
    time: np.ndarray  # s, from 0
    current: np.ndarray  # A, positive in discharge
    voltage: np.ndarray
    temperature: np.ndarray | None  # K, of the cell, if it was logged
    anode_potential: np.ndarray | None  # V against lithium, likewise
    ambient: float  # K
    starts_at_rest: bool
    ends_empty: bool
    legs: list[Leg]
    prior_sign: int  # of the load before it, which set any hysteresis. 0 if that is unknown.
    rated: float  # Ah: the cell's capacity

    @cached_property
    def charge(self) -> np.ndarray:
        """Delivered so far, Ah."""
        return _delivered(self.time, self.current)

    @cached_property
    def moved(self) -> np.ndarray:
        """The charge that has moved so far, either way, Ah."""
        return np.r_[0, np.abs(np.diff(self.charge)).cumsum()]

    @cached_property
    def discharge(self) -> Leg | None:
        """Its last steady discharge to the end, which gives its capacity."""
        for leg in reversed(self.legs):
            if leg.ends_empty and self._delivered_by(leg) > _LEAST_DISCHARGE * self.rated:
                return leg
        return None

    @property
    def capacity(self) -> float:
        """Ah, from the fullest state before that discharge to its end. NaN without one."""
        return self._delivered_by(self.discharge) if self.discharge else np.nan

    def fullest_before(self, leg: Leg) -> int:
        """The row at which the cell was fullest, since it was last empty."""
        since = max(each.last for each in [Leg(0, 0), *self.legs] if _is_empty_before(each, leg))
        return since + int(self.charge[since : leg.first + 1].argmin())

    def _delivered_by(self, leg: Leg) -> float:
        return float(self.charge[leg.reached] - self.charge[self.fullest_before(leg)])

    @property
    def warms(self) -> bool:
        """Whether its log shows heat of its own, beyond what a room's drift could explain."""
        if self.temperature is None:
            return False
        return bool(self.temperature.max() - self.temperature[0] > _WARMING)

    @property
    def sustained_rate(self) -> float:
        return sustained_rate(self.time, self.charge / self.rated)


def moved_each_way(segments: Sequence[Segment]) -> tuple[float, float]:
    """In discharge and in charge, as shares of the capacity."""
    moves = np.concatenate([np.diff(segment.charge) / segment.rated for segment in segments])
    return float(moves[moves > 0].sum()), float(-moves[moves < 0].sum())


def _is_empty_before(earlier: Leg, leg: Leg) -> bool:
    return earlier.last == 0 or (earlier.ends_empty and earlier.last <= leg.first)


def _delivered(time: np.ndarray, current: np.ndarray) -> np.ndarray:
    pieces = np.diff(time) * (current[1:] + current[:-1]) / 2
    return np.r_[0, pieces.cumsum()] / SECONDS_PER_HOUR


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
        return _delivered(self.table["time"].to_numpy(), self.table["current"].to_numpy())

    @property
    def coldest(self) -> float:
        """K."""
        logged = self.table.filter(["temperature", "ambient"])
        return float(logged.min(axis=None)) if logged.size else self.ambient

    def is_same_as(self, other: "Recording") -> bool:
        return self.table[_NEEDED].equals(other.table[_NEEDED])

    def segments(self, cell: Cell) -> list[Segment]:
        found: list[Segment] = []
        for table in _logged_parts(self.table):
            for part, facts in _cut(table, self.name, cell):
                name = f"{self.name}, part {len(found) + 1}" if found else self.name
                found.append(self._segment(part, name, cell, *facts))
        if not found:
            raise InputError(
                f"{self.name}: holds nothing but a rest, or too few rows under load to learn from. "
                "Give a discharge, a charge, a pulse or a drive cycle."
            )
        return found

    def _segment(
        self,
        part: pd.DataFrame,
        name: str,
        cell: Cell,
        starts_at_rest: bool,
        ends_empty: bool,
        prior_sign: int,
    ) -> Segment:
        logged = {}
        for key in ("ambient", "temperature", "anode_potential"):
            if key in part and part[key].notna().any():
                logged[key] = part[key].interpolate(limit_direction="both").to_numpy()
        ambient = self.ambient
        if "temperature" in logged:  # the model's cell starts at the temperature around it
            ambient = logged["temperature"][0]
        elif "ambient" in logged:
            ambient = np.median(logged["ambient"])
        time, current, voltage = part[["time", "current", "voltage"]].to_numpy().T
        return Segment(
            name=name,
            source=self.name,
            time=time - time[0],
            current=current,
            voltage=voltage,
            temperature=logged.get("temperature"),
            anode_potential=logged.get("anode_potential"),
            ambient=float(ambient),
            starts_at_rest=starts_at_rest,
            ends_empty=ends_empty,
            legs=find_legs(time, current, voltage, cell),
            prior_sign=prior_sign or _likely_prior_sign(time, current, voltage, cell),
            rated=one_c(cell),
        )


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


def _logged_parts(table: pd.DataFrame) -> list[pd.DataFrame]:
    """The rows before and after each gap in which charge moved that no row logs."""
    if "unlogged" not in table:
        return [table]
    is_unlogged = table["unlogged"].fillna(False).astype(bool)
    return [part for _, part in table[~is_unlogged].groupby(is_unlogged.cumsum())]


def _cut(
    table: pd.DataFrame, label: str, cell: Cell
) -> Iterator[tuple[pd.DataFrame, tuple[bool, bool, int]]]:
    """At the first long rest after the cell was empty. With each part come a Segment's
    `starts_at_rest`, `ends_empty` and `prior_sign`."""
    time, current, voltage = table[["time", "current", "voltage"]].to_numpy().T
    delivered = _delivered(time, current) / one_c(cell)
    has_load = is_loaded(current, cell)
    loaded = np.flatnonzero(has_load)
    low = np.flatnonzero(has_load & (current > 0) & (voltage < cell.cutoff_voltage + NEAR_CUTOFF))
    # The first row of each load that follows a long rest.
    fresh = loaded[1:][time[loaded[1:] - 1] - time[loaded[:-1]] > _LONG_REST]
    begin = loaded[0] if loaded.size else len(table)
    while begin < len(table):
        later = fresh[fresh > low[low >= begin].min(initial=len(table))]
        stop = later[0] if later.size else len(table)
        is_last = np.abs(delivered[low] - delivered[stop - 1]) < _STILL_EMPTY
        emptied = low[(low >= begin) & (low < stop) & is_last]
        end = stop - 1
        if emptied.size:
            end = emptied[voltage[emptied] < voltage[emptied].min() + SAME_VOLTAGE][-1]
        first = max(begin - 1, 0)
        if emptied.size and np.ptp(delivered[first : end + 1]) < _LEAST_FROM_EMPTY and first:
            warn(f"{label}: loads on a cell that is all but empty already are not used.")
        elif has_load[begin : end + 1].sum() >= _FEWEST_ROWS and time[end] > time[first]:
            facts = (begin > 0, emptied.size > 0, _last_sign(delivered[: first + 1]))
            yield table.iloc[first : end + 1], facts
        begin = stop


def _last_sign(delivered: np.ndarray) -> int:
    """Of the last load that moved much, or 0."""
    since = delivered[-1] - delivered
    far = since[np.abs(since) > _RECENT]
    return int(np.sign(far[-1])) if far.size else 0


def _likely_prior_sign(
    time: np.ndarray, current: np.ndarray, voltage: np.ndarray, cell: Cell
) -> int:
    """A cell that starts full was last charged, and one that starts empty was last discharged."""
    delivered = _delivered(time, current) / one_c(cell)
    if delivered.max() > _FROM_ONE_END or voltage[0] > (cell.upper_voltage or np.inf) - _NEAR_FULL:
        return -1
    return 1 if delivered.min() < -_FROM_ONE_END else 0
