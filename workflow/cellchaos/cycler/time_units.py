"""The unit of a time column: as its heading says, and as the dates and the counter show."""

import numpy as np
import pandas as pd

from cellchaos.constants import SECONDS_PER_HOUR
from cellchaos.cycler.clocks import SECONDS_PER_DAY, read_clock
from cellchaos.cycler.exports import Export
from cellchaos.cycler.numerals import numbers
from cellchaos.cycler.values import counter_scale, stated_scale, warn_of_assumed_unit
from cellchaos.errors import warn

_UNITS = {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": SECONDS_PER_HOUR, "days": SECONDS_PER_DAY}
_NAMES = {scale: name for name, scale in _UNITS.items()}
_SAME_UNIT = 2.5  # a ratio within this factor of 1 cannot come from another unit
_EXACT = 1.1  # and one within this factor leaves no doubt
_FEWEST_TICKS = {1.0: 10, 60.0: 3}  # by the tick of the clock, s
_PROBED_ROWS = 20_000
_PROBED_DATES = 50
_LONG_TEST = 30 * SECONDS_PER_DAY
_SPARSE = 99.0  # s between rows, as 0.1 s are in ms
_ABSURDLY_SPARSE = 6 * SECONDS_PER_HOUR  # between rows under load


def seconds_per_unit(
    export: Export, quantity: str, times: pd.Series, current: pd.Series | None
) -> float:
    place = export.place(quantity)
    stated = stated_scale(export, quantity)
    ratio = _ratio_by_clock(export, times)
    clocked = nearest_unit(ratio, _EXACT)
    if stated and clocked and stated != clocked:
        warn(
            f"{place}: is read in {_NAMES[clocked]}, as the dates beside it show, and not in the "
            "unit of its heading. If the dates are wrong, remove them."
        )
        return clocked
    shown = nearest_unit(ratio) or nearest_unit(_ratio_by_counter(export, times, current))
    if stated and shown and stated != shown:
        warn(
            f"{place}: read in the unit of its heading, though the file's dates or its counted "
            f"charge suggest {_NAMES[shown]}. Check the units of the time and the current."
        )
    if not stated and not shown:
        warn_of_assumed_unit(export, quantity)
    scale = stated or shown or 1.0
    is_measured = current is not None and export.has("voltage")  # a profile may well be sparse
    if scale == 1 and not shown and is_measured:
        return _seconds_or_milliseconds(place, times, current)
    return scale


def nearest_unit(ratio: float, within: float = _SAME_UNIT) -> float | None:
    """The seconds in the unit of time that is near a ratio."""
    return next((scale for scale in _NAMES if 1 / within < ratio / scale < within), None)


def _seconds_or_milliseconds(place: str, times: pd.Series, current: pd.Series) -> float:
    """Converters have written ms under a heading that says s."""
    span = times.max() - times.min()
    spans = times.diff()
    spans = spans[spans > 0]
    if not span > _LONG_TEST or spans.min() < 1 or spans.median() < _SPARSE:
        return 1.0
    lasts = f"{place}: in s, the test would last {span / SECONDS_PER_DAY:,.0f} days"
    is_loaded = (current != 0) & (current.shift(fill_value=0) != 0)
    if spans[is_loaded].median() > _ABSURDLY_SPARSE:
        warn(f"{lasts}, with hardly a row a day, so it is read in ms. If it did, give it in h.")
        return _UNITS["ms"]
    warn(f"{lasts}. If the time is really in ms, head the column 'Test Time / ms'.")
    return 1.0


def _ratio_by_clock(export: Export, times: pd.Series) -> float:
    """Seconds per unit of time, over the longest stretch in which the time does not fall."""
    known = np.flatnonzero(times.notna())
    if not export.has("clock") or len(known) < 2:
        return np.nan
    logged = times.to_numpy()[known]
    falls = np.flatnonzero(np.diff(logged) < 0)
    firsts, lasts = np.r_[0, falls + 1], np.r_[falls, len(logged) - 1]
    # A row that was reset to 0 by mistake begins a stretch, so that row is passed over.
    firsts[1:] = np.minimum(firsts[1:] + 1, lasts[1:])
    longest = np.argmax(logged[lasts] - logged[firsts])
    rows = np.unique(np.linspace(firsts[longest], lasts[longest], _PROBED_DATES).astype(int))
    clock = read_clock(export.rows(known[rows]), "clock").to_numpy()
    rows, clock = rows[~np.isnan(clock)], clock[~np.isnan(clock)]
    if not rows.size:
        return np.nan
    tick = 1.0 if (clock % 60).any() else 60.0
    clocked, span = clock[-1] - clock[0], logged[rows[-1]] - logged[rows[0]]
    return clocked / span if span > 0 and clocked >= _FEWEST_TICKS[tick] * tick else np.nan


def _ratio_by_counter(export: Export, times: pd.Series, current: pd.Series | None) -> float:
    """Seconds per unit of time, by the charge that the cycler counted."""
    quantity = next(filter(export.has, ("counter", "discharged", "charged")), None)
    scale = quantity and counter_scale(export, quantity)
    if current is None or not quantity or not scale:
        return np.nan
    first = int(np.argmax(current.abs() > 0))
    probed = export.rows(slice(first, first + _PROBED_ROWS))
    counted = SECONDS_PER_HOUR * scale * numbers(probed, quantity).diff().abs()
    index = counted.index
    ratios = (counted / (current[index].abs() * times[index].diff())).where(counted > 0).dropna()
    return ratios.median() if len(ratios) else np.nan
