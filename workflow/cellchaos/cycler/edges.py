"""Steps of the current that a log blurs: sampled a row off the voltage, or hidden in a gap."""

import numpy as np
import pandas as pd

from cellchaos.errors import warn

LONG_GAP = 1.5  # s: a ramp over less than this is left as it was logged
_AT_REST = 0.01  # of the largest current
_STEP = 0.02  # of the largest current
_STEADY = 0.05  # of a step in the current
_CLEAR_JUMP = 0.005  # V
_MUCH_LARGER = 5.0
_NOISE = 0.001  # V
_LONGEST_SKEW = 2.5  # s: over longer, relaxation may look like a jump
_SPARSER = 2.5  # times the spacing of the rows under load
_NEIGHBOURS = 3  # intervals, which show that spacing
_NEGLIGIBLE = 5e-4  # of a load's charge
_POTENTIALS = ("voltage", "anode_potential")
_TIMES_SHOWN = 3


def with_sharp_edges(table: pd.DataFrame) -> pd.DataFrame:
    """A table of `time`, `current` (positive in discharge) and `voltage`, with its steps mended.

    A row whose current steps one row before or after its voltage gets the current that fits the
    voltage. A gap between a load and a rest, much longer than the spacing of the rows under load,
    is taken as rest, and gets a row. Each draws a warning. A gap or an early sample that hardly
    changes the charge of its load is left as it is. Other columns are carried along, and a second
    call changes nothing.
    """
    mended = _with_rest_in_gaps(_with_current_in_step(table))
    return table if mended is table else with_sharp_edges(mended)


def with_steps_at(table: pd.DataFrame, rows: np.ndarray, moments: np.ndarray) -> pd.DataFrame:
    """With rows added, so that the current steps at each moment, between a row and the next."""
    time = table["time"].to_numpy(float)
    is_later, is_earlier = moments > time[rows], moments < time[rows + 1]
    ends = table.iloc[rows[is_later]].assign(time=moments[is_later])
    starts = _first_rows(table, rows[is_earlier] + 1, moments[is_earlier])
    return with_rows(table, pd.concat([ends, starts]), np.r_[rows[is_later], rows[is_earlier]])


def with_rows(table: pd.DataFrame, added: pd.DataFrame, after: np.ndarray) -> pd.DataFrame:
    """With each added row below the row at its position in `after`."""
    order = np.argsort(np.r_[np.arange(len(table)), after], kind="stable")
    return pd.concat([table, added]).iloc[order].reset_index(drop=True)


def steps_in(current: np.ndarray) -> np.ndarray:
    """The rows after which the current steps."""
    return np.flatnonzero(np.abs(np.diff(current)) > _STEP * np.abs(current).max(initial=0))


def is_under_load(current: np.ndarray) -> np.ndarray:
    return np.abs(current) > _AT_REST * np.abs(current).max(initial=0)


def ramp_matters(
    time: np.ndarray, current: np.ndarray, rows: np.ndarray, spans: np.ndarray
) -> np.ndarray:
    """Whether a ramp of such a span, for the step after each row, changes its load's charge."""
    steps = steps_in(current)
    moved = np.r_[0, np.cumsum(np.abs(current[1:]) * np.diff(time))]
    loads = moved[np.r_[steps, len(time) - 1]] - moved[np.r_[0, steps + 1]]  # between the steps
    before = np.searchsorted(steps, rows)
    ramps = np.abs(current[rows + 1] - current[rows]) * spans / 2
    return ramps > _NEGLIGIBLE * np.maximum(loads[before], loads[before + 1])


def at_times(times: np.ndarray) -> str:
    """'at 40 s, 250 s', cut short if there are many."""
    shown = ", ".join(f"{time:.7g} s" for time in np.sort(times)[:_TIMES_SHOWN])
    more = len(times) - _TIMES_SHOWN
    return f"at {shown} and {more:,} more" if more > 0 else f"at {shown}"


