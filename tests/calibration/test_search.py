"""The search arrives from far starts, and follows each test as the cycler ran it."""

import numpy as np
import pandas as pd
import pytest
from support import measured

import cellchaos
from cellchaos.calibration import fit_parameters, levenberg_marquardt
from cellchaos.calibration.missing_physics import with_missing_physics
from cellchaos.calibration.problem import Problem
from cellchaos.calibration.recordings import Recording
from cellchaos.calibration.segments import Start

pytestmark = pytest.mark.filterwarnings("ignore")
CYCLE = [
    *("Charge at 1C until 4.2 V", "Hold at 4.2 V until C/20", "Rest for 1 minute"),
    *("Discharge at 1C until 2.8 V", "Rest for 1 minute", "Charge at 1C for 10 minutes"),
]


@pytest.fixture(scope="module")
def curves(pouch):
    return [measured(pouch, [f"Discharge at {rate}C until 2.8 V"]) for rate in (0.1, 2, 1)]


def segments_of(table, cell):
    return Recording.read(table, "table", cell.temperature).segments(cell)


def with_area(cell, factor):
    return cell.model_copy(update={"area": factor * cell.area})


FAR_STARTS = {
    "slow particles": lambda cell: cell.with_values({"cathode.diffusivity": 3e-16}),
    "slow salt": lambda cell: cell.with_values({"electrolyte.diffusivity_factor": 0.25}),
    "a sixth smaller": lambda cell: with_area(cell, 0.84),
    "100 mV higher": lambda cell: cell.with_values({"cathode.ocp": f"0.1 + {cell.cathode.ocp}"}),
    "100 mV lower": lambda cell: cell.with_values({"cathode.ocp": f"-0.1 + {cell.cathode.ocp}"}),
}


@pytest.mark.parametrize("start", FAR_STARTS)
def test_a_far_start_is_recovered_from(pouch, curves, start):
    errors = cellchaos.calibrate(FAR_STARTS[start](pouch), curves[:2], curves[2]).errors
    assert errors["capacity_before"].abs().max() > 0.05
    assert errors["rms_after"].max() < 0.01
    assert errors["capacity_after"].abs().max() < 0.01


def test_a_file_of_another_size_is_scaled_and_says_so(pouch, curves):
    with pytest.warns(UserWarning, match=r"area is scaled by 0\.24\d, and 1C is now 9\.\d+ A"):
        fit = cellchaos.calibrate(with_area(pouch, 4), curves[:2], curves[2])
    assert fit.errors["capacity_after"].abs().max() < 0.005


def test_the_optimisers_constants_and_a_little_noise_hardly_move_the_fit(
    pouch, curves, monkeypatch
):
    start = pouch.with_values({"anode.rate_constant": 3e-11, "anode.diffusivity": 1e-14})
    usual = cellchaos.calibrate(start, curves[:2]).parameters.iloc[:13]
    rng = np.random.default_rng(0)
    noisy = [x.assign(voltage=x["voltage"] + rng.normal(0, 2e-4, len(x))) for x in curves[:2]]
    monkeypatch.setattr(levenberg_marquardt, "_FIRST_DAMPING", 300.0)
    monkeypatch.setattr(levenberg_marquardt, "_MOST_STEPS", 3)
    other = cellchaos.calibrate(start, noisy).parameters.iloc[:13]
    assert ((other["value"] - usual["value"]).abs() < (usual["high"] - usual["low"]) / 8).all()


def test_a_cycle_is_cut_into_the_legs_that_the_cycler_ran(pouch):
    (segment,) = segments_of(measured(pouch, CYCLE, 0.3), pouch)
    legs = [(leg.sign, leg.limit, leg.has_hold) for leg in segment.legs]
    timed = (0, None, False)
    assert legs == [(-1, pytest.approx(4.2), True), timed, (1, pytest.approx(2.8), False), timed]
    delivered = cellchaos.simulate(pouch, CYCLE, 0.3).metrics["capacity"]
    assert segment.capacity == pytest.approx(delivered, rel=1e-3)


def test_a_constant_power_is_one_steady_leg_and_a_noisy_current_too(pouch):
    table = measured(pouch, ["Discharge at 30 W until 2.8 V"])
    slow = measured(pouch, ["Discharge at C/20 until 2.8 V"], rows=20_000)
    slow["current"] += np.random.default_rng(0).normal(0, 0.02, len(slow))
    for each in (table, slow):
        (segment,) = segments_of(each, pouch)
        assert segment.discharge.first <= 1


def test_a_hold_is_followed_as_a_hold_by_a_cell_that_is_full_early(pouch):
    table = measured(with_area(pouch, 1.15), CYCLE[:2], 0.02)
    fit = cellchaos.calibrate(pouch, table)
    charged = cellchaos.simulate(fit.cell, CYCLE[:2], f"{table['voltage'][0]} V").to_frame(2)
    measured_charge = np.trapezoid(table["current"], table["time"]) / 3600
    assert charged["charge"].sum() == pytest.approx(measured_charge, rel=0.01)


