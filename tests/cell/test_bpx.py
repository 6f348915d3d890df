import json

import numpy as np
import pandas as pd
import pytest
from support import CASES, DATA, shared_file

import cellchaos
from cellchaos.cell.curves import evaluate
from cellchaos.cell.writing import as_bpx
from cellchaos.p2d.settings import SolverSettings
from cellchaos.p2d.solver import solve

MADE_UP = DATA / "made-up-bpx.json"
EXAMPLES = ["lfp_18650_cell_BPX", "nmc_pouch_cell_BPX"]


def load_changed(tmp_path, change):
    content = json.loads(MADE_UP.read_text())
    change(content)
    (tmp_path / "cell.json").write_text(json.dumps(content))
    return cellchaos.load_cell(tmp_path / "cell.json")


def setting(section, field, value):
    return lambda content: (
        content["Parameterisation"].setdefault(section, {}).update({field: value})
    )


def assert_close(run, reference):
    assert run.end_time == pytest.approx(reference["time"].iloc[-1], rel=3e-3)
    np.testing.assert_allclose(run.to_frame()["voltage"], reference["voltage"], atol=2e-3)


@pytest.mark.parametrize("case", EXAMPLES)
def test_examples_match_pybamm(case):
    cell = cellchaos.load_cell(shared_file(f"bpx/{case}.json"))
    assert_close(
        cellchaos.discharge(cell, 1), pd.read_csv(DATA / "bpx-pybamm.csv").query("case == @case")
    )


@pytest.mark.parametrize("rate", [0.25, 1, 4])
def test_a_warm_partly_charged_cell_with_every_kind_of_curve_matches_pybamm(rate):
    reference = pd.read_csv(DATA / "made-up-pybamm.csv").query("rate == @rate")
    assert_close(cellchaos.discharge(cellchaos.load_cell(MADE_UP), rate), reference)


@pytest.mark.parametrize("rate", [0.25, 2, 3, 4])
@pytest.mark.parametrize("case", EXAMPLES)
def test_examples_are_converged_at_other_rates(case, rate):
    cell = cellchaos.load_cell(shared_file(f"bpx/{case}.json"))
    finest = solve(cell, rate, SolverSettings(cells=480, particle_modes=16, tolerance=1e-7))
    assert_close(cellchaos.discharge(cell, rate), finest.to_frame())


@pytest.mark.parametrize(("name", "rate"), [("C/20 discharge", 0.05), ("1C discharge", 1)])
def test_nmc_example_follows_its_measurements(name, rate):
    path = shared_file("bpx/nmc_pouch_cell_BPX.json")
    measured = json.loads(path.read_text())["Validation"][name]
    # The first measurement is of the cell at rest.
    times, voltages = (np.array(measured[key][1:], float) for key in ("Time [s]", "Voltage [V]"))
    run = cellchaos.discharge(cellchaos.load_cell(path), rate)
    assert times[-1] < run.end_time
    assert np.sqrt(np.mean((run.at(times)[:, 0] - voltages) ** 2)) < 0.025


def test_follows_the_standard_and_carries_samples_through():
    cell = cellchaos.load_cell(MADE_UP)
    anode = cell.anode
    assert (cell.current_density, cell.temperature) == pytest.approx((25, 308.15))
    assert (anode.surface_area, anode.transport_efficiency) == pytest.approx((325_000, 0.15))
    assert anode.initial_stoichiometry == pytest.approx(0.01 + 0.9 * 0.84)
    assert cell.cathode.initial_stoichiometry == pytest.approx(0.88 - 0.9 * 0.58)
    sampled = cell.with_values({"anode.porosity": 0.33, "anode.particle_radius": 5e-6}).anode
    assert sampled.surface_area == pytest.approx(3 * 0.62 / 5e-6)
    assert sampled.transport_efficiency == pytest.approx(0.15 ** (np.log(0.33) / np.log(0.3)))
    assert sampled.effective_conductivity == anode.effective_conductivity == 0.5


