"""Calibrations to made-up curves of cells whose true values are known."""

import numpy as np
import pandas as pd
import pytest
from support import run_in_process, study_of

import cellchaos
from cellchaos.cell.writing import as_yaml
from cellchaos.line.sensitivities import calibration_jacobian

pytestmark = pytest.mark.filterwarnings("ignore")
TESTS = {
    "rated": {"steps": ["Discharge at C/3 until 2.8 V"], "state_of_charge": "4.15 V"},
    "pulse": {"steps": ["Discharge at 2C for 10 s"], "state_of_charge": "3.75 V"},
    "fast": {"steps": ["Charge at 1C until 4.15 V"], "state_of_charge": "3.55 V"},
}
METRICS = ["rated.capacity", "pulse.resistance", "fast.plating_margin"]
# Standard deviations of the logarithm. The last three are no fit parameters.
HIDDEN = {
    "anode.diffusivity": 0.5,
    "cathode.diffusivity": 0.5,
    "anode.rate_constant": 0.5,
    "cathode.rate_constant": 0.5,
    "electrolyte.conductivity_factor": 0.2,
    "electrolyte.diffusivity_factor": 0.25,
    "electrolyte.transference_number": 0.1,
    "anode.bruggeman": 0.05,
    "anode.ocp_factor": 0.03,
}


def hidden_cell(pouch, rng):
    usual = pouch.parameters()
    values = {name: usual[name] * np.exp(rng.normal(0, std)) for name, std in HIDDEN.items()}
    cell = pouch.with_values(values | {"contact_resistance": rng.uniform(0, 0.002)})
    return cell.as_built({f"{side}.loading": rng.normal(1, 0.02) for side in ("anode", "cathode")})


def curve(cell, rate, rng):
    """With a gauge's noise, and a slow wave that no model has."""
    steps = ["Rest for 10 s", f"Discharge at {rate}C until 2.8 V"]
    rows = cellchaos.simulate(cell, steps, "4.15 V").to_frame(150).iloc[149:]
    time = np.r_[0, rows["time"].iloc[1:]]
    wave = rng.normal(0, 0.003) * np.sin(rng.uniform(2, 9) * time / time[-1])
    voltage = rows["voltage"] + wave + rng.normal(0, 0.0005, len(time))
    return pd.DataFrame({"time": time, "current": rows["current"], "voltage": voltage})


def metrics(cell):
    tests = [metric.split(".") for metric in METRICS]
    return np.array([cellchaos.simulate(cell, **TESTS[test]).metrics[name] for test, name in tests])


def trial(pouch, folder, seed):
    """Each metric's error, and the standard deviation that the calibrated cell owns up to."""
    rng = np.random.default_rng(seed)
    hidden = hidden_cell(pouch, rng)
    fit = cellchaos.calibrate(pouch, [curve(hidden, rate, rng) for rate in (0.1, 0.5, 2)])
    (folder / "fitted.yaml").write_text(as_yaml(fit.cell))
    inputs = "name,distribution,tolerance\ncathode.loading,normal,1%"
    study = study_of(folder, inputs, cell=folder / "fitted.yaml", rates=[], tests=TESTS)
    stds = np.linalg.norm(calibration_jacobian(study, METRICS), axis=1)
    return metrics(study.cell) - metrics(hidden), stds


def test_discharges_identify_the_capacity_and_leave_the_plating_margin_open(pouch, tmp_path):
    errors, stds = trial(pouch, tmp_path, seed=1000)
    assert (np.abs(errors) < 3 * stds).all()
    assert stds[0] < 0.05  # Ah
    assert stds[2] > 0.004  # V


@pytest.mark.trials
def test_the_intervals_hold_the_truth_on_a_hundred_hidden_cells(pouch, tmp_path):
    errors, stds = np.stack([trial(pouch, tmp_path, seed) for seed in range(100)], axis=1)
    held = np.count_nonzero(np.abs(errors) < 1.96 * stds, axis=0)
    print(
        dict(zip(METRICS, held, strict=True)),
        "errors",
        errors.std(axis=0),
        "stds",
        np.median(stds, axis=0),
    )
    assert (held >= 90).all()


def trial_with_tested_cells(pouch, folder, seed):
    """The line has drifted from the calibrated cell. It measures capacity and resistance."""
    rng = np.random.default_rng(seed)
    hidden = hidden_cell(pouch, rng)
    fit = cellchaos.calibrate(pouch, [curve(hidden, rate, rng) for rate in (0.1, 0.5, 2)])
    (folder / "fitted.yaml").write_text(as_yaml(fit.cell))
    usual = hidden.parameters()
    drift = {f"{side}.loading": rng.normal(1, 0.02) for side in ("anode", "cathode")}
    for name in ("anode.rate_constant", "cathode.rate_constant"):
        drift[name] = usual[name] * np.exp(rng.normal(0, 0.2))
    line = hidden.as_built(drift | {"contact_resistance": rng.uniform(0, 0.002)})
    values = metrics(line)[:2] * rng.normal(1, 0.01, (100, 2))
    pd.DataFrame(values, columns=METRICS[:2]).to_csv(folder / "tested.csv", index=False)
    tested = {"file": folder / "tested.csv", "columns": {name: name for name in METRICS[:2]}}
    settings = {"rates": [], "tests": TESTS, "start": "as_built", "end_of_line": tested}
    settings |= {"samples": 10, "validation_samples": 10, "fit": {"order": 2}}
    inputs = "name,distribution,std,guessed\ncathode.loading,normal,1%,no"
    rows = run_in_process(study_of(folder, inputs, cell=folder / "fitted.yaml", **settings)).metrics
    truths = {
        "rated.energy": cellchaos.simulate(line, **TESTS["rated"]).metrics["energy"],
        "fast.plating_margin": metrics(line)[2],
    }
    held = [rows[name].mean_low <= true <= rows[name].mean_high for name, true in truths.items()]
    return held, [rows[name].mean_high - rows[name].mean_low for name in truths]


@pytest.mark.trials
def test_what_follows_the_measured_means_holds_the_truth_on_a_hundred_hidden_lines(pouch, tmp_path):
    found = [trial_with_tested_cells(pouch, tmp_path, seed) for seed in range(100)]
    held, widths = np.transpose(found, (1, 0, 2))
    print("energy, margin:", held.sum(axis=0), "median widths:", np.median(widths, axis=0))
    assert (held.sum(axis=0) >= 90).all()
