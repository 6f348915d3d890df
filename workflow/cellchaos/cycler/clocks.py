"""A wall clock's dates and times as seconds, across midnight and the changes of summer time."""

import re
import warnings

import numpy as np
import pandas as pd

from cellchaos.constants import SECONDS_PER_HOUR
from cellchaos.cycler.exports import Export
from cellchaos.cycler.numerals import numbers
from cellchaos.errors import warn

SECONDS_PER_DAY = 24 * SECONDS_PER_HOUR
_EPOCH = pd.Timestamp("1970-01-01", tz="UTC")
_EXCEL_EPOCH = -25569  # days from that
# The numbers that each way of counting has between 1990 and 2100, and its unit and origin in s.
_SERIALS = (
    (3.3e4, 7.3e4, SECONDS_PER_DAY, _EXCEL_EPOCH * SECONDS_PER_DAY),
    (6.3e8, 4.1e9, 1.0, 0.0),
    (6.3e11, 4.1e12, 1e-3, 0.0),
)
_STAMP = re.compile(
    r"^\s*(?P<day>.*?)[\sT,]*"
    r"(?:(?<![\d:])(?P<hour>\d\d?):(?P<minute>\d\d?)(?::(?P<second>\d\d?(?:[.,:]\d+)?))?"
    r"\s*(?P<half>[AaPp])?\.?[Mm]?\.?)?\s*$"
)
_WHOLE_DATE = r"\d+\D+\w+\D+\d+"
_ZONE = re.compile(r":\d\d(\.\d+)? ?(Z|[-+]\d\d(:?\d\d)?)$")
_ORDERS = ({"dayfirst": False}, {"dayfirst": True}, {"yearfirst": True})
_SUNDAY = 6
_CHANGING_MONTHS = (3, 4, 9, 10, 11)
_LATEST_CHANGE = 4  # o'clock
_NEIGHBOURS = 3  # intervals, which show how often rows are logged
_JITTER = 2.0  # times those intervals


def read_clock(export: Export, quantity: str) -> pd.Series:
    """Seconds since 1970 as the clock showed them. NaN where there is no date."""
    texts = export.texts[quantity]
    if not export.sample().texts[quantity].str.contains(":").any():
        return _from_serials(export, quantity)
    if re.match(r"\s*\d{4}-", "".join(texts.iloc[:1])):
        moments = pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=True)
        if moments.notna().all():
            return _seconds(moments)
    return _from_stamps(texts)


def clocked_time(export: Export, quantity: str) -> pd.Series:
    """`read_clock`, without the hour that a local clock gains or loses with summer time."""
    shown = read_clock(export, quantity)
    known = shown.dropna()
    if len(known) < 2 or _ZONE.search(export.texts[quantity][known.index[0]]):
        return shown
    clock = known.to_numpy()
    spans = np.diff(clock)
    shifts = pd.Series(0.0, known.index)
    rows = np.flatnonzero((spans < 0) | (spans >= SECONDS_PER_HOUR))
    for row in rows[_may_change(clock[rows + 1])]:
        shifts.iloc[row + 1] = _change(spans, row)
    if shifts.any():
        warn(
            f"{export.place(quantity)}, {export.lines(shifts.index[shifts != 0])}: the clock "
            "jumps by an hour, which is taken for a change of summer time and undone. If the test "
            "did pause, add a column 'Test Time / s'."
        )
    return shown - shifts.cumsum()


def _may_change(clock: np.ndarray) -> np.ndarray:
    """Clocks are changed early on a Sunday, in spring and in autumn."""
    moments = pd.to_datetime(clock.astype(int).astype("datetime64[s]"))
    is_day = (moments.day_of_week == _SUNDAY) & moments.month.isin(_CHANGING_MONTHS)
    return is_day & (moments.hour <= _LATEST_CHANGE)


def _change(spans: np.ndarray, row: int) -> float:
    """The hour by which the clock was set on or back after a row, or 0."""
    beside = np.r_[spans[max(row - _NEIGHBOURS, 0) : row], spans[row + 1 :][:_NEIGHBOURS]]
    usual = beside.max(initial=0)
    if spans[row] < 0:
        change = -SECONDS_PER_HOUR
    elif usual < SECONDS_PER_HOUR:
        change = SECONDS_PER_HOUR
    else:
        return 0.0
    return change if 0 <= spans[row] - change <= _JITTER * usual else 0.0


def _from_serials(export: Export, quantity: str) -> pd.Series:
    """From Unix's or Excel's count."""
    counts = numbers(export.sample(), quantity)
    for lowest, highest, unit, origin in _SERIALS:
        if lowest < counts.median() < highest:
            counts = numbers(export, quantity)
            return origin + unit * counts.where(counts.between(lowest, highest))
    return pd.Series(np.nan, export.texts.index)


def _from_stamps(texts: pd.Series) -> pd.Series:
    """From dates in any order. Maccor writes midnight with no time, and some write no day."""
    codes, distinct = pd.factorize(texts)
    parts = pd.Series(distinct, dtype=object).str.extract(_STAMP)
    hour, minute = (parts[name].astype(float) for name in ("hour", "minute"))
    second = parts["second"].fillna("0").str.replace("[,:]", ".", regex=True).astype(float)
    hour = hour.mask(
        parts["half"].notna(), hour % 12 + parts["half"].map({"p": 12, "P": 12}).fillna(0)
    )
    within = (SECONDS_PER_HOUR * hour + 60 * minute + second).to_numpy()[codes]
    day_codes, days = pd.factorize(parts["day"].fillna("").to_numpy()[codes])
    if not any(days):
        return pd.Series(within, texts.index)
    readings = [_days(days, order)[day_codes] + np.nan_to_num(within) for order in _ORDERS]
    return pd.Series(min(readings, key=_unlikeliness), texts.index)


def _days(days: np.ndarray, order: dict[str, bool]) -> np.ndarray:
    texts = pd.Series(days, dtype=object).str.replace("[年月]", "-", regex=True).str.rstrip("日")
    texts = texts.where(texts.str.contains(_WHOLE_DATE))
    with warnings.catch_warnings(action="ignore"):  # of a day that fits the other order only
        moments = pd.to_datetime(texts, format="mixed", errors="coerce", utc=True, **order)
    return _seconds(moments).to_numpy()


def _unlikeliness(clock: np.ndarray) -> tuple[int, float]:
    """The right order of day and month reads most dates, and brings them closest together."""
    is_unread = np.isnan(clock)
    return int(is_unread.sum()), float(np.abs(np.diff(clock[~is_unread])).sum())


def _seconds(moments: pd.Series) -> pd.Series:
    return (moments - _EPOCH).dt.total_seconds()
