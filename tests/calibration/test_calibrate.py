"""`cellchaos calibrate` as a user meets it."""

import json
import shutil

import bpx
import numpy as np
import pytest
from support import DATA, POUCH, REPOSITORY, measured, run_in_process, study_of

import cellchaos
from cellchaos import CellchaosError
from cellchaos.cli import main
from cellchaos.cli.check import describe
from cellchaos.report.sentences.assumptions import assumptions
from cellchaos.report.sentences.cautions import cautions

pytestmark = pytest.mark.filterwarnings("ignore")
CURVES = REPOSITORY / "config/examples/curves"
ONE_C = cellchaos.read_cycler(CURVES / "1C.csv")


def test_the_command_writes_a_cell_and_a_page_and_the_uncertainty_reaches_a_study(tmp_path, capsys):
    named = shutil.copy(CURVES / "1C.csv", tmp_path / "<b>1C.csv")
    fitted = [str(CURVES / f"{name}.csv") for name in ("C10", "2C", "pulses")]
    out = tmp_path / "calibrated.yaml"
    assert (
        main(["calibrate", str(POUCH), *fitted, "--held-out", str(named), "--out", str(out)]) == 0
    )
    assert "Iteration 1" in capsys.readouterr().err
    page = out.with_suffix(".html").read_text()
    assert "&lt;b&gt;1C.csv" in page
    assert "<b>1C" not in page
    assert page.index("Good, up to 2C at 25 °C") < page.index("<h2>")
    cell = cellchaos.load_cell(out)
    on_rig = {"state_of_charge": "4.1709 V", "heat_transfer": cell.thermal.heat_transfer}
    run = cellchaos.simulate(cell, "Discharge at 10 A until 2.8 V", **on_rig)
    assert run.metrics["capacity"] == pytest.approx(
        np.trapezoid(ONE_C["current"], ONE_C["time"]) / 3600, rel=0.002
    )

    tests = {"pulse": {"steps": "Discharge at 2C for 10 s", "state_of_charge": 0.5}}
    settings = {"rates": [], "tests": tests, "specs": {"pulse.resistance": {"max": "8.55 mΩ"}}}
    inputs = "name,distribution,std\nanode.rate_constant,normal,2%"
    tables = run_in_process(
        study_of(tmp_path, inputs, cell=out, samples=20, validation_samples=20, **settings)
    )
    row = tables("metrics", metric="pulse.resistance").iloc[0]
    assert row["mean_low"] < 0.00847 < row["mean_high"]  # the mean of the example's tested cells
    assert "calibrat" in tables("doubts")["source"].iloc[0]
    assert "is calibrated" in assumptions(tables)[1]
    assert tables("extrapolations").empty


def test_a_study_says_which_tests_go_beyond_the_fitted_curves(pouch, tmp_path):
    cellchaos.calibrate(pouch, ONE_C, vary=["contact_resistance"]).save(tmp_path / "1C.yaml")
    tests = {
        "brief": {"steps": "Discharge at 3C for 10 s"},
        "cold": {"steps": "Discharge at 1C for 10 minutes", "temperature": "0 °C"},
        "train": {"steps": ["Discharge at 4C for 50 s", "Rest for 50 s"] * 4},
    }
    settings = {"rates": [1, 3], "tests": tests, "samples": 10, "validation_samples": 10}
    inputs = "name,distribution,std\nanode.rate_constant,normal,2%"
    study = study_of(tmp_path, inputs, cell=tmp_path / "1C.yaml", **settings)
    warning = (
        "The cell was calibrated up to 1C at 25 °C, but the test 3C runs at 3C, the test cold "
        "runs at 0 °C and the test train runs at 2C."
    )
    assert warning in describe(study)
    assert any(text.startswith(warning) for text in cautions(run_in_process(study)))


