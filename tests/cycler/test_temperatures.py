"""Logged temperatures, from a file's column to the calibration."""

import warnings

import numpy as np
import pandas as pd
import pytest
from support import REPOSITORY

import cellchaos
from cellchaos.calibration.recordings import Recording
from cellchaos.cycler.reading import read_log
from cellchaos.cycler.sensors import without_dead_sensors

pytestmark = pytest.mark.filterwarnings("ignore")
CURVE = pd.read_csv(REPOSITORY / "config/examples/curves/1C.csv")


@pytest.mark.parametrize(
    ("heading", "first", "last"),
    [
        ("Temperature (°C)", -10, 35),
        ("Temperature", -10, 35),
        ("Temperature (K)", 263.15, 308.15),
        ("Temperature (°F)", 14, 95),
    ],
)
def test_temperatures_are_read_in_kelvin(tmp_path, heading, first, last):
    logged = CURVE.assign(**{heading: np.linspace(first, last, len(CURVE))})
    logged.to_csv(tmp_path / "log.csv", index=False)
    found = cellchaos.read_cycler(tmp_path / "log.csv")["temperature"]
    np.testing.assert_allclose(found, np.linspace(263.15, 308.15, len(CURVE)))


@pytest.mark.parametrize("heading", ["Temperature (°C)", "Ambient Temperature / degC"])
def test_a_curve_is_simulated_at_the_temperature_that_it_logs(pouch, tmp_path, heading):
    CURVE.assign(**{heading: 10.0}).to_csv(tmp_path / "log.csv", index=False)
    (segment,) = Recording.read(tmp_path / "log.csv", "log", ambient=298.15).segments(pouch)
    assert segment.ambient == pytest.approx(283.15)


WARMING = np.linspace(24, 30, len(CURVE))


def read_with(tmp_path, columns):
    CURVE.assign(**columns).to_csv(tmp_path / "log.csv", index=False)
    return read_log(tmp_path / "log.csv")


@pytest.mark.parametrize(
    "heading",
    [
        *("Temperature (C)_1", "Aux_Temperature(℃)_1", "EVTemp (C)", "Temperature Cell [°C]"),
        *("T (C)", "T1#degC", "Temp 2", "Aux_Temperature_3 (C)", "T_cell / °C", "辅助通道温度(℃)"),
    ],
)
def test_the_headings_of_a_temperature(tmp_path, heading):
    table = read_with(tmp_path, {heading: WARMING})
    np.testing.assert_allclose(table["temperature"], WARMING + 273.15)


@pytest.mark.parametrize("code", [0, -999, -9999, 3276.7, 327.67, 99.9, -273.15, 3.4e38])
def test_a_dead_sensor_is_left_out(tmp_path, code):
    with pytest.warns(UserWarning, match="log.csv: the temperature reads .* dead sensor"):
        assert "temperature" not in read_with(tmp_path, {"Temperature (°C)": code})


@pytest.mark.parametrize("code", [0, -999, 3276.7, 9.9e37])
@pytest.mark.parametrize("rows", [slice(0, 3), slice(20, 21), slice(10, None)])
@pytest.mark.parametrize(("unit", "offset"), [("°C", 0), ("K", 273.15)])
def test_so_are_the_rows_in_which_it_was_dead(tmp_path, code, rows, unit, offset):
    logged, expected = WARMING + offset, WARMING + 273.15
    logged[rows], expected[rows] = code, np.nan
    with pytest.warns(UserWarning, match="dead sensor"):
        table = read_with(tmp_path, {f"Temperature ({unit})": logged})
    np.testing.assert_allclose(table["temperature"], expected)


def test_a_test_at_freezing_is_kept():
    cell = 273.15 + np.array([0, 0, 0, -0.1, 0, 0.4, 3, 9, 2, 0])
    table = pd.DataFrame({"temperature": cell, "ambient": 273.15})
    with warnings.catch_warnings(action="error"):
        assert without_dead_sensors(table, "table").equals(table)


def test_an_ambient_of_zero_is_dead_only_beside_a_warm_cell():
    table = pd.DataFrame({"temperature": [298.0, 299.0], "ambient": 273.15})
    assert list(without_dead_sensors(table, "table")) == ["temperature"]
    with pytest.warns(UserWarning, match="taken as true"):
        assert list(without_dead_sensors(table[["ambient"]], "table")) == ["ambient"]


def test_a_second_sensor_stands_in_for_a_dead_one(tmp_path):
    table = read_with(tmp_path, {"Temp 1": -9999, "Temp 2": WARMING})
    np.testing.assert_allclose(table["temperature"], WARMING + 273.15)
