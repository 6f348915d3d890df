"""An export's columns as numbers in SI units. The data confirm each unit, or stand in for it."""

from contextlib import suppress

import numpy as np
import pandas as pd

from cellchaos.constants import SECONDS_PER_HOUR, ZERO_CELSIUS
from cellchaos.cycler.exports import Export
from cellchaos.cycler.sensors import COLDEST, HOTTEST
from cellchaos.errors import InputError, excerpt, warn
from cellchaos.sheets.numbers import decimal_mark, read_amount
from cellchaos.sheets.tables import HEADER_ROWS
from cellchaos.sheets.units import find_unit

HIGHEST_VOLTAGE = 6.0  # V, of one cell
_ELECTRODES = {"working": "counter_electrode", "cathode": "anode"}
_SI = {"time": "s", "current": "A", "voltage": "V", "power": "W", "counter": "Ah"}
_SI |= dict.fromkeys((*_ELECTRODES, *_ELECTRODES.values(), "aux", "second_aux"), "V")
_TIME_UNITS = {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0}
_SAME_UNIT = 2.5  # a ratio within this factor of 1 cannot come from another unit
_LOWEST_VOLTAGE = 0.01  # V
_OVERFLOW = 1e18  # beyond any reading, as 9.9e37 and 3.4e38 are
_SHORTEST_CLOCKED = 180.0  # s: a wall clock may show whole minutes only
_DURATION = r"^\s*(?:(\d+)(?:d\s*|\s+days?,?\s*|\.(?=\d+:)))?(\d+):(\d\d):(\d\d(?:[.,]\d+)?)\s*$"


def numbers(export: Export, quantity: str, keeps_overflows: bool = False) -> pd.Series:
    """As they are written, in any locale. NaN where there is none."""
    texts = export.texts[quantity]
    mark = decimal_mark(texts.head(HEADER_ROWS).tolist(), export.semicolons)
    pointed = texts
    if mark == ",":
        pointed = texts.mask(texts.str.contains(".", regex=False), "").str.replace(",", ".")
    values = pd.to_numeric(pointed, errors="coerce").astype(float)
    unusual = texts[values.isna()]
    read = {}
    for text in unusual.unique():
        with suppress(ValueError):
            amount = read_amount(text, mark)
            if not amount.unit:
                read[text] = amount.number
    values = values.fillna(unusual.map(read).astype(float))
    return values if keeps_overflows else values.where(np.abs(values) < _OVERFLOW)


def load(export: Export, quantity: str) -> pd.Series:
    """The current in A or the power in W, with the file's own sign."""
    values = numbers(export, quantity)
    scale = _stated_scale(export, quantity)
    if scale is None:
        _warn_of_assumed_unit(export, quantity)
        return values
    return values * scale


def voltage(export: Export) -> pd.Series:
    """In V, with the sign that the cell's leads gave it."""
    quantity = voltage_source(export)
    volts = potential(export, quantity)
    if quantity in _ELECTRODES and export.has(_ELECTRODES[quantity]):
        volts = volts - potential(export, _ELECTRODES[quantity])
    typical = volts.abs().median()
    if not _LOWEST_VOLTAGE < typical < HIGHEST_VOLTAGE:
        raise InputError(
            f"{export.place(quantity)}: comes to about {typical:.4g} V, which no single "
            "cell has. Correct the unit in the heading."
        )
    return volts.where(volts.abs() < 2 * HIGHEST_VOLTAGE)


def voltage_source(export: Export) -> str:
    """The column that holds the cell's voltage, or else the electrode from which it follows."""
    sources = ["voltage", "working"]
    if "anode" in export.headings:
        sources.append("cathode")
    return next((each for each in sources if each in export.headings), "")


def is_reversed(export: Export) -> bool:
    """Whether the anode was wired as the working electrode, so that the voltage is negative."""
    return bool(voltage(export.sample()).median() < 0)


def potential(export: Export, quantity: str) -> pd.Series:
    """In V. Without a unit, its size shows whether it is in mV."""
    values = numbers(export, quantity)
    scale = _stated_scale(export, quantity)
    if scale is None:
        is_cell = quantity in ("voltage", "working")
        most_volts = 100 * HIGHEST_VOLTAGE if is_cell else HIGHEST_VOLTAGE
        scale = 1e-3 if values.abs().median() > most_volts else 1.0
    return values * scale


def temperature(export: Export, quantity: str) -> pd.Series:
    """In K. Its size shows its unit, for exports often garble the degree sign."""
    values = numbers(export, quantity, keeps_overflows=True)
    unit = export.headings[quantity].unit.lower()
    if unit.endswith(("f", "fahrenheit")):
        # A dead sensor logs 0 on any scale.
        return ((values - 32) / 1.8).mask(values == 0, 0) + ZERO_CELSIUS
    as_kelvin = values[values.between(COLDEST, HOTTEST)]
    as_celsius = values[(values + ZERO_CELSIUS).between(COLDEST, HOTTEST) & (values != 0)]
    is_stuck = unit.endswith(("c", "celsius")) and as_kelvin.nunique() == 1  # as at 327.67
    is_kelvin = len(as_kelvin) > len(as_celsius) and not is_stuck
    return values if is_kelvin else values + ZERO_CELSIUS