def test_version_0_gives_the_same_cell_fully_charged(tmp_path):
    def to_version_0(content):
        del content["State"]
        content["Header"]["BPX"] = 0.4
        setting("Cell", "Ambient temperature [K]", 308.15)(content)
        setting("Electrolyte", "Initial concentration [mol.m-3]", 1200)(content)

    def without_charge(content):
        del content["State"]["Initial conditions"]["Initial state-of-charge"]

    old = load_changed(tmp_path, to_version_0)
    assert old == load_changed(tmp_path, without_charge)
    assert (old.anode.initial_stoichiometry, old.cathode.initial_stoichiometry) == (0.85, 0.3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (setting("Negative electrode", "OCP [V]", "print(1)"), r"OCP \[V\]: 'print\(1\)' is not"),
        (setting("Negative electrode", "OCP [V]", "9**9**9**9"), "no finite value"),
        (setting("Negative electrode", "OCP (lithiation) [V]", 0.1), "hysteresis"),
        (setting("User-defined", "Negative electrode delithiation OCP [V]", 0.1), "hysteresis"),
        (setting("Negative electrode", "Porosity", 0.45), "add up to more than 1"),
        (setting("Separator", "Porosity", 0), "Separator / Porosity is 0"),
        (setting("Separator", "Porosity", "0.4 * x"), "Porosity"),
        (setting("Separator", "Porosty", 0.4), "Porosty"),
        (lambda content: content["Header"].update(Model="SPM"), "SPM"),
        (lambda content: content["Header"].update(BPX="2.0.0"), "0.x and 1.x"),
        (lambda content: content["Parameterisation"].pop("Separator"), "'Separator' is missing"),
        (lambda content: content["State"].update(Degradation={"LLI": 0.1}), "degradation"),
    ],
)
def test_what_is_unsafe_wrong_or_not_modelled_is_refused_by_name(tmp_path, capsys, change, message):
    with pytest.raises(cellchaos.CellchaosError, match=f"cell.json.*{message}"):
        load_changed(tmp_path, change)
    assert capsys.readouterr().out == ""


def test_the_single_particle_example_is_refused():
    with pytest.raises(cellchaos.CellchaosError, match=r"json: .*SPM"):
        cellchaos.load_cell(shared_file("bpx/nmc_pouch_cell_BPX_SPM.json"))


def test_user_defined_fields_are_not_ignored_in_silence(tmp_path):
    with pytest.warns(UserWarning, match="Measured hysteresis gap"):
        load_changed(tmp_path, setting("User-defined", "Measured hysteresis gap", 0.01))
    cell = load_changed(tmp_path, setting("User-defined", "Contact resistance [Ohm]", 0.01))
    assert cell.contact_resistance == 0.01


def test_a_user_defined_expression_is_never_run(tmp_path, capsys):
    for text in ("print(1)", "sin(x)"):
        with pytest.warns(UserWarning, match="mine"):
            load_changed(tmp_path, setting("User-defined", "mine", text))
    assert capsys.readouterr().out == ""


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("name", "seconds"),
    [
        ("state-dropped", 1834.9),
        ("state-dropped-silently", 1834.9),
        ("overfull", 3698.3),
        ("efficiency-one", 3352.9),
        ("prelithiation", 3352.5),
    ],
)
def test_valid_but_unusual_files_run(name, seconds):
    cell = cellchaos.load_cell(CASES / f"bpx/{name}.json")
    assert cellchaos.discharge(cell).end_time == pytest.approx(seconds, rel=2e-4)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("old-layout", 'Set Header / BPX to "0.5.0"'),
        ("short-table", "x has 7 values and y has 6"),
    ],
)
def test_a_file_that_would_be_misread_is_refused(name, message):
    with pytest.raises(cellchaos.CellchaosError, match=message):
        cellchaos.load_cell(CASES / f"bpx/{name}.json")


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        (setting("Negative electrode", "Porosity", 0.36), "add up to more than 1"),
        (setting("Positive electrode", "Minimum stoichiometry", 0.01), "above its upper voltage"),
        (lambda c: c["Parameterisation"]["Cell"].pop("Reference temperature [K]"), "no reference"),
    ],
)
def test_what_is_implausible_is_warned_of(tmp_path, change, warning):
    with pytest.warns(UserWarning, match=warning):
        load_changed(tmp_path, change)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "change",
    [
        setting("Separator", "Porosity", 1),
        setting("Negative electrode", "Maximum stoichiometry", 1),
    ],
)
def test_the_ends_of_a_valid_range_are_valid(tmp_path, change):
    assert cellchaos.discharge(load_changed(tmp_path, change)).end_time > 3000


def test_a_written_electrolyte_table_stays_positive_for_other_solvers(tmp_path):
    cell = cellchaos.load_cell(DATA / "made-up-bpx.json")
    cell = cell.with_values({"electrolyte.diffusivity": {"x": [0, 1100], "y": [4e-10, 1e-10]}})
    (tmp_path / "written.json").write_text(as_bpx(cell))
    written = cellchaos.load_cell(tmp_path / "written.json")
    assert evaluate(written.electrolyte.diffusivity, np.array([1100, 5000])) == pytest.approx(
        [1e-10, 5e-11], rel=1e-9, abs=0
    )
    assert cellchaos.discharge(written, 3).end_time == pytest.approx(
        cellchaos.discharge(cell, 3).end_time, rel=1e-6
    )
