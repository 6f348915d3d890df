"""How a line stands against each of its specs."""

import math

import numpy as np
import pandas as pd

from cellchaos.decision.control_variate import Checked
from cellchaos.decision.importance_sampling import ImportanceSampler
from cellchaos.decision.yield_estimate import YieldEstimate
from cellchaos.line.line_tables import INTERVAL

PER_MILLION = 1e6
ROOM_LOSS = 0.01  # of the yield
_FARTHEST_ROOM = 1e4  # standard deviations
COLUMNS = (
    *("pass_rate", "pass_rate_low", "pass_rate_high", "share_of_failures", "fails_alone"),
    *("ppm_below", "ppm_above", "cannot_finish", "room", "room_sign"),
)


def capability(mean: float, std: float, limits: tuple[float, float]) -> float:
    """Cpk: the distance from the mean to the nearer limit, over three standard deviations."""
    distance = float(min(mean - limits[0], limits[1] - mean))
    return distance / (3 * std) if std else math.copysign(math.inf, distance)


def potential(std: float, limits: tuple[float, float]) -> float:
    """Cp: the distance between the limits, over six standard deviations. It needs both."""
    width = limits[1] - limits[0]
    if not math.isfinite(width):
        return math.nan
    return width / (6 * std) if std else math.inf


def share(checked: Checked, events: np.ndarray) -> np.ndarray:
    return np.clip(checked.weights @ events, 0, 1)


def specs_table(
    judge: ImportanceSampler, today: YieldEstimate, final: YieldEstimate
) -> pd.DataFrame:
    """`final` is the plan's assessment, or today's if there is no plan."""
    checked = today.checked
    assert checked and final.checked
    rates = np.median(today.rates[:, 1:], axis=0)
    low, high = np.quantile(today.rates[:, 1:], INTERVAL, axis=0)
    fails = ~judge.passes(checked.values, checked.is_able)[:, 1:]
    # One line is checked, and its failures show the kinds of those of the median line.
    failing = 1 - rates
    # Without the defects, which are of no known kind.
    of_intact = 1 - np.median(today.rates / np.maximum(today.intact, 1e-300), axis=0)[1:]
    of_each = np.maximum(share(checked, fails), 1e-300)

    def part(events: np.ndarray, whole: np.ndarray) -> np.ndarray:
        return whole * np.minimum(share(checked, events) / of_each, 1)

    is_alone = np.count_nonzero(fails, axis=1) == 1
    rooms = np.array([_room(judge, final.checked, k) for k in range(len(rates))])
    table = {
        "pass_rate": rates,
        "pass_rate_low": low,
        "pass_rate_high": high,
        "share_of_failures": np.minimum(failing / max(1 - np.median(today.yields), 1e-300), 1),
        "fails_alone": part(fails & is_alone[:, None], failing),
        "cannot_finish": part(~checked.is_able, of_intact),
        "room": np.abs(rooms),
        "room_sign": np.sign(rooms),
    }
    below = part((checked.values < judge.limits[0]) & checked.is_able, of_intact)
    above = part((checked.values > judge.limits[1]) & checked.is_able, of_intact)
    # Where the checked line has no failures, they belong to the nearer limit.
    unseen = np.where(fails.any(axis=0), 0, of_intact)
    middle = np.nanmedian(checked.values, axis=0)
    is_low_nearer = middle - judge.limits[0] < judge.limits[1] - middle
    table["ppm_below"] = PER_MILLION * (below + np.where(is_low_nearer, unseen, 0))
    table["ppm_above"] = PER_MILLION * (above + np.where(is_low_nearer, 0, unseen))
    return pd.DataFrame({"metric": judge.response.metrics} | table, columns=["metric", *COLUMNS])


def _room(judge: ImportanceSampler, checked: Checked, spec: int) -> float:
    """The least error in a metric's mean, with its sign, that would lose a point of the yield."""
    passes = judge.passes(checked.values, checked.is_able)[:, 1:]
    counts = np.delete(passes, spec, axis=1).all(axis=1) & checked.is_able[:, spec]
    counts &= np.isfinite(checked.values[:, spec])
    values = checked.values[counts, spec]
    if not values.size:
        return math.nan
    rising = values.argsort()
    values = values[rising]
    below = np.r_[0, checked.weights[counts][rising].cumsum()]
    low, high = judge.limits[:, spec]

    def passing(errors: np.ndarray) -> np.ndarray:
        return (
            below[values.searchsorted(high - errors, "right")]
            - below[values.searchsorted(low - errors)]
        )

    size = values.std() + 1e-6 * np.abs(values).max()
    sizes = size * np.geomspace(1 / _FARTHEST_ROOM, _FARTHEST_ROOM, 4000)
    errors = np.column_stack([sizes, -sizes]).ravel()
    loses = passing(errors) <= passing(np.zeros(1)) - ROOM_LOSS
    return float(errors[loses.argmax()]) if loses.any() else math.nan
