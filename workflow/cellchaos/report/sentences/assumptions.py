"""What the yield rests on, and what would make it surer."""

import math
from collections.abc import Iterator

import pandas as pd

from cellchaos.report.sentences.wording import counted, difference
from cellchaos.sheets.labels import listed
from cellchaos.study.results import Tables

WORTH_NAMING = 0.05  # points of the yield's interval
_MOST_CURVES = 4


def assumptions(tables: Tables) -> list[str]:
    if not tables.study.specs:
        return []
    return [_spreads(tables), _model(tables), *_least_room(tables), *_widest_doubt(tables)]


def _spreads(tables: Tables) -> str:
    rows = tables("spreads")
    is_measured = (rows["measurements"] > 0) & ~rows["learned"]
    is_guess = rows["guessed"] & ~rows["learned"] & ~is_measured
    is_given = ~(rows["learned"] | is_measured | is_guess)
    fewest = rows["measurements"][is_measured].min()
    kinds = [
        (is_guess, "is a guess", "are guesses"),
        (rows["learned"], "is learned from tested cells", "are learned from tested cells"),
        (
            is_measured,
            f"comes from {fewest:,} measurements",
            f"come from {fewest:,} measurements or more",
        ),
        (is_given, "is taken as given", "are taken as given"),
    ]
    parts = [
        f"{is_so.sum()} {one if is_so.sum() == 1 else several}"
        for is_so, one, several in kinds
        if is_so.any()
    ]
    if not is_guess.any():
        parts.append("none is marked as a guess")
    return f"Of the line's {counted(len(rows), 'spread')}, {listed(parts)}."


def _model(tables: Tables) -> str:
    calibration = tables.study.cell.calibration
    curves = tables("cell_validation").dropna(subset="rms")
    measured = tables("end_of_line")["metric"].tolist()
    if calibration:
        text = (
            "The cell's model is calibrated, and the intervals hold its doubt. "
            f"{calibration.summary}"
        )
    elif len(curves):
        misses = listed(map(_miss, curves.nlargest(_MOST_CURVES, "rms").itertuples()))
        text = (
            f"The cell's model is not calibrated. It misses its file's own Validation curves by "
            f"{misses}. That error is not in the intervals: see `cellchaos calibrate`."
        )
    elif measured:
        text = "The cell's model was never compared with a measured curve."
    else:
        text = (
            "The cell's model was never compared with a measurement, and its error is not in the "
            "intervals: see `cellchaos calibrate`."
        )
    for remark in tables("cell_validation")["remark"].dropna():
        text += f" Its file's Validation curves could not be used: {remark}"
    if measured:
        text += f" The model is set to your tested cells' mean of {listed(measured)}."
    return text


def _miss(curve: tuple) -> str:
    _, name, rms, capacity, _ = curve
    in_capacity = "" if math.isnan(capacity) else f" and {capacity:+z.1%} in capacity"
    return f"{1000 * rms:.0f} mV{in_capacity} ({name})"


def room_text(tables: Tables, metric: str) -> str:
    """As in '0.02 Ah (0.2%) lower'."""
    row = tables("metrics", metric=metric).iloc[0]
    if math.isnan(row["room"]):
        return "no error would"
    size = difference(tables.study.unit_of(metric), row["room"])
    if row["unit"] not in ("V", "K") and row["mean"]:  # whose zeros mean nothing
        size += f" ({100 * row['room'] / abs(row['mean']):.2g}%)"
    return f"{size} {'higher' if row['room_sign'] > 0 else 'lower'}"


def _least_room(tables: Tables) -> Iterator[str]:
    rows = tables("metrics").dropna(subset="room")
    unmeasured = rows[~rows["metric"].isin(tables("end_of_line")["metric"])]
    if len(unmeasured):
        # Volts are compared as shares of 1 V, and the rest as shares of their means.
        sizes = unmeasured["mean"].abs().where(unmeasured["unit"] != "V", 1.0)
        metric = unmeasured["metric"][(unmeasured["room"] / sizes).idxmin()]
        which = "the plan's yield" if tables.config.target_yield else "the yield"
        yield (
            f"If the true {metric} is {room_text(tables, metric)} than the model's, {which} "
            "loses one point."
        )


def named_doubts(tables: Tables) -> pd.DataFrame:
    """Those that widen an interval enough to be worth a word, the widest first."""
    doubts = tables("doubts")
    widest = doubts[["width", "width_planned"]].max(axis=1)
    return doubts[widest >= min(WORTH_NAMING, widest.max())]


def _widest_doubt(tables: Tables) -> Iterator[str]:
    doubts = tables("doubts")
    if len(doubts) > 1:  # the last is the simulations' own error, which is always there
        column = "width"
        if doubts["width_planned"].max() > doubts["width"].max():
            column = "width_planned"
        widest = doubts.loc[doubts[column].idxmax()]
        if widest[column] > 0:
            yield f"The largest unknown is {widest['source']}. To narrow it, {widest['cure']}."
