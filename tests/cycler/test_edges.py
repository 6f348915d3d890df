"""Steps of the current that were sampled a row off, or that lie in a gap."""

import warnings

import numpy as np
import pandas as pd
import pytest
from support import shared_file

import cellchaos
from cellchaos.cycler.edges import with_sharp_edges

pytestmark = pytest.mark.filterwarnings("ignore")


def pulse(time, start=0.0, end=10.0):
    """5 A through 30 mΩ, with diffusion that goes with the square root of time."""
    time = np.array(time, float)
    current = np.where((time > start) & (time <= end), 5.0, 0.0)
    slow = np.sqrt((time - start).clip(0)) - np.sqrt((time - end).clip(0))
    return pd.DataFrame(
        {"time": time, "current": current, "voltage": 4 - 0.03 * current - slow / 200}
    )


def charge(table):
    return np.trapezoid(table["current"], table["time"])


TIMES = [0, 0.02, 0.2, *range(1, 10), 9.98, 10, 11, 12, 13]


@pytest.mark.parametrize("way", [1, -1], ids=["discharge", "charge"])
def test_a_current_sampled_a_row_off_its_voltage_is_mended(way):
    true = pulse(TIMES).assign(temperature=300.0)
    true["current"] *= way
    true["voltage"] = 4 + way * (true["voltage"] - 4)
    logged = true.assign(current=true["current"].mask(true["time"].isin([0.02, 10]), 0))
    with pytest.warns(UserWarning, match="current at 0.02 s, 10 s"):
        mended = with_sharp_edges(logged)
    pd.testing.assert_frame_equal(mended.drop_duplicates("time", ignore_index=True), true)
    assert charge(mended) == pytest.approx(way * 49.95)
    assert logged["current"][1] == 0  # the caller's table is as it was


def test_a_gap_beside_a_densely_logged_load_is_rest():
    table = pulse([0, *np.arange(60.001, 70), 70, 71.6, 73, 130], start=60, end=70)
    sparse = table.drop(index=[12, 13])
    with pytest.warns(UserWarning, match="a row is added"):
        assert charge(with_sharp_edges(sparse)) == pytest.approx(50, rel=1e-3)


def test_the_added_row_has_the_voltage_that_the_rest_began_with():
    mended = with_sharp_edges(pulse([*np.arange(1, 1000.5, 0.5), 1004, 1008], end=1000))
    begun = pulse([1000.00001], end=1000)["voltage"][0]
    assert mended.iloc[-3].tolist() == pytest.approx([1000, 0, begun], abs=1e-3)


@pytest.mark.parametrize(
    "table",
    [
        pulse([0, 0.001, *range(1, 11), 10.001, 11, 70]),
        pulse(range(0, 100, 10), start=25, end=65),
        # A rest that relaxes, and then a small load.
        pd.DataFrame(
            [
                (0, -5, 4.2),
                (9, -5, 4.2),
                (9, 0, 4.1),
                (600, 0, 4),
                (600, 0.2, 3.99),
                (610, 0.2, 3.99),
            ],
            columns=["time", "current", "voltage"],
        ),
    ],
)
def test_a_sound_table_is_left_alone(table):
    with warnings.catch_warnings(action="error"):
        pd.testing.assert_frame_equal(with_sharp_edges(table), table)


def test_a_second_call_changes_nothing():
    random = np.random.default_rng(0)
    mended = 0
    for _ in range(100):
        time = np.cumsum(random.choice([0, 0.02, 1, 1, 1, 60], 40))
        true = np.repeat(random.choice([0, 0, 5, -2.0], 10), 4)
        current = np.roll(true, random.integers(-1, 2))
        table = pd.DataFrame({"time": time, "current": current, "voltage": 4 - 0.03 * true})
        once = with_sharp_edges(table)
        mended += not once.equals(table)
        assert once["time"].is_monotonic_increasing
        pd.testing.assert_frame_equal(with_sharp_edges(once), once)
    assert mended > 50


def test_each_measured_pulse_is_loaded_just_where_its_voltage_is(tmp_path):
    pulses = pd.read_csv(shared_file("measured/lines/lgm50-pulses.csv"))
    for _, logged in pulses.groupby(["cell", "soc_label"]):
        logged.to_csv(tmp_path / "pulse.csv", index=False)
        table = cellchaos.read_cycler(tmp_path / "pulse.csv")
        is_low = table["voltage"] < table["voltage"][0] - 0.15
        assert (table["current"] > 7).equals(is_low)
        assert charge(table) == pytest.approx(7.5 * 10.1, rel=0.015)