def seconds(export: Export, current: pd.Series | None) -> pd.Series:
    """The time, from whatever origin the file has."""
    if "time" not in export.headings:
        return _clock(export, "clock", export.texts["clock"])
    texts = export.texts["time"]
    if texts.head(HEADER_ROWS).str.contains(":").any():
        return (
            _durations(texts)
            if texts.head(2).str.match(_DURATION).any()
            else _clock(export, "time", texts)
        )
    values = numbers(export, "time")
    stated = _stated_scale(export, "time")
    shown = _scale_by_clock(export, values) or _scale_by_counter(export, values, current)
    if stated is None and shown is None:
        _warn_of_assumed_unit(export, "time")
    if stated and shown and stated != shown:
        unit = next(name for name, scale in _TIME_UNITS.items() if scale == shown)
        warn(
            f"{export.place('time')}: read in the unit of its heading, though the file's dates or "
            f"its counted charge suggest {unit}. Check the units of the time and the current."
        )
    return values * (stated or shown or 1.0)


def _stated_scale(export: Export, quantity: str) -> float | None:
    unit = export.headings[quantity].unit
    if not unit and export.maker:
        unit = export.maker.units.get(quantity, "")
    if not unit:
        return None
    try:
        return find_unit(unit, _SI[quantity]).scale
    except ValueError:
        raise InputError(
            f"{export.place(quantity)}: {excerpt(unit)} is no unit of {quantity}. "
            f"Head the column as in '{quantity.capitalize()} / {_SI[quantity]}'."
        ) from None


def _warn_of_assumed_unit(export: Export, quantity: str) -> None:
    other = {"time": "h", "current": "mA", "power": "mW"}[quantity]
    warn(
        f"{export.place(quantity)}: has no unit, and is read in {_SI[quantity]}. To give one, head "
        f"the column '{quantity.capitalize()} / {_SI[quantity]}' or "
        f"'{quantity.capitalize()} / {other}'."
    )


def _durations(texts: pd.Series) -> pd.Series:
    """From 12:13:40 or 1d 02:03:04.5."""
    parts = texts.str.replace(",", ".").str.extract(_DURATION).astype(float)
    hours = 24 * parts[0].fillna(0) + parts[1]
    return SECONDS_PER_HOUR * hours + 60 * parts[2] + parts[3]


def _clock(export: Export, quantity: str, texts: pd.Series) -> pd.Series:
    """From dates, of which only ISO's are unambiguous in day and month."""
    moments = pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=True)
    if moments.isna().all():
        raise InputError(
            f"{export.place(quantity)}: holds no times that can be read. Add a column "
            "'Time / s', or write them as 2025-07-19 15:26:20."
        )
    return (moments - moments.min()).dt.total_seconds()


def _scale_by_clock(export: Export, times: pd.Series) -> float | None:
    """Seconds per unit of time, if the dates beside the times show it."""
    if "clock" not in export.headings or times.count() < 2:
        return None
    ends = [times.first_valid_index(), times.last_valid_index()]
    texts = export.texts["clock"].loc[ends]
    span = times[ends[1]] - times[ends[0]]
    if span <= 0 or not texts.str.contains(":").all():
        return None
    found = set()
    for day_first in (False, True):
        moments = pd.to_datetime(
            texts, format="mixed", dayfirst=day_first, errors="coerce", utc=True
        )
        clocked = (moments.iloc[1] - moments.iloc[0]).total_seconds()
        if clocked > _SHORTEST_CLOCKED:
            found.add(_nearest_time_unit(clocked / span))
    found.discard(None)
    return found.pop() if len(found) == 1 else None


def _scale_by_counter(export: Export, times: pd.Series, current: pd.Series | None) -> float | None:
    """Seconds per unit of time, if the charge that the cycler counted shows it."""
    if current is None or "counter" not in export.headings:
        return None
    try:
        scale = _stated_scale(export, "counter")
    except InputError:
        return None
    if scale is None:
        return None
    counted = SECONDS_PER_HOUR * scale * numbers(export, "counter").diff().abs()
    ratios = (counted / (current.abs() * times.diff())).where(counted > 0).dropna()
    return _nearest_time_unit(ratios.median()) if len(ratios) else None


def _nearest_time_unit(ratio: float) -> float | None:
    near = (scale for scale in _TIME_UNITS.values() if 1 / _SAME_UNIT < ratio / scale < _SAME_UNIT)
    return next(near, None)
