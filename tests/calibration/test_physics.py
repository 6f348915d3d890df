"""What a calibration finds of physics that the cell's file lacks, on cells whose truth is known."""

import numpy as np
import pytest
from support import LOGGED, measured, study_of

import cellchaos
from cellchaos.cell.curves import value_at
from cellchaos.cell.writing import as_yaml
from cellchaos.cli.check import describe

pytestmark = pytest.mark.filterwarnings("ignore")
GAP = 0.03  # V
HEAT_TRANSFER = 6.0


def discharges(cell, rates, **conditions):
    return [measured(cell, [f"Discharge at {x}C until 2.8 V"], **conditions) for x in rates]


def with_hysteresis(cell):
    fields = {
        "lithiation_ocp": f"{cell.anode.ocp} - {GAP / 2}",
        "delithiation_ocp": f"{cell.anode.ocp} + {GAP / 2}",
        "hysteresis_decay": 80.0,
        "initial_hysteresis": -1.0,
    }
    return cell.model_copy(update={"anode": cell.anode.model_copy(update=fields)})


def slow_loop(cell):
    """V by which a very slow charge lies above a very slow discharge, halfway."""
    steps = ["Discharge at C/100 for 60 hours", "Charge at C/100 for 20 hours"]
    down, up = cellchaos.simulate(cell, steps, 1).at([50 * 3600, 70 * 3600])["voltage"]
    return up - down


def test_hysteresis_is_fitted_and_kept_where_the_curves_go_both_ways(pouch, tmp_path):
    hidden = with_hysteresis(pouch)
    curves = [
        measured(hidden, [f"Discharge at {x}C until 2.8 V", f"Charge at {x}C until 4.15 V"])
        for x in (0.1, 1)
    ]
    cellchaos.calibrate(pouch, curves).save(tmp_path / "both.yaml")
    saved = cellchaos.load_cell(tmp_path / "both.yaml")
    assert slow_loop(hidden) > GAP
    assert slow_loop(saved) == pytest.approx(slow_loop(hidden), abs=0.004)


def test_discharges_alone_add_no_hysteresis(pouch):
    fit = cellchaos.calibrate(pouch, discharges(with_hysteresis(pouch), [0.5]))
    assert not any(material.has_hysteresis for material in fit.cell.materials)


def test_the_thermodynamic_factor_is_found(pouch):
    hidden = pouch.with_values({"electrolyte.thermodynamic_factor": "1.4 * (1 + 1.5 * x / 1000)"})
    fit = cellchaos.calibrate(
        pouch, discharges(hidden, [0.5, 2]), vary=["electrolyte.thermodynamic_factor"]
    )
    salt = fit.cell.electrolyte
    found = value_at(salt.thermodynamic_factor, 1000.0) * salt.thermodynamic_factor_factor
    assert found == pytest.approx(3.5, rel=0.02)
    assert fit.parameters[["before", "value"]].iloc[0].tolist() == pytest.approx([1, found])


@pytest.mark.parametrize("columns", [LOGGED[:3], LOGGED[:4]], ids=["unlogged", "logged"])
def test_a_cell_that_warms_is_fitted_so(pouch, columns):
    *fitted, faster = discharges(
        pouch, [0.1, 1, 2, 3], heat_transfer=HEAT_TRANSFER, columns=columns
    )
    fit = cellchaos.calibrate(pouch, fitted, faster)
    row = fit.parameters.set_index("parameter").loc["thermal.heat_transfer"]
    assert row["low"] < HEAT_TRANSFER < row["high"]
    assert row["decided"] or "temperature" not in columns
    left_out = fit.errors.iloc[-1]
    assert left_out["rms_before"] > 0.05
    assert left_out["rms_after"] < 0.015
    assert left_out["capacity_low"] < 0 < left_out["capacity_high"]
    assert f"heat_transfer: {row['value']:.3g}" in repr(fit)


def test_a_study_says_which_tests_lack_the_heat_of_the_calibration(pouch, tmp_path):
    curves = discharges(pouch, [2], heat_transfer=HEAT_TRANSFER, columns=LOGGED[:4])
    cell = cellchaos.calibrate(pouch, curves, vary=["contact_resistance"]).cell
    (tmp_path / "warm.yaml").write_text(as_yaml(cell))
    tests = {"cooled": {"steps": "Discharge at 2C until 2.8 V", "heat_transfer": 6}}
    inputs = "name,distribution,std\nanode.rate_constant,normal,2%"
    text = describe(
        study_of(tmp_path, inputs, cell=tmp_path / "warm.yaml", rates=[0.1, 2], tests=tests)
    )
    warming = np.ptp(curves[0]["temperature"])
    assert f"would warm by {warming:.0f} K in the test 2C, but" in text


def test_a_dead_thermocouple_in_a_table_is_not_taken_for_a_cold_cell(pouch):
    (table,) = discharges(pouch, [1])
    with pytest.warns(UserWarning, match="table 1"):
        fit = cellchaos.calibrate(pouch, table.assign(temperature=273.15), vary=["lithium"])
    assert fit.cell.calibration.coverage.coldest == pouch.temperature


@pytest.mark.parametrize("reading", [np.nan, 0.0, 0.0871], ids=["blank", "zero", "stuck"])
def test_a_third_electrode_that_fails_is_not_filled_in(pouch, reading):
    steps = ["Charge at 1.5C until 4.2 V", "Rest for 10 minutes"]
    table = measured(pouch, steps, 0.1, columns=["time", "current", "voltage", "anode_potential"])
    table.loc[60:140, "anode_potential"] = reading
    fit = cellchaos.calibrate(pouch, table)
    heat_transfer = fit.cell.thermal.heat_transfer
    run = cellchaos.simulate(fit.cell, steps, f"{table['voltage'][0]} V", None, heat_transfer)
    known = table.iloc[10:60]
    found = run.at(known["time"] - 1)["anode_potential"]
    np.testing.assert_allclose(found, known["anode_potential"], atol=0.003)
    assert run.metrics["plating_margin"] < 0  # as it truly is, unlike anything that was logged
    assert "the plating margin stays uncertain" in repr(fit)


def test_a_temperature_that_never_moves_is_the_chambers(pouch):
    (table,) = discharges(pouch, [2], heat_transfer=HEAT_TRANSFER)
    with pytest.warns(UserWarning, match="stays at exactly 25 °C"):
        stuck = cellchaos.calibrate(pouch, table.assign(temperature=298.15))
    assert stuck.cell.thermal == cellchaos.calibrate(pouch, table).cell.thermal


def test_a_cell_that_starts_warm_does_not_warm_its_chamber(pouch):
    (table,) = discharges(pouch, [0.2])
    table["temperature"] = 298.15 + 10 * np.exp(-table["time"] / 600)
    with pytest.warns(UserWarning, match="starts 10 K warmer"):
        fit = cellchaos.calibrate(pouch, table, vary=["lithium"])
    assert fit.cell.calibration.coverage.warmest == pytest.approx(298.15)


def test_calibrating_again_says_that_the_earlier_curves_are_forgotten(pouch):
    curves = discharges(pouch, [1])
    once = cellchaos.calibrate(pouch, curves, vary=["lithium"]).cell
    with pytest.warns(UserWarning, match="calibrated already"):
        cellchaos.calibrate(once, curves, vary=["lithium"])
