"""Hysteresis and the thermodynamic factor: against PyBaMM, closed forms and energy balances."""

import json

import numpy as np
import pandas as pd
import pytest
from support import DATA, direct, run_in_process, shared_file, study_of

import cellchaos
from cellchaos.cell import building
from cellchaos.cell.curves import value_at
from cellchaos.cell.parameters import Cell
from cellchaos.cell.parts import Material
from cellchaos.constants import FARADAY, GAS_CONSTANT
from cellchaos.p2d import batches
from cellchaos.p2d.settings import SolverSettings
from cellchaos.p2d.solver import run_cell
from cellchaos.protocol.procedure import Procedure

pytestmark = pytest.mark.filterwarnings("ignore")
MADE_UP = DATA / "made-up-hysteresis-bpx.json"
HALF_GAP = 0.02  # V
THERE_AND_BACK = ["Discharge at 1C for 20 min", "Rest for 10 min", "Charge at 0.5C for 20 min"]
# With these, every particle of an electrode carries the same current.
NO_DROPS = {
    "electrolyte.conductivity": 1e4,
    "electrolyte.diffusivity": 1e-5,
    "anode.conductivity": 1e7,
    "cathode.conductivity": 1e7,
}


def with_hysteresis(cell, side, decay, state, half_gap=HALF_GAP):
    """Its branches lie evenly to either side of its OCP."""
    content = cell.model_dump()
    ocp = content[side]["ocp"]
    content[side] |= {
        "lithiation_ocp": f"{ocp} - {half_gap}",
        "delithiation_ocp": f"{ocp} + {half_gap}",
        "hysteresis_decay": decay,
        "initial_hysteresis": state,
    }
    return Cell.model_validate(content)


def with_both(cell):
    return with_hysteresis(with_hysteresis(cell, "anode", 30, -1), "cathode", 10, 1)


def capacity_of(cell, side):
    """Ah, from a stoichiometry of 0 to 1."""
    return getattr(cell, side).sites[0] * FARADAY * cell.area / 3600


def state_after(state, decay, released):
    """The closed form of h, once the mean stoichiometry has fallen by `released`."""
    branch = np.sign(released)
    return branch + (state - branch) * np.exp(-decay * np.abs(released) / 2)


def voltages(cell, steps=THERE_AND_BACK, **conditions):
    return cellchaos.simulate(cell, steps, **conditions).to_frame(11)["voltage"]


def assert_within_a_millivolt(ours, theirs):
    for column in ("voltage", "anode_potential"):
        np.testing.assert_allclose(ours[column], theirs[column], atol=1e-3, rtol=0)
    np.testing.assert_allclose(ours["time"][10::11], theirs["time"][10::11], rtol=2e-3)


@pytest.mark.parametrize("name", ["lfp_hysteresis", "m50_thermodynamic_factor"])
def test_real_cells_match_pybamm(name):
    case = json.loads((DATA / "hysteresis.json").read_text())[name]
    cell = shared_file(f"bpx/{case.pop('cell')}")
    theirs = pd.read_csv(DATA / "hysteresis-pybamm.csv").query("case == @name")
    assert_within_a_millivolt(cellchaos.simulate(cell, **case).to_frame(11), theirs)


@pytest.mark.parametrize("name", ["isothermal", "heated"])
def test_a_blend_with_hysteresis_and_a_varying_factor_matches_pybamm(name):
    case = json.loads((DATA / "made-up-hysteresis.json").read_text())[name]
    theirs = pd.read_csv(DATA / "made-up-hysteresis-pybamm.csv").query("case == @name")
    ours = cellchaos.simulate(MADE_UP, **case).to_frame(11)
    assert_within_a_millivolt(ours, theirs)
    np.testing.assert_allclose(ours["temperature"], theirs["temperature"], atol=0.1, rtol=0)


