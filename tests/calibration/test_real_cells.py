"""Calibrations to measured cells, judged on curves that were left out."""

import pandas as pd
import pytest
from support import shared_file

import cellchaos

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore")]
M50 = ("chen2020", "lgm50-rates/25")
Q30 = ("30q_from_chen2020", "samsung-30q/23")
NMC = ("nmc_pouch_cell_BPX", "ae-nmc-pouch/25")
LFP = ("lfp_18650_cell_BPX", "ae-lfp-18650/25")


def left_out(cell, prefix, fitted, held_out):
    def files(names):
        return [shared_file(f"measured/{prefix}degC_{name}.csv") for name in names.split()]

    fit = cellchaos.calibrate(shared_file(f"bpx/{cell}.json"), files(fitted), files(held_out))
    return fit.errors.query("held_out")


@pytest.mark.parametrize(
    ("cell", "fitted", "held_out", "volts", "capacity"),
    [
        (M50, "0.1C 0.5C 2C", "1C", 0.007, 0.005),
        (M50, "0.1C 0.5C 1C", "2C", 0.045, 0.025),
        (Q30, "0.1C 2C", "3C", 0.015, 0.01),
        (Q30, "0.1C_as-logged 2C_as-logged", "3C", 0.015, 0.01),
        (Q30, "0.1C 4C", "1C", 0.015, 0.01),
        (("30q_from_nmc_example", Q30[1]), "0.1C 4C", "1C", 0.02, 0.01),
        (NMC, "0.05C 0.5C 1C", "2C", 0.008, 0.007),
        (NMC, "0.05C 0.5C 2C", "1C", 0.005, 0.003),
        (("nmc_pouch_cell_BPX_blended_electrode", NMC[1]), "0.05C 0.5C 2C", "1C", 0.01, 0.005),
        (LFP, "0.05C 0.5C 1C", "2C", 0.041, None),
        (LFP, "0.05C 0.5C 2C", "1C", 0.013, None),
    ],
)
def test_a_discharge_is_predicted_within_its_band(cell, fitted, held_out, volts, capacity):
    row = left_out(*cell, fitted, held_out).iloc[0]
    assert row["rms_after"] < min(volts, row["rms_before"])
    assert row["capacity_low"] < 0 < row["capacity_high"]
    assert capacity is None or abs(row["capacity_after"]) < capacity


def test_charges_with_holds_predict_another():
    fitted = "discharge-C30 charge-C30 charge-1C charge-3C"
    errors = left_out("a123_from_lfp_example", "a123-26650/25", fitted, "charge-2C")
    assert errors["rms_after"].item() < 0.025


@pytest.mark.parametrize(
    ("cell", "volts"),
    [
        (NMC, 0.011),
        pytest.param(
            LFP,
            0.0278,
            marks=pytest.mark.xfail(
                strict=True, reason="the model runs out of voltage in a 3C burst near empty"
            ),
        ),
    ],
)
def test_discharges_predict_a_drive_cycle(cell, volts):
    assert left_out(*cell, "0.05C 0.5C 2C", "drive-cycle")["rms_after"].item() < volts


def test_a_fit_to_one_rate_does_not_starve_a_higher_one_of_salt():
    (row,) = left_out(*NMC, "1C", "2C").itertuples()
    assert abs(row.capacity_after) < 0.01
    assert row.capacity_low < 0 < row.capacity_high


@pytest.mark.parametrize(
    ("cell", "file"),
    [
        ("chen2020", "measured/exports/digatron_lgm50_0p5C.csv"),
        ("chen2020", "measured/exports/maccor_lgm50_gitt.csv"),
        ("chen2020", "cases/curves/charge-then-discharge.csv"),
        ("chen2020", "cases/curves/overflow-value.csv"),
        ("lfp_18650_cell_BPX", "cases/curves/lfp-cccv-charge.csv"),
    ],
)
def test_an_export_is_fitted_as_the_cycler_wrote_it(cell, file):
    errors = cellchaos.calibrate(shared_file(f"bpx/{cell}.json"), shared_file(file)).errors
    assert errors["rms_after"].max() < 0.01
    assert not (errors["capacity_after"].abs() > 0.01).any()


def test_a_pulse_whose_first_row_logs_no_current_is_fitted(tmp_path):
    pulses = pd.read_csv(shared_file("measured/lines/lgm50-pulses.csv"))
    pulses.query("cell == 1 and soc_label == 9").to_csv(tmp_path / "pulse.csv", index=False)
    fit = cellchaos.calibrate(shared_file("bpx/chen2020.json"), tmp_path / "pulse.csv")
    assert fit.errors["rms_after"].item() < 0.004
