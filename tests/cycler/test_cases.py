"""Small files with a trap each, and measured curves that have none."""

import warnings

import numpy as np
import pandas as pd
import pytest
from support import shared_file

import cellchaos
from cellchaos import CellchaosError
from cellchaos.cycler.reading import read_load

pytestmark = pytest.mark.filterwarnings("ignore")


def case(name):
    return shared_file(f"cases/curves/{name}")


def summary(table):
    discharged = np.trapezoid(table["current"].clip(0), table["time"]) / 3600
    return [table["time"].iloc[-1], discharged, table["voltage"].min()]


def test_the_files_with_a_known_result():
    expected = pd.read_csv(case("expected.csv"))
    assert len(expected) == 11
    for row in expected.itertuples():
        table = cellchaos.read_cycler(case(row.file))
        np.testing.assert_allclose(summary(table), row[2:5], rtol=1e-5, err_msg=row.file)
        assert "temperature" not in table


@pytest.mark.parametrize(
    "name", ["continued-on-a-second-sheet.xlsx", "summer-time.csv", "thousands-points.csv"]
)
def test_one_test_in_three_disguises(name):
    table = cellchaos.read_cycler(case(name))
    assert len(table) == 414
    np.testing.assert_allclose(summary(table), [2910, 4.418, 3.5128], rtol=1e-5)


@pytest.mark.parametrize("name", ["temperature-minus-999.csv", "temperature-3276.csv"])
def test_absurd_temperatures(name):
    assert list(cellchaos.read_cycler(case(name))) == ["time", "current", "voltage"]


def test_the_remaining_files():
    assert cellchaos.read_cycler(case("overflow-value.csv"))["current"].max() == 2.5
    load = read_load(case("two-current-columns.csv"))
    assert np.trapezoid(load["current"], load["time"]) == 600
    with pytest.raises(CellchaosError, match=r"header-only\.xlsx: has fewer than two rows"):
        cellchaos.read_cycler(case("header-only.xlsx"))


def test_measured_curves_are_read_as_they_stand():
    paths = sorted(shared_file("measured").glob("*/*degC_*.csv"))
    assert len(paths) > 30
    for path in paths:
        logged = pd.read_csv(path).to_numpy()
        logged[:, 0] -= logged[0, 0]
        logged[:, 1] *= -1
        logged[:, 3:] += 273.15
        with warnings.catch_warnings(action="error"):
            np.testing.assert_allclose(cellchaos.read_cycler(path), logged, err_msg=path.name)
