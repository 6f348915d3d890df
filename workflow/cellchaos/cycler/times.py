"""The time since the start of the test: from a test time, from step times, or from dates."""

import re

import numpy as np
import pandas as pd

from cellchaos.constants import SECONDS_PER_HOUR
from cellchaos.cycler.clocks import SECONDS_PER_DAY, clocked_time
from cellchaos.cycler.exports import Export
from cellchaos.cycler.headings import TEST_TIME
from cellchaos.cycler.numerals import numbers, without_codes
from cellchaos.cycler.time_units import seconds_per_unit
from cellchaos.errors import InputError, excerpt, warn

# 12:13:40, 1d 02:03:04.5, 1.02:03:04, 1:02:03:04, 0:00:01:500 and Excel's 1900-01-01 02:03:04.
_DURATION = re.compile(
    r"^[\s:]*(?:(?:1900-01-)?(\d{1,5})(?:d\s*|\s+days?,?\s*|[.: ](?=\d+:\d+:\d\d?(?:[.,]|\s*$))))?"
    r"(\d{1,6}):(\d\d?):(\d\d?(?:[.,]\d+|:\d{3})?)\s*$"
)
_SHORT_DURATION = re.compile(r"\s*\d+:\d\d([.,]\d+)?\s*")
_MINUTE = 60.0
_LEEWAY = 1.5  # ticks of a clock
_MOST_STEPS = 0.5  # of the changes of step, at which a step time falls
_EARLIEST_DATE = 6e8  # s since 1970
_FIRST_ROWS = 20
_DECIMALS = 6  # of a second, beyond which a date's digits are those of rounding


def seconds(export: Export, current: pd.Series | None) -> pd.Series:
    """The time as it was logged, from whatever origin, or from that of each step."""
    quantity = time_source(export)
    texts = export.sample().texts[quantity]
    if quantity != "clock" and not texts.str.contains(":").any():
        values = without_codes(numbers(export, quantity))
        return values * seconds_per_unit(export, quantity, values, current)
    is_span = quantity != "clock" and _holds_durations(texts)
    times = _durations(export.texts[quantity]) if is_span else clocked_time(export, quantity)
    if times.isna().all() or texts.str.fullmatch(_SHORT_DURATION).all():
        raise InputError(
            f"{export.place(quantity)}: {excerpt(max(texts, key=len))} is no time that can be "
            "read. Write times in seconds, as 15:26:20, or as 2025-07-19 15:26:20."
        )
    return _past_midnight(times)


def time_source(export: Export) -> str:
    """The column that gives the time."""
    present = [name for name in ("time", "step_time", "clock") if name in export.headings]
    return next(filter(export.has, present), present[0])


def time_in_step(export: Export, quantity: str) -> pd.Series:
    """A column's numbers in its own unit, or its durations in s."""
    texts = export.texts[quantity]
    return _durations(texts) if _holds_durations(texts) else numbers(export, quantity)


def since_start(export: Export, times: pd.Series) -> pd.Series:
    """From 0, and never falling. A single row that jumps back gets the time before it."""
    is_back = times < times.cummax()
    stays_back = is_back & is_back.shift(fill_value=False)
    is_by_step = time_source(export) == "step_time" or (is_back.any() and _may_be_by_step(export))
    if stays_back.any() or is_by_step:
        return _joined_steps(export, times)
    if is_back.any():
        warn(
            f"{export.path}, {export.lines(times.index[is_back])}: the time jumps back for one "
            "row, which is given the time of the row before."
        )
    since = times.cummax() - times.iloc[0]
    return since.round(_DECIMALS) if times.iloc[0] > _EARLIEST_DATE else since


def _may_be_by_step(export: Export) -> bool:
    """Whether it is headed just 'Time', and has dates beside it to settle that."""
    if time_source(export) != "time" or not export.has("clock"):
        return False
    return not re.fullmatch(TEST_TIME, export.headings["time"].name)


