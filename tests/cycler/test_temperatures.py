"""Logged temperatures, from a file's column to the calibration."""

import numpy as np
import pandas as pd
import pytest
from support import REPOSITORY

import cellchaos
from cellchaos.calibration.segments import read_segments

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
    (segment,) = read_segments(tmp_path / "log.csv", "log", pouch, ambient=298.15)
    assert segment.ambient == pytest.approx(283.15)
