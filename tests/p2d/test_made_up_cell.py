"""The made-up BPX cell against PyBaMM.

It has heat, a contact resistance and varying diffusivity.
"""

import json

import numpy as np
import pandas as pd
import pytest
from support import DATA

import cellchaos
from cellchaos.config.production import Production

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture(scope="module")
def cell():
    return cellchaos.load_cell(DATA / "made-up-heated-bpx.json")


@pytest.mark.parametrize(
    ("name", "test"), json.loads((DATA / "made-up-tests.json").read_text()).items()
)
def test_tests_of_several_steps(cell, name, test):
    theirs = pd.read_csv(DATA / "made-up-tests-pybamm.csv").query("case == @name")
    ours = cellchaos.simulate(cell, **test).to_frame(11)
    for column, allowed in (("voltage", 1e-3), ("anode_potential", 1e-3), ("temperature", 0.1)):
        np.testing.assert_allclose(ours[column], theirs[column], atol=allowed, rtol=0)
    totals = ["time", "charge", "energy"]
    np.testing.assert_allclose(ours[totals][10::11], theirs[totals][10::11], rtol=2e-3, atol=1e-9)


def test_a_profile(cell):
    file = DATA / "made-up-profile-pybamm.csv"
    theirs = pd.read_csv(file)
    run = cellchaos.simulate(cell, [f"Follow {file}"], 0.6)
    np.testing.assert_allclose(run.at(theirs["time"])["voltage"], theirs["voltage"], atol=1e-3)
    assert run.metrics["lowest_voltage"] == pytest.approx(theirs["voltage"].min(), abs=1e-3)
    assert run.metrics["end_voltage"] == pytest.approx(theirs["voltage"].iloc[-1], abs=1e-3)


def test_cells_as_built_with_the_configs_formation_loss(cell):
    line = Production(cell, True, 0.06)
    for row in pd.read_csv(DATA / "made-up-as-built-pybamm.csv").itertuples():
        built = line.built({"anode.loading": row.anode, "cathode.loading": row.cathode}).cell
        run = cellchaos.simulate(built, "Discharge at 1C until 2.9 V", state_of_charge=1)
        assert run.to_frame(2)["time"][1] == pytest.approx(row.end_time, rel=1e-4)