def _holds_durations(texts: pd.Series) -> bool:
    return bool(texts.head(_FIRST_ROWS).str.match(_DURATION).any())


def _durations(texts: pd.Series) -> pd.Series:
    return pd.Series(list(map(_duration, texts.to_numpy())), texts.index, float)


def _duration(text: str) -> float:
    found = _DURATION.match(text)
    if not found:
        return np.nan
    days, hours, minutes, rest = found.groups("0")
    whole = SECONDS_PER_DAY * int(days) + SECONDS_PER_HOUR * int(hours) + _MINUTE * int(minutes)
    return whole + float(rest.replace(",", ".").replace(":", "."))


def _past_midnight(times: pd.Series) -> pd.Series:
    """A time of day that has no date starts again at midnight, and only then."""
    known = times.dropna()
    spans = known.diff()
    falls = spans[spans < 0] + SECONDS_PER_DAY
    is_of_day = known.iloc[0] > _MINUTE and known.max() < SECONDS_PER_DAY
    if falls.empty or not is_of_day or falls.max() > SECONDS_PER_HOUR:
        return times
    return times + SECONDS_PER_DAY * (spans < 0).cumsum()


def _joined_steps(export: Export, times: pd.Series) -> pd.Series:
    """Of a time that starts again with each step. The dates or the steps' numbers must agree."""
    logged = times.to_numpy()
    spans = np.diff(logged)
    falls = spans < 0
    changes = _changes_of_step(export)
    # A test time that was started again falls too, but not with most steps.
    falls_with_steps = changes[falls].all() and falls.sum() >= _MOST_STEPS * changes.sum()
    is_by_step = falls_with_steps or time_source(export) == "step_time"
    is_new = falls | changes if is_by_step else falls
    spans[is_new] = logged[1:][is_new]
    clock = _clock_beside(export)
    if clock is not None:
        if not is_by_step and not _may_be_by_step(export):
            warn(
                f"{export.place(time_source(export))}, {_first_line(export, falls)}: starts again, "
                "and is continued by the dates. If another test begins there, split the file."
            )
        spans = _as_clocked(export, spans, clock)
    elif is_by_step and is_new.any():
        warn(
            f"{export.place(time_source(export))}: starts again with each step, so each step is "
            "taken to begin at the last row of the one before. If not, export the test time too."
        )
    elif falls.any():
        raise _backward(export, falls)
    return pd.Series(np.r_[0, spans.cumsum()], times.index)


def _changes_of_step(export: Export) -> np.ndarray:
    changes = np.zeros(len(export.texts) - 1, bool)
    for quantity in export.texts.columns.intersection(["step", "mode"]):
        labels = export.texts[quantity].to_numpy()
        changes |= labels[1:] != labels[:-1]
    return changes


def _clock_beside(export: Export) -> np.ndarray | None:
    if time_source(export) == "clock" or not export.has("clock"):
        return None
    clock = clocked_time(export, "clock")
    return _past_midnight(clock).to_numpy() if clock.count() > 1 else None


def _as_clocked(export: Export, spans: np.ndarray, clock: np.ndarray) -> np.ndarray:
    """The step times are the finer, but only the clock shows a pause between two steps."""
    known = clock[~np.isnan(clock)]
    ticks = [tick for tick in (_MINUTE, 1.0) if not (known % tick).any()]
    tick = ticks[0] if ticks else 1.0
    clocked = np.diff(clock)
    if (clocked < -tick).any():
        raise _backward(export, clocked < -tick)
    return np.where(np.abs(clocked - spans) > _LEEWAY * tick, clocked.clip(0), spans)


def _first_line(export: Export, falls: np.ndarray) -> str:
    return export.lines(export.texts.index[1:][falls][:1])


def _backward(export: Export, falls: np.ndarray) -> InputError:
    line = _first_line(export, falls)
    return InputError(
        f"{export.place(time_source(export))}, {line}: the time runs backward from here. Keep one "
        "test in a file, with its rows in order and the time since its start."
    )