@pytest.mark.parametrize(("side", "sign"), [("anode", 1), ("cathode", -1)])
@pytest.mark.parametrize(("decay", "start"), [(0, 0.4), (5, -1), (40, 1), (40, -0.3), (1000, 0)])
def test_the_state_follows_its_closed_form(pouch, side, sign, decay, start):
    """`sign` is 1 where a discharge releases lithium, and where a higher OCP lowers the voltage."""
    plain = pouch.with_values(NO_DROPS)
    run = cellchaos.simulate(with_hysteresis(plain, side, decay, start), THERE_AND_BACK)
    frame = run.to_frame(11)
    state, expected = start, []
    for _, step in frame.groupby("step"):
        states = state_after(state, decay, sign * step["charge"] / capacity_of(plain, side))
        expected.extend(states)
        state = states.iloc[-1]
    shift = frame["voltage"] - voltages(plain)
    np.testing.assert_allclose(shift, -sign * HALF_GAP * np.array(expected), atol=3e-4, rtol=0)


@pytest.mark.parametrize("decay", [20, 1000])
def test_the_state_turns_where_a_profile_reverses_within_a_row(pouch, tmp_path, decay):
    times = 60.0 * np.arange(7)
    currents = 10.0 * (-1) ** np.arange(7)
    pd.DataFrame({"time": times, "current": currents}).to_csv(tmp_path / "saw.csv", index=False)
    plain = pouch.with_values(NO_DROPS)
    cells = (with_hysteresis(plain, "anode", decay, -1), plain)
    found, without = (
        cellchaos.simulate(cell, f"Follow {tmp_path}/saw.csv", 0.5).at(times)["voltage"]
        for cell in cells
    )
    states = [-1.0]
    for current in currents[:-1]:
        triangle = current * 30 / 2 / 3600 / capacity_of(plain, "anode")  # half a row's charge
        states.append(state_after(state_after(states[-1], decay, triangle), decay, -triangle))
    np.testing.assert_allclose(found - without, -HALF_GAP * np.array(states), atol=5e-4, rtol=0)


def test_branches_that_coincide_change_nothing(pouch):
    cell = with_hysteresis(pouch, "cathode", 50, 1, half_gap=0)
    np.testing.assert_allclose(voltages(cell), voltages(pouch), atol=1e-5, rtol=0)


@pytest.mark.parametrize("decay", [0.01, 30, 1000, 1e5])
@pytest.mark.parametrize("rate", [0.05, 3])
def test_any_decay_is_solved_as_by_a_far_finer_solver(pouch, decay, rate):
    cell = with_hysteresis(with_hysteresis(pouch, "anode", decay, -1), "cathode", decay, 1)
    seconds = 1800 / rate
    steps = [f"Discharge at {rate}C for {seconds} s", "Rest for 10 min"]
    procedure = Procedure(steps=[*steps, f"Charge at {rate}C for {seconds / 3} s"])
    finer = SolverSettings(cells=60, particle_modes=12, tolerance=1e-6, max_steps=100_000)
    ours, converged = (run_cell(cell, procedure, s).to_frame(11) for s in (SolverSettings(), finer))
    np.testing.assert_allclose(ours["voltage"], converged["voltage"], atol=1e-3, rtol=0)


def test_a_closed_cycle_turns_all_the_work_that_it_takes_into_heat(pouch):
    steps = ["Discharge at 0.5C for 1 hour", "Charge at 0.5C for 1 hour", "Rest for 5 hours"]
    thermal = pouch.thermal
    heat_capacity = thermal.density * thermal.specific_heat * thermal.volume
    heats = []
    for cell in (pouch, with_hysteresis(pouch, "cathode", 1000, 1)):
        ends = cellchaos.simulate(cell, steps, 0.8, heat_transfer=0).to_frame(2)
        heats.append(heat_capacity * (ends["temperature"].iloc[-1] - cell.temperature))
        assert heats[-1] == pytest.approx(-3600 * ends["energy"].sum(), rel=2e-3)
    # The loop's area. The warmer cell loses a little less in other ways.
    loop = 2 * HALF_GAP * 0.5 * pouch.current_density * pouch.area * 3600
    assert 0.8 * loop < heats[1] - heats[0] < loop


