"""Gaps in a log, of which the step time or the charge counter tells."""

import warnings

import numpy as np
import pandas as pd
import pytest

import cellchaos
from cellchaos.cycler.edges import with_sharp_edges

pytestmark = pytest.mark.filterwarnings("ignore")


def logged(currents, first=0.0):
    """Steps of ten minutes, with a row every 30 s from `first`, and every kind of counter."""
    in_step = np.tile(np.arange(first, 601, 30), len(currents))
    step = np.repeat(np.arange(len(currents)), len(in_step) // len(currents))
    time, current = 600 * step + in_step, np.array(currents, float)[step]
    moved = np.r_[0, current[1:] * np.diff(time)] / 3600
    return pd.DataFrame(
        {
            "Time (s)": time,
            "Current (A)": current,
            "Voltage (V)": 4 - 0.03 * current - 0.2 * moved.cumsum(),
            "step": step,
            "Step Time (min)": in_step / 60,
            "(Q-Qo)/mA.h": -1000 * moved.cumsum(),
            "Capacity (Ah)": np.abs(moved).cumsum(),
            "Amp-hr": np.abs(current) * in_step / 3600,
            "Discharge Capacity (Ah)": moved.clip(0).cumsum(),
            "Charge Capacity (Ah)": -moved.clip(max=0).cumsum(),
        }
    )


@pytest.fixture
def read(tmp_path):
    def read(table, extras):
        table[["Time (s)", "Current (A)", "Voltage (V)", *extras]].to_csv(
            tmp_path / "log.csv", index=False
        )
        return cellchaos.read_cycler(tmp_path / "log.csv")

    return read


def moved(table):
    """Discharged and charged, Ah."""
    return [np.trapezoid((way * table["current"]).clip(0), table["time"]) / 3600 for way in (1, -1)]


COUNTERS = [["(Q-Qo)/mA.h"], ["Capacity (Ah)"], ["Discharge Capacity (Ah)", "Charge Capacity (Ah)"]]


@pytest.mark.parametrize("extras", [["Step Time (min)"], *COUNTERS], ids=str)
def test_steps_whose_first_row_comes_late(read, extras):
    log = logged([0, 3, 0, -1.5, 0], first=30)
    with pytest.warns(UserWarning, match="no row logs the step in the current at 570 s"):
        table = read(log, extras)
    assert len(table) == len(log) + 4
    passed = np.r_[0, np.cumsum(np.diff(table["time"]) * table["current"][1:])] / 3600
    assert np.interp([570, 1170, 2370], table["time"], passed) == pytest.approx([0, 0.5, 0.25])
    assert moved(table) == pytest.approx([0.5, 0.25])


@pytest.mark.parametrize("extras", COUNTERS, ids=str)
@pytest.mark.parametrize(("step", "words"), [(3, "discharge of 0.5 Ah"), (5, " charge of 0.25 Ah")])
def test_a_step_that_no_row_logs(read, extras, step, words):
    log = logged([0, 3, 0, 3, 0, -1.5, 0, -1.5])
    with pytest.warns(UserWarning, match=f"log.csv, line {21 * step + 2}: .*{words}"):
        table = read(log[log["step"] != step], extras)
    assert moved(table) == pytest.approx([1, 0.5])
    assert table["time"][table["unlogged"]].tolist() == [600 * step, 600 * (step + 1)]
    assert with_sharp_edges(table).equals(table)


def test_a_pause_within_a_discharge(read):
    log = logged([0, 3, 0, 3, 0])
    table = read(log[log["step"] != 2], ["Capacity (Ah)"])
    assert moved(table) == pytest.approx([1, 0])


@pytest.mark.parametrize("extras", [["Amp-hr"], ["Discharge Capacity (Ah)"], *COUNTERS], ids=str)
def test_rows_that_are_only_sparse_are_no_gap(read, extras):
    log = logged([0, 3, 0, -1.5, 0, 3])
    sparse = log[(log["step"] < 2) | log["Step Time (min)"].isin([0, 1, 10])]
    with warnings.catch_warnings(action="error"):
        assert len(read(sparse, extras)) == len(sparse)
