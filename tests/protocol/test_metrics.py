"""Metrics of ordinary tests that are easy to read off the wrong steps."""

import pytest
from support import shared_file

import cellchaos

pytestmark = pytest.mark.filterwarnings("ignore")
BEFORE = ["Discharge at 1C for 30 minutes", "Rest for 1 hour"]
PULSE = "Discharge at 3C for 10 seconds"


def test_a_pulse_is_measured_from_the_end_of_its_rest(pouch):
    run = cellchaos.simulate(pouch, [PULSE], prepare=BEFORE)
    rested, loaded = run.to_frame(2)["voltage"].iloc[[3, 5]]
    assert run.metrics["resistance"] == pytest.approx((rested - loaded) / (3 * 28.5 * 0.351))
    assert run.metrics["capacity"] == pytest.approx(3 * 28.5 * 0.351 * 10 / 3600)
    with pytest.warns(UserWarning, match="resistance comes from step 1.*prepare"):
        cellchaos.simulate(pouch, [*BEFORE, PULSE])


def test_the_values_of_the_nmc_example():
    cell = cellchaos.load_cell(shared_file("bpx/nmc_pouch_cell_BPX.json"))
    pulse = cellchaos.simulate(cell, [PULSE], prepare=BEFORE)
    assert pulse.metrics["resistance"] == pytest.approx(0.00630, abs=2e-5)
    hold = cellchaos.simulate(cell, ["Discharge at 3C for 10 minutes", "Hold at 3.66 V for 1 hour"])
    assert hold.metrics["capacity"] == pytest.approx(6.919, abs=0.003)
    assert "charge_time" not in hold.metrics


def test_a_rest_whose_voltage_is_passed_at_once_takes_no_time(pouch):
    run = cellchaos.simulate(pouch, ["Discharge at 2C until 3 V", "Rest until 3.02 V"])
    assert run.endings == ["voltage", "already met"]
