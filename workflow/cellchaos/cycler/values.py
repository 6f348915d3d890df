"""An export's columns as numbers in SI units. The data confirm each unit, or stand in for it."""

import pandas as pd

from cellchaos.constants import ZERO_CELSIUS
from cellchaos.cycler.exports import Export
from cellchaos.cycler.numerals import as_written, numbers, without_codes
from cellchaos.cycler.sensors import COLDEST, HOTTEST, stuck_at_zero
from cellchaos.errors import InputError, excerpt, warn
from cellchaos.sheets.units import find_unit

HIGHEST_VOLTAGE = 6.0  # V, of one cell
_LOWEST_VOLTAGE = 0.01  # V
_DEEPEST_REVERSAL = 1.0  # V
_DROPOUT = 1.5  # V, from one row to a row of exactly 0
_ELECTRODES = {"working": "counter_electrode", "cathode": "anode"}  # the voltage is the difference
_MEASURES = {
    "time": ("time", "step_time"),
    "current": ("current", "opposite_current"),
    "power": ("power", "opposite_power"),
    "voltage": ("voltage", *_ELECTRODES, *_ELECTRODES.values(), "aux", "second_aux"),
    "charge": ("counter", "charged", "discharged"),
}
_MEASURE_OF = {quantity: measure for measure, each in _MEASURES.items() for quantity in each}
_SI = {"time": "s", "current": "A", "voltage": "V", "power": "W", "charge": "Ah"}


def load(export: Export, quantity: str) -> pd.Series:
    """The current in A or the power in W, with the file's own sign.

    Of one column for charge and one for discharge, the first counts as positive.
    """
    values = _load(export, quantity)
    if not has_two_columns(export, quantity):
        return values
    opposite = f"opposite_{quantity}"
    is_blank = export.texts[[quantity, opposite]] == ""
    first = values.abs().mask(is_blank[quantity], 0)
    second = _load(export, opposite).abs().mask(is_blank[opposite], 0)
    return (first - second).mask(is_blank.all(axis="columns"))


def has_two_columns(export: Export, quantity: str) -> bool:
    opposite = export.headings.get(f"opposite_{quantity}")
    return opposite is not None and export.headings[quantity].way == -opposite.way


def _load(export: Export, quantity: str) -> pd.Series:
    values = without_codes(numbers(export, quantity))
    scale = stated_scale(export, quantity)
    if scale is None:
        warn_of_assumed_unit(export, quantity)
    return values * (scale or 1.0)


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
    upright = volts if volts.median() > 0 else -volts
    possible = volts.where(upright.between(-_DEEPEST_REVERSAL, 2 * HIGHEST_VOLTAGE))
    return possible.mask(stuck_at_zero(possible, _DROPOUT)) if (volts == 0).any() else possible


def voltage_source(export: Export) -> str:
    """The column that holds the cell's voltage, or else the electrode from which it follows."""
    sources = ["voltage", "working"]
    if "anode" in export.headings:
        sources.append("cathode")
    present = [each for each in sources if each in export.headings]
    return next(filter(export.has, present), present[0] if present else "")


def is_reversed(export: Export) -> bool:
    """Whether the anode was wired as the working electrode, so that the voltage is negative."""
    return bool(voltage(export.sample()).median() < 0)


def potential(export: Export, quantity: str) -> pd.Series:
    """In V. Without a unit, its size shows whether it is in mV."""
    values = numbers(export, quantity)
    scale = stated_scale(export, quantity)
    if scale is None:
        is_cell = quantity in ("voltage", "working")
        most_volts = 100 * HIGHEST_VOLTAGE if is_cell else HIGHEST_VOLTAGE
        scale = 1e-3 if values.abs().median() > most_volts else 1.0
    return values * scale


def temperature(export: Export, quantity: str) -> pd.Series:
    """In K. Its size shows its unit, for exports often garble the degree sign."""
    values = as_written(export, quantity)
    unit = export.headings[quantity].unit.lower()
    if unit.endswith(("f", "fahrenheit")):
        # A dead sensor logs 0 on any scale.
        return ((values - 32) / 1.8).mask(values == 0, 0) + ZERO_CELSIUS
    as_kelvin = values[values.between(COLDEST, HOTTEST)]
    as_celsius = values[(values + ZERO_CELSIUS).between(COLDEST, HOTTEST) & (values != 0)]
    is_stuck = unit.endswith(("c", "celsius")) and as_kelvin.nunique() == 1  # as at 327.67
    is_kelvin = len(as_kelvin) > len(as_celsius) and not is_stuck
    return values if is_kelvin else values + ZERO_CELSIUS


def counter_scale(export: Export, quantity: str) -> float | None:
    """Ah per unit. A counter only checks other columns, so a strange unit is no error."""
    try:
        return stated_scale(export, quantity)
    except InputError:
        return None


def stated_scale(export: Export, quantity: str) -> float | None:
    """The SI value of the unit that the heading or the maker gives."""
    measure = _MEASURE_OF[quantity]
    unit = export.headings[quantity].unit
    if not unit and export.maker:
        unit = export.maker.units.get(measure, "")
    if not unit:
        return None
    try:
        return find_unit(unit, _SI[measure]).scale
    except ValueError:
        raise InputError(
            f"{export.place(quantity)}: {excerpt(unit)} is no unit of {measure}. "
            f"Head the column as in '{measure.capitalize()} / {_SI[measure]}'."
        ) from None


def warn_of_assumed_unit(export: Export, quantity: str) -> None:
    measure = _MEASURE_OF[quantity]
    other = {"time": "h", "current": "mA", "power": "mW"}[measure]
    warn(
        f"{export.place(quantity)}: has no unit, and is read in {_SI[measure]}. To give one, head "
        f"the column '{measure.capitalize()} / {_SI[measure]}' or "
        f"'{measure.capitalize()} / {other}'."
    )
