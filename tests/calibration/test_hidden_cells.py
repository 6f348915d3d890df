"""Calibrations to made-up curves of cells whose true values are known."""

import numpy as np
import pandas as pd
import pytest
from support import LOGGED, measured, run_in_process, study_of

import cellchaos
from cellchaos.cell.writing import as_yaml
from cellchaos.line.sensitivities import calibration_jacobian
from cellchaos.report.sentences import not_verified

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
    steps = [f"Discharge at {rate}C until 2.8 V"]
    return logged(cell, rng, steps, "4.15 V")[["time", "current", "voltage"]]


def logged(cell, rng, steps, state_of_charge, **conditions):
    """With a gauge's noise, and slow waves that no model has."""
    table = measured(cell, steps, state_of_charge, rows=150, columns=LOGGED, **conditions)
    for name, std in (("voltage", 0.003), ("anode_potential", 0.002)):
        wave = rng.normal(0, std) * np.sin(rng.uniform(2, 9) * table["time"] / table["time"].max())
        table[name] += wave + rng.normal(0, 0.0005, len(table))
    return table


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
    assert 0.05 < stds[0] < 0.07  # Ah, of which a usual scatter between cells makes 0.05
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


# Each as the user would run it on the hidden cell: its steps, and where they start.
ADVISABLE = {
    "the test “fast”, with a third electrode": (TESTS["fast"]["steps"], "3.55 V"),
    "a full charge at 1C, with a third electrode": (["Charge at 1C until 4.2 V"], 0),
    "a full discharge at C/20": (["Discharge at C/20 until 2.8 V"], 1),
}


def margin_study(fit, folder):
    """With a spec that lies where the margin is predicted, so that it is unverified."""
    folder.mkdir(parents=True)
    (folder / "fitted.yaml").write_text(as_yaml(fit.cell))
    specs = {"fast.plating_margin": {"min": float(metrics(fit.cell)[2])}}
    settings = {"rates": [], "tests": {"fast": TESTS["fast"]}, "start": "as_built", "specs": specs}
    settings |= {"samples": 10, "validation_samples": 10, "fit": {"order": 2}}
    inputs = "name,distribution,std,guessed\ncathode.loading,normal,0.5%,no"
    return run_in_process(study_of(folder, inputs, cell=folder / "fitted.yaml", **settings))


def trial_of_next_tests(pouch, folder, seed, tests):
    """For each test: the widths before it, as promised and after it, and whether the last holds."""
    rng = np.random.default_rng(seed)
    hidden = hidden_cell(pouch, rng)
    curves = [curve(hidden, rate, rng) for rate in (0.1, 0.5, 2)]
    first = margin_study(cellchaos.calibrate(pouch, curves), folder / f"{seed}")
    promises = first("next_tests").set_index("test")
    found = []
    for number, test in enumerate(tests):
        table = logged(hidden, rng, *ADVISABLE[test])
        if "third electrode" not in test:
            del table["anode_potential"]
        fit = cellchaos.calibrate(pouch, [*curves, table])
        row = margin_study(fit, folder / f"{seed}-{number}").metrics["fast.plating_margin"]
        holds = row.mean_low <= metrics(hidden)[2] <= row.mean_high
        found.append(
            [*promises.loc[test, ["width", "width_after"]], row.mean_high - row.mean_low, holds]
        )
    return first, np.array(found, float)


@pytest.mark.slow
def test_the_advised_test_settles_the_plating_margin_as_promised(pouch, tmp_path):
    tests = list(ADVISABLE)[::2]
    first, (advised, useless) = trial_of_next_tests(pouch, tmp_path, 1000, tests)
    assert "with a third electrode" in not_verified.advice(first, "fast.plating_margin")
    before, promised, after, holds = advised
    assert after < 0.015 < before
    assert holds
    assert 1 / 1.5 < after / promised < 1.5
    before, promised, after, _ = useless
    assert min(promised, after) > 0.7 * before


@pytest.mark.trials
def test_a_third_electrode_settles_the_margin_on_thirty_hidden_cells(pouch, tmp_path):
    found = np.array([trial_of_next_tests(pouch, tmp_path, x, ADVISABLE)[1] for x in range(30)])
    for test, (before, promised, after, holds) in zip(
        ADVISABLE, found.transpose(1, 2, 0), strict=True
    ):
        ratios = after / promised
        print(test, "held", holds.sum(), "widths", np.median(before), np.median(after), after.max())
        print("    over the promised width:", ratios.min(), np.median(ratios), ratios.max())
        assert holds.sum() >= 27
        assert 1 / 1.5 < ratios.min() <= ratios.max() < 1.5
        assert after.max() < 0.015 or "third electrode" not in test