def _first_rows(table: pd.DataFrame, rows: np.ndarray, moments: np.ndarray) -> pd.DataFrame:
    """The rows that would have been logged as a step began, from the first two that were."""
    time, current = table[["time", "current"]].to_numpy(float).T
    second = np.minimum(rows + 1, len(table) - 1)
    # After a step, diffusion moves a potential with the square root of time.
    near, far = np.sqrt(time[rows] - moments), np.sqrt(time[second] - moments)
    step = np.abs(current[rows] - current[rows - 1])
    goes_on = (far > near) & (np.abs(current[second] - current[rows]) < _STEADY * step)
    reach = np.divide(near, far - near, out=np.zeros(len(rows)), where=goes_on)
    added = table.iloc[rows].assign(time=moments)
    for name in table.columns.intersection(_POTENTIALS):
        logged = table[name].to_numpy(float)
        before, first = logged[rows - 1], logged[rows]
        guess = first - reach * (logged[second] - first)
        added[name] = guess.clip(np.minimum(before, first), np.maximum(before, first))
    return added


def _with_current_in_step(table: pd.DataFrame) -> pd.DataFrame:
    time, current, voltage = table[["time", "current", "voltage"]].to_numpy(float).T
    late, early = _rows_out_of_step(time, current, voltage)
    if not late.size and not early.size:
        return table
    warn(
        f"the current {at_times(time[np.r_[late, early]])} was sampled before or after a step, and "
        "the voltage on its other side. It is set to the current that fits the voltage."
    )
    mended = current.copy()
    mended[late] = current[late + 1]
    mended[early] = current[early - 1]
    # An early sample shows that the step had come by then, so no ramp may follow it.
    return with_steps_at(table.assign(current=mended), early, time[early])


def _rows_out_of_step(
    time: np.ndarray, current: np.ndarray, voltage: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The rows whose current steps too late for their voltage, and those where it is too early."""
    rows = steps_in(current)
    step = current[rows + 1] - current[rows]

    def around(values: np.ndarray) -> dict[int, np.ndarray]:
        """The change in each interval near a step, by its distance from it. 0 beyond the table."""
        changes = np.pad(np.diff(values), 2)
        return {offset: changes[rows + 2 + offset] for offset in range(-2, 3)}

    spans, moves, changes = around(time), around(voltage), around(current)

    def jumps_beside(side: int) -> np.ndarray:
        jump = -np.sign(step) * moves[side]  # more discharge means less voltage
        is_steady = np.abs(changes[side]) + np.abs(changes[2 * side]) < _STEADY * np.abs(step)
        others = np.maximum(np.abs(moves[0]), np.abs(moves[2 * side]))
        return is_steady & (jump > _CLEAR_JUMP) & (jump > _MUCH_LARGER * others)

    # A voltage that was seen to be calm cannot relax by much, however long the next interval is.
    was_calm = (np.abs(moves[-2]) < _NOISE) & (_MUCH_LARGER * spans[-2] > spans[-1])
    is_late = jumps_beside(-1) & ((spans[-1] < _LONGEST_SKEW) | was_calm)
    is_early = jumps_beside(1) & (spans[1] < _LONGEST_SKEW) & ~is_late
    is_early &= ramp_matters(time, current, rows, spans[0] + spans[1])
    return rows[is_late], rows[is_early] + 1


def _with_rest_in_gaps(table: pd.DataFrame) -> pd.DataFrame:
    time, current = table[["time", "current"]].to_numpy(float).T
    is_loaded = is_under_load(current)
    spans = np.diff(time)
    rows = steps_in(current)
    rows = rows[(is_loaded[rows] != is_loaded[rows + 1]) & (spans[rows] > LONG_GAP)]
    # The intervals beside each gap, on the side of its load.
    inward = np.where(is_loaded[rows], -1, 1)
    beside = rows[:, None] + inward[:, None] * np.arange(1, _NEIGHBOURS + 1)
    loaded_spans = np.pad(np.where(is_loaded[:-1] & is_loaded[1:], spans, 0), _NEIGHBOURS)
    spacing = loaded_spans[beside + _NEIGHBOURS].max(axis=1)
    rows = rows[(spacing > 0) & (spans[rows] > _SPARSER * spacing)]
    rows = rows[ramp_matters(time, current, rows, spans[rows])]
    if not rows.size:
        return table
    moments = np.where(is_loaded[rows], time[rows], time[rows + 1])
    warn(
        f"no row logs the step between load and rest {at_times(moments)}. The gap there is taken "
        "as rest, and a row is added. Log a row at the start and the end of each step."
    )
    return with_steps_at(table, rows, moments)