def test_a_blend_of_two_equal_materials_is_the_plain_cell(pouch):
    plain = with_both(pouch)
    content = plain.model_dump()
    for side in ("anode", "cathode"):
        keys = content[side].keys() & Material.model_fields
        material = {key: content[side].pop(key) for key in keys}
        parts = [material | {"name": name, "share": s} for name, s in (("a", 0.3), ("b", 0.7))]
        content[side]["ingredients"] = parts
    blended, single = (
        cellchaos.simulate(cell, THERE_AND_BACK, "3.9 V", heat_transfer=5).to_frame(11)
        for cell in (Cell(**content), plain)
    )
    np.testing.assert_allclose(blended["voltage"], single["voltage"], atol=1e-4, rtol=0)
    np.testing.assert_allclose(blended["temperature"], single["temperature"], atol=0.01, rtol=0)


@pytest.mark.parametrize("state", [-1, 0.3, 1])
def test_a_cell_rests_between_its_branches_as_its_state_says(pouch, state):
    anode, cathode = (
        value_at(side.ocp, side.initial_stoichiometry) for side in (pouch.anode, pouch.cathode)
    )
    resting = voltages(with_hysteresis(pouch, "cathode", 50, state), ["Rest for 10 hours"])
    np.testing.assert_allclose(resting, cathode - anode + state * HALF_GAP, atol=1e-5, rtol=0)


@pytest.mark.parametrize("state", [-1, 0.3, 1])
def test_a_start_at_a_rest_voltage_shows_that_voltage_in_any_state(state):
    states = {"anode.alloy.initial_hysteresis": state, "cathode.initial_hysteresis": -state}
    cell = cellchaos.load_cell(MADE_UP).with_values(states)
    resting = voltages(cell, ["Rest for 1 hour"], state_of_charge="3.7 V", temperature=298.15)
    np.testing.assert_allclose(resting, 3.7, atol=1e-4, rtol=0)


def test_a_cell_as_built_is_balanced_by_its_equilibrium_ocp(pouch):
    values = {"cathode.loading": 1.04, "anode.loading": 0.99, "formation_loss": 0.07}
    built = with_both(pouch).as_built(values)
    assert built == with_both(pouch.as_built(values))
    assert built.anode.initial_stoichiometry != pouch.anode.initial_stoichiometry


def test_the_ocp_factor_scales_the_branches_too(pouch):
    scaled = with_hysteresis(pouch, "anode", 30, -1).with_values({"anode.ocp_factor": 1.5})
    by_hand = pouch.with_values({"anode.ocp": f"1.5 * ({pouch.anode.ocp})"})
    by_hand = with_hysteresis(by_hand, "anode", 30, -1, half_gap=1.5 * HALF_GAP)
    np.testing.assert_allclose(voltages(scaled), voltages(by_hand), atol=1e-5, rtol=0)


@pytest.mark.parametrize("state_of_charge", [None, 0.9, "3.9 V"])
@pytest.mark.parametrize("has_loadings", [False, True])
def test_each_cell_of_a_batch_runs_as_it_does_alone(state_of_charge, has_loadings):
    nominal = cellchaos.load_cell(MADE_UP)
    table = pd.DataFrame(
        {
            "anode.alloy.hysteresis_decay": [5.0, 25, 300],
            "anode.alloy.initial_hysteresis": [1.0, -1, 0],
            "cathode.initial_hysteresis": [-1.0, 1, 0.2],
            "electrolyte.thermodynamic_factor_factor": [1.2, 0.8, 1],
        }
    )
    if has_loadings:
        table["cathode.loading"] = [0.97, 1.03, 1]
    procedure = Procedure(steps=THERE_AND_BACK, state_of_charge=state_of_charge, heat_transfer=5)
    settings = SolverSettings(cells=12, particle_modes=8)
    batch = building.build(nominal, {name: table[name].to_numpy() for name in table}).cell
    runs = batches.run_batch(batch, len(table), nominal, procedure, settings)
    for run, values in zip(runs, table.to_dict("records"), strict=True):
        alone = run_cell(nominal.as_built(values), procedure, settings)
        found, expected = (each.to_frame(11)["voltage"] for each in (run, alone))
        np.testing.assert_allclose(found, expected, atol=1e-4, rtol=0)