def test_a_bpx_file_is_fitted_to_its_own_curves_and_written_whole(tmp_path):
    content = json.loads((DATA / "made-up-bpx.json").read_text())
    cell = cellchaos.load_cell(DATA / "made-up-bpx.json")
    rows = cellchaos.simulate(
        cell.with_values({"contact_resistance": 0.01}),
        ["Rest for 1 s", "Discharge at 1C until 3 V"],
    ).to_frame(60)[59:]
    curve = {
        "Time [s]": [0, *rows["time"][1:]],
        "Current [A]": list(-rows["current"]),
        "Voltage [V]": list(rows["voltage"]),
    }
    content["Validation"] = {"1C": curve | {"Temperature [K]": list(rows["temperature"])}}
    (tmp_path / "cell.json").write_text(json.dumps(content))
    fit = cellchaos.calibrate(tmp_path / "cell.json", vary=["contact_resistance"])
    assert fit.parameters[["value", "decided"]].iloc[0].tolist() == [
        pytest.approx(0.01, rel=0.02),
        True,
    ]
    with pytest.raises(CellchaosError, match="is an input"):
        fit.save(tmp_path / "cell.json")
    fit.save(tmp_path / "new.json")
    assert "Validation / 1C" in bpx.parse_bpx_file(tmp_path / "new.json").header.description
    assert json.loads((tmp_path / "new.json").read_text())["Validation"] == content["Validation"]
    assert cellchaos.load_cell(tmp_path / "new.json").calibration.coverage.rate == pytest.approx(1)
    saved, ours = (
        cellchaos.discharge(x).to_frame()
        for x in (cellchaos.load_cell(tmp_path / "new.json"), fit.cell)
    )
    np.testing.assert_allclose(saved, ours, rtol=1e-6)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (ONE_C.assign(current=-ONE_C["current"]), "wrong sign"),
        (ONE_C.assign(current=0.0, voltage=4.0), "nothing but a rest"),
        (ONE_C.assign(anode_potential=150.0), "not in V against lithium"),
        (ONE_C.assign(voltage=ONE_C["voltage"] - 0.75), "of this cell"),
    ],
)
def test_curves_that_cannot_be_fitted_get_a_message(pouch, table, words):
    with pytest.raises(CellchaosError, match=words):
        cellchaos.calibrate(pouch, [table])


def test_files_of_two_sizes_are_refused(pouch):
    other = ONE_C.assign(current=ONE_C["current"] / 5)
    with pytest.raises(CellchaosError, match=r"table 2: moves 1\.9\d Ah.* of this cell"):
        cellchaos.calibrate(pouch, [CURVES / "C10.csv", other])


def test_a_curve_that_is_left_out_is_not_fitted_though_it_is_among_the_files(pouch, tmp_path):
    copy = shutil.copy(CURVES / "1C.csv", tmp_path)
    files = [CURVES / "2C.csv", CURVES / "1C.csv"]
    errors = cellchaos.calibrate(pouch, files, copy, vary=["contact_resistance"]).errors
    assert errors["curve"].tolist() == [str(files[0]), copy]
    assert errors["held_out"].tolist() == [False, True]
    with pytest.raises(CellchaosError, match="no curve remains"):
        cellchaos.calibrate(pouch, files[1], copy)


def test_a_fit_that_is_worse_on_a_curve_left_out_says_so_first(pouch):
    lossy = ONE_C.assign(voltage=ONE_C["voltage"] - 0.003 * ONE_C["current"])
    with pytest.warns(UserWarning, match="worse than the original"):
        fit = cellchaos.calibrate(pouch, lossy, held_out=ONE_C, vary=["contact_resistance"])
    assert repr(fit).startswith("The calibrated cell is worse")


def test_curves_at_two_temperatures_predict_a_third(pouch):
    energies = {
        f"{name}_activation_energy": pouch.parameters()[f"{name}_activation_energy"] + 20_000
        for name in ("anode.rate_constant", "electrolyte.conductivity")
    }
    hidden = pouch.with_values(energies)
    warm, cold, between = (
        measured(hidden, ["Discharge at 1C until 2.8 V"], temperature=kelvin).assign(ambient=kelvin)
        for kelvin in (298.15, 268.15, 283.15)
    )
    left_out = cellchaos.calibrate(pouch, [warm, cold], held_out=between).errors.iloc[-1]
    assert left_out["rms_before"] > 0.015
    assert left_out["rms_after"] < 0.003


def test_a_diffusivity_with_a_dip_is_followed(pouch):
    dip = f"{pouch.cathode.diffusivity} * exp(-4.5 * exp(-((x - 0.6) / 0.15)**2))"
    hidden = pouch.with_values({"cathode.diffusivity": dip})
    slow, middle, fast, check = (
        measured(hidden, [f"Discharge at {rate}C until 2.8 V"]) for rate in (0.1, 0.7, 2, 1.3)
    )
    shaped = cellchaos.calibrate(pouch, [slow, middle, fast], held_out=check)
    assert "cathode.diffusivity_shape" in set(shaped.parameters["parameter"])
    assert shaped.errors["rms_after"].iloc[-1] < 0.004


def test_a_cell_whose_salt_does_run_out_is_fitted_so(pouch):
    hidden = pouch.with_values({"electrolyte.diffusivity_factor": 0.3})
    curves = [measured(hidden, [f"Discharge at {rate}C until 2.8 V"]) for rate in (0.1, 1, 2)]
    fit = cellchaos.calibrate(pouch, curves[:2], curves[2], vary=["electrolyte.diffusivity"])
    assert curves[2]["time"].max() < 0.7 * 1800  # s, of the half hour that 2C should last
    assert abs(fit.errors["capacity_after"].iloc[-1]) < 0.05