def test_the_capacity_of_a_file_that_charges_first_is_that_of_its_discharge(pouch):
    table = measured(with_area(pouch, 0.97), CYCLE, 0.3)
    (row,) = cellchaos.calibrate(pouch, table).errors.itertuples()
    assert row.capacity_before == pytest.approx(0.032, abs=0.004)
    assert abs(row.capacity_after) < 0.003


def test_the_curves_before_and_after_unlogged_charge_are_two(pouch):
    first, second = (measured(pouch, ["Discharge at 1C for 600 s"], x) for x in (0.9, 0.4))
    bridge = first.iloc[[-1, -1]].assign(time=[601, 1800], unlogged=True)
    table = pd.concat([first, bridge, second.assign(time=second["time"] + 1801)])
    errors = cellchaos.calibrate(pouch, table, vary=["contact_resistance"]).errors
    assert errors["rms_before"].tolist() == pytest.approx([0, 0], abs=0.001)


def test_the_jacobian_is_that_of_whole_runs_with_their_ends_found_again(pouch):
    names = [*fit_parameters.USUAL, *fit_parameters.OF_HYSTERESIS]
    cell = with_missing_physics(pouch, names)
    segments = segments_of(measured(pouch, CYCLE, 0.3), pouch)
    problem = Problem(cell, fit_parameters.fit_parameters(cell, names), segments)
    rng = np.random.default_rng(1)
    unknowns = np.maximum(rng.normal(0, 0.2, len(problem.lowest)), problem.lowest + 0.2)
    jacobian = problem.jacobian(problem.point(unknowns))
    for direction in 0.03 * rng.normal(size=(3, len(unknowns))):
        up, down = (problem.point(unknowns + x).residuals for x in (direction, -direction))
        error = np.linalg.norm((up - down) / 2 - jacobian @ direction)
        assert error < 0.1 * np.linalg.norm(jacobian @ direction)


@pytest.mark.parametrize(
    ("steps", "state_of_charge", "first_row"),
    [
        (["Discharge at C/20 until 2.8 V"], 0.75, 0),
        (["Charge at 1C until 4 V", "Discharge at 1C until 3.7 V", "Hold at 3.7 V for 1 h"], 0, 0),
        ([*CYCLE[:2], "Rest for 1 hour", "Discharge at 1C until 3.6 V"], 0.5, 115),
        (["Discharge at 1C until 3.6 V"], 1, 30),
    ],
    ids=["from three quarters", "a hold in the middle", "begins in a hold", "begins under load"],
)
def test_a_part_of_the_range_leaves_the_cell_its_size(pouch, steps, state_of_charge, first_row):
    table = measured(pouch, steps, state_of_charge).iloc[first_row:]
    fit = cellchaos.calibrate(pouch, table)
    assert fit.errors["rms_after"].item() < 0.005
    assert fit.errors["capacity_after"].notna().item() == ("2.8 V" in steps[-1])
    slow = [cellchaos.discharge(cell, 0.1).end_time for cell in (fit.cell, pouch)]
    assert fit.cell.area == pouch.area
    assert slow[0] == pytest.approx(slow[1], rel=0.05)


def test_a_rest_that_still_relaxes_is_not_taken_for_the_state_of_charge(pouch):
    steps = ["Charge at 1C until 4.2 V", "Rest for 20 s", "Discharge at C/5 until 2.8 V"]
    table = measured(pouch, steps, 0.5).iloc[101:]
    with pytest.warns(UserWarning, match="still relaxes"):
        fit = cellchaos.calibrate(pouch, table)
    slow = [cellchaos.discharge(cell, 0.1).end_time for cell in (fit.cell, pouch)]
    assert slow[0] == pytest.approx(slow[1], rel=0.025)


def test_parts_of_the_range_show_a_much_larger_cell_and_say_how_little_they_know(pouch):
    larger = with_area(pouch, 1.4)
    *parts, whole = (
        measured(larger, [f"Discharge at {amperes} A until {volts} V"])
        for amperes, volts in ((2, 3.6), (20, 3.5), (3, 2.8))
    )
    fit = cellchaos.calibrate(pouch, parts, whole)
    row = fit.errors.iloc[-1]
    assert row["capacity_low"] < 0 < row["capacity_high"]
    assert "No curve runs from full to empty" in repr(fit)


def test_a_gauges_offset_in_the_first_row_is_still_a_rest(pouch, curves):
    table = curves[2].copy()
    table.loc[0, "current"] = -0.1
    (segment,) = segments_of(table, pouch)
    assert segment.start == Start.RESTED