def test_a_study_finds_the_spread_that_the_initial_state_gives(tmp_path):
    ranges = {
        "cathode.initial_hysteresis": (-1, 1),
        "anode.alloy.hysteresis_decay": (10, 40),
        "electrolyte.thermodynamic_factor_factor": (0.9, 1.1),
    }
    rows = [f"{name},uniform,{low},{high}\n" for name, (low, high) in ranges.items()]
    inputs = "".join(["name,distribution,low,high\n", *rows])
    tests = {"brief": {"steps": ["Discharge at 1C for 5 minutes"]}}
    settings = {"rates": [], "tests": tests, "samples": 30, "validation_samples": 6}
    study = study_of(tmp_path, inputs, cell=MADE_UP, start="as_built", **settings)
    tables = run_in_process(study)
    lows, highs = np.transpose([ranges[name] for name in study.inputs])
    cells = np.random.default_rng(0).uniform(lows, highs, (400, 3))
    energies = direct(study, "brief", cells)["brief.energy"]
    found = tables("metrics", metric="brief.energy")
    assert found["std"].item() == pytest.approx(energies.std(), rel=0.1)


@pytest.mark.parametrize(
    "factor",
    [
        {"electrolyte.thermodynamic_factor": "2.5 + 0 * x"},
        {"electrolyte.thermodynamic_factor": {"x": [500, 1500], "y": [2.5, 2.5]}},
        {"electrolyte.thermodynamic_factor_factor": 2.5},
        {
            "electrolyte.thermodynamic_factor": "2 + 0 * x",
            "electrolyte.thermodynamic_factor_factor": 1.25,
        },
    ],
    ids=["expression", "table", "factor", "factor on a curve"],
)
def test_a_level_curve_of_the_thermodynamic_factor_is_that_number(pouch, factor):
    number = pouch.with_values({"electrolyte.thermodynamic_factor": 2.5})
    found, expected = (
        cellchaos.simulate(cell, THERE_AND_BACK).to_frame(11)[["voltage", "anode_potential"]]
        for cell in (pouch.with_values(factor), number)
    )
    np.testing.assert_allclose(found, expected, atol=1e-5, rtol=0)


@pytest.mark.parametrize(
    ("factor", "excess"),
    [(3.0, lambda c: 2 * np.log(c)), ("1 + x / 500", lambda c: c / 500)],
    ids=["number", "curve"],
)
def test_the_thermodynamic_factor_gives_a_concentration_cell_its_voltage(pouch, factor, excess):
    """`excess` is ∫ (χ − 1) d ln c. Nearly all of this cell's gradient lies in its separator."""
    open_pores = {"anode.bruggeman": 0, "cathode.bruggeman": 0}
    plain = pouch.with_values(NO_DROPS | open_pores | {"electrolyte.diffusivity": 1e-8})
    plain = plain.with_values({"separator.bruggeman": 9})
    runs = [
        cellchaos.discharge(cell, 1)
        for cell in (plain, plain.with_values({"electrolyte.thermodynamic_factor": factor}))
    ]
    (without, in_anode, _, in_cathode, *_), (found, *_) = (run.at([1200])[0] for run in runs)
    per_e_fold = 2 * GAS_CONSTANT * plain.temperature / FARADAY
    per_e_fold *= 1 - plain.electrolyte.transference_number
    expected = per_e_fold * (excess(in_cathode) - excess(in_anode))
    assert expected < -0.03
    assert found - without == pytest.approx(expected, abs=2e-4)
