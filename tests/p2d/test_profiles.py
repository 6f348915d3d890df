"""Loads from files, starts at a rest voltage, and the contact resistance."""

import json

import numpy as np
import pandas as pd
import pytest
from support import run_in_process, shared_file, study_of

import cellchaos
from cellchaos.study.stages import simulation_folders

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.mark.parametrize("name", ["nmc", "lfp"])
def test_a_drive_cycle_is_within_a_millivolt_of_pybamm(name):
    case = json.loads(shared_file("reference/profiles.json").read_text())[name]
    theirs = pd.read_csv(shared_file("reference/profiles-pybamm.csv")).query("case == @name")
    cell = cellchaos.load_cell(shared_file(f"bpx/{case['cell']}"))
    cell = cell.with_values({"contact_resistance": case["contact_resistance"]})
    step = f"Follow {shared_file('reference/' + case['profile'])}"
    run = cellchaos.simulate(cell, [step], case["state_of_charge"])
    np.testing.assert_allclose(run.at(theirs["time"])["voltage"], theirs["voltage"], atol=1e-3)


@pytest.mark.parametrize(("heading", "unit", "sign"), [("current", "A", 1), ("Power / W", "W", -1)])
def test_a_profile_of_jumps_is_the_same_steps(pouch, tmp_path, heading, unit, sign):
    time = "Test Time / s" if sign < 0 else "time"
    rows = {time: [0, 60, 60, 90, 90, 120], heading: sign * np.array([30, 30, 0, 0, -12, -12])}
    pd.DataFrame(rows).to_csv(tmp_path / "load.csv", index=False)
    steps = [f"Discharge at 30 {unit} for 60 s", "Rest for 30 s", f"Charge at 12 {unit} for 30 s"]
    times = [1, 30, 59, 61, 89, 100, 120]
    followed = cellchaos.simulate(pouch, [f"Follow {tmp_path}/load.csv"], 0.5).at(times)
    stepped = cellchaos.simulate(pouch, steps, 0.5).at(times)
    np.testing.assert_allclose(followed["voltage"], stepped["voltage"], atol=1e-3)
    np.testing.assert_allclose(followed["current"], stepped["current"], atol=0.01)


def test_a_ramp_moves_its_charge_and_ends_where_it_is_told(pouch, tmp_path):
    (tmp_path / "ramp.csv").write_text("time,current\n0,0\n3600,40\n")
    run = cellchaos.simulate(pouch, [f"Follow {tmp_path}/ramp.csv until 3.6 V"])
    end = run.to_frame(2).iloc[-1]
    assert (run.endings, end["voltage"]) == (["voltage"], pytest.approx(3.6, abs=1e-4))
    assert end["charge"] == pytest.approx(20 * (end["time"] / 3600) ** 2, rel=1e-4)
    timed = cellchaos.simulate(pouch, [f"Follow {tmp_path}/ramp.csv for 6 minutes"])
    assert timed.metrics["capacity"] == pytest.approx(0.2, rel=1e-4)


@pytest.mark.parametrize("temperature", ["0 °C", "25 °C"])
def test_a_start_at_a_rest_voltage(pouch, temperature):
    run = cellchaos.simulate(pouch, "Rest for 1 minute", "3.9 V", temperature)
    np.testing.assert_allclose(run.at([0, 60])["voltage"], 3.9, atol=1e-4)


def test_a_contact_resistance_takes_its_voltage_and_gives_its_heat(pouch):
    steps = "Discharge at 20 A for 1 s"
    welded = pouch.with_values({"contact_resistance": 0.003})
    plain, lossy = (
        cellchaos.simulate(x, steps, 0.5, heat_transfer=0).metrics for x in (pouch, welded)
    )
    assert lossy["resistance"] - plain["resistance"] == pytest.approx(0.003, rel=0.005)
    warmer = lossy["peak_temperature"] - plain["peak_temperature"]
    assert warmer == pytest.approx(20**2 * 0.003 / (2300 * 1000 * 8e-5), rel=0.01)


def test_a_study_follows_a_file_and_knows_when_that_changes(tmp_path):
    file = tmp_path / "drive.csv"
    file.write_text("time,current\n0,0\n5,30\n10,-5\n20,10\n")
    inputs = "name,distribution,low,high\ncontact_resistance,uniform,0,0.002\n"
    inputs += "anode.loading,uniform,0.95,1.05"
    tests = {"drive": {"steps": [f"Follow {file}"], "state_of_charge": "3.9 V"}}
    nominal = cellchaos.simulate(study_of(tmp_path, inputs).cell, **tests["drive"]).metrics
    specs = {"drive.lowest_voltage": {"min": nominal["lowest_voltage"] - 30 * 0.001}}
    specs["np_ratio"] = {"min": 1.236 * 0.975}
    settings = {"rates": [], "tests": tests, "specs": specs, "start": "as_built"}
    study = study_of(tmp_path, inputs, samples=30, validation_samples=30, **settings)
    rates = run_in_process(study)("metrics").set_index("metric")["pass_rate"]
    assert rates[list(specs)].tolist() == pytest.approx([0.5, 0.75], abs=0.015)
    file.write_text("time,current\n0,0\n5,31\n10,-5\n20,10\n")
    assert simulation_folders(study_of(tmp_path, inputs, **settings)) != simulation_folders(study)
