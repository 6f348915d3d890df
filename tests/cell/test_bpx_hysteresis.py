"""Hysteresis and the thermodynamic factor in a cell's file: read, refused and written."""

import json
import warnings

import numpy as np
import pytest
import yaml
from support import DATA, POUCH, shared_file

import cellchaos
from cellchaos.cell.curves import evaluate
from cellchaos.cell.writing import as_bpx, as_yaml

pytestmark = pytest.mark.filterwarnings("ignore:.*the stoichiometry limits")
MADE_UP = DATA / "made-up-hysteresis-bpx.json"
PLAIN = DATA / "made-up-heated-bpx.json"
STEPS = ["Discharge at 1C for 20 min", "Charge at 0.5C for 10 min"]
LITHIATION = "OCP (lithiation) [V]"
DELITHIATION = "OCP (delithiation) [V]"
DECAY = "OCP hysteresis decay constant"
CHARGE = "Initial state-of-charge"
ANODE_STATE = "Initial hysteresis state: Negative electrode"
CATHODE_STATE = "Initial hysteresis state: Positive electrode"
OLDER_RATE = "Negative particle hysteresis decay rate"
OLDER_BRANCHES = {
    "Negative electrode lithiation OCP [V]": "0.10 + exp(-45 * x)",
    "Negative electrode delithiation OCP [V]": "0.14 + exp(-45 * x)",
}


def load_changed(folder, changes, original=MADE_UP):
    """`changes` has fields by the names of their sections. A field that is None is removed."""
    content = json.loads(original.read_text())
    for name, fields in changes.items():
        section = content["State" if name == "Initial conditions" else "Parameterisation"][name]
        section |= fields
        for field in [field for field, value in fields.items() if value is None]:
            del section[field]
    (folder / "cell.json").write_text(json.dumps(content))
    return cellchaos.load_cell(folder / "cell.json")


def load_yaml(folder, part, **fields):
    content = yaml.safe_load(POUCH.read_text("utf-8"))
    content[part] |= fields
    (folder / "cell.yaml").write_text(yaml.safe_dump(content))
    return cellchaos.load_cell(folder / "cell.yaml")


def saved_and_loaded(cell, folder, writer=as_bpx):
    file = folder / ("saved.json" if writer is as_bpx else "saved.yaml")
    file.write_text(writer(cell), "utf-8")
    return cellchaos.load_cell(file)


def assert_same_voltage(first, second):
    found, expected = (cellchaos.simulate(cell, STEPS).to_frame(11) for cell in (first, second))
    np.testing.assert_allclose(found["voltage"], expected["voltage"], atol=1e-5, rtol=0)


def test_each_material_gets_its_own_fields_and_state():
    with warnings.catch_warnings(action="error", category=UserWarning):
        cell = cellchaos.load_cell(MADE_UP)
    graphite, alloy = cell.anode.ingredients
    assert not graphite.has_hysteresis
    assert (alloy.hysteresis_decay, alloy.initial_hysteresis) == (25, -1)
    assert (cell.cathode.hysteresis_decay, cell.cathode.initial_hysteresis) == (12, 0.5)
    x = np.array([0.5])
    gap = evaluate(alloy.delithiation_ocp, x) - evaluate(alloy.lithiation_ocp, x)
    assert gap == pytest.approx(0.07)
    assert evaluate(cell.electrolyte.thermodynamic_factor, np.array([4000])) == pytest.approx(8.2)


def test_without_a_state_a_material_starts_midway(tmp_path):
    cell = load_changed(tmp_path, {"Initial conditions": {ANODE_STATE: None, CATHODE_STATE: None}})
    assert [material.initial_hysteresis for material in cell.materials] == [0, 0, 0]
    # PyBaMM has no default, and stops without them.
    saved = json.loads(as_bpx(cell))["State"]["Initial conditions"]
    assert (saved[ANODE_STATE], saved[CATHODE_STATE]) == ({"Graphite": 0, "Alloy": 0}, 0)


@pytest.mark.parametrize(
    ("section", "fields", "message"),
    [
        ("Positive electrode", {DECAY: None}, f"Positive electrode: .* also needs '{DECAY}'"),
        ("Positive electrode", {LITHIATION: None}, r"also needs 'OCP \(lithiation\)"),
        ("Positive electrode", {DECAY: -1}, f"{DECAY} is -1. Give 0 or more"),
        ("Positive electrode", {DECAY: "2 * x"}, DECAY),
        ("Positive electrode", {DELITHIATION: "print(1)"}, r"\(delithiation\) \[V\]: 'print"),
        ("Initial conditions", {CATHODE_STATE: 5}, f"{CATHODE_STATE} is 5. Give a number from -1"),
        ("Initial conditions", {CATHODE_STATE: {"NMC": 1}}, "Positive electrode"),
        ("Initial conditions", {ANODE_STATE: {"Graphite": 0, "Alloy": -2}}, "Alloy is -2"),
        ("Initial conditions", {ANODE_STATE: {"Graphite": 0, "Aloy": 1}}, "Aloy"),
        ("User-defined", {"Thermodynamic factor": 0}, "thermodynamic_factor is 0 .* positive"),
        ("User-defined", {"Thermodynamic factor": "1 + c"}, "User-defined / Thermodynamic factor"),
        ("User-defined", {"Positive electrode lithiation OCP [V]": 4}, "of its own. Keep one"),
        ("User-defined", {"Silicon lithiation OCP [V]": 0.2}, "is not read as hysteresis"),
    ],
)
def test_a_bad_field_is_refused_by_its_name(tmp_path, section, fields, message):
    with pytest.raises(cellchaos.CellchaosError, match=f"(?s)cell.json.*{message}"):
        load_changed(tmp_path, {section: fields})


@pytest.mark.parametrize(
    ("part", "fields", "message"),
    [
        ("anode", {"hysteresis_decay": 9}, "also needs lithiation_ocp and delithiation_ocp"),
        ("anode", {"lithiation_ocp": 0.1, "delithiation_ocp": 0.2}, "needs hysteresis_decay"),
        ("anode", {"initial_hysteresis": 1}, "or remove initial_hysteresis"),
        ("anode", {"hysteresis_decay": -1}, "anode.hysteresis_decay"),
        ("cathode", {"initial_hysteresis": 1.5}, "cathode.initial_hysteresis"),
        ("cathode", {"lithiation_ocp": "log(x - 1)"}, "lithiation_ocp has no finite value"),
        ("electrolyte", {"thermodynamic_factor": "1 - x"}, "thermodynamic_factor is -999"),
    ],
)
def test_a_bad_key_in_yaml_is_refused_by_its_name(tmp_path, part, fields, message):
    with pytest.raises(cellchaos.CellchaosError, match=f"(?s)cell.yaml.*{message}"):
        load_yaml(tmp_path, part, **fields)


def test_a_state_without_branches_is_warned_of(tmp_path):
    with pytest.warns(UserWarning, match=f"{ANODE_STATE} is not used"):
        cell = load_changed(tmp_path, {"Initial conditions": {ANODE_STATE: 1}}, PLAIN)
    assert cell == cellchaos.load_cell(PLAIN)


def test_exchanged_branches_are_warned_of(tmp_path):
    cathode = json.loads(MADE_UP.read_text())["Parameterisation"]["Positive electrode"]
    exchanged = {LITHIATION: cathode[DELITHIATION], DELITHIATION: cathode[LITHIATION]}
    with pytest.warns(UserWarning, match="cathode's lithiation OCP lies 38 mV above"):
        load_changed(tmp_path, {"Positive electrode": exchanged})


@pytest.mark.parametrize(
    ("rate", "decay", "warning"), [({OLDER_RATE: 7}, 14, "twice that"), ({}, 1000, "no decay rate")]
)
def test_the_user_defined_fields_of_older_files_are_read(tmp_path, rate, decay, warning):
    changes = {"User-defined": OLDER_BRANCHES | rate, "Negative electrode": {"OCP [V]": 0}}
    with pytest.warns(UserWarning, match=warning):
        cell = load_changed(tmp_path, changes, PLAIN)
    assert cell.anode.hysteresis_decay == decay
    assert evaluate(cell.anode.ocp, np.array([0.9])) == pytest.approx(0.12)
    # They are saved in the standard's places, so that the rate is not doubled again.
    assert "hysteresis decay rate" not in as_bpx(cell)
    assert saved_and_loaded(cell, tmp_path).anode.hysteresis_decay == decay


@pytest.mark.parametrize("prefix", ["Graphite", "Primary"])
def test_older_fields_find_their_material_in_a_blend(tmp_path, prefix):
    own = {f"{prefix}: {name}": x for name, x in (OLDER_BRANCHES | {OLDER_RATE: 7}).items()}
    with pytest.warns(UserWarning, match="twice that"):
        cell = load_changed(tmp_path, {"User-defined": own})
    assert [part.hysteresis_decay for part in cell.anode.ingredients] == [14, 25]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({OLDER_RATE: -1}, "decay rate is -1"),
        ({"Negative particle hysteresis switching factor": 1}, "switching factor is not read"),
        ({"Negative electrode lithiation OCP [V]": None}, "also needs 'Negative electrode lith"),
    ],
)
def test_older_fields_of_another_model_are_refused(tmp_path, fields, message):
    with pytest.raises(cellchaos.CellchaosError, match=message):
        load_changed(tmp_path, {"User-defined": OLDER_BRANCHES | fields}, PLAIN)


@pytest.mark.parametrize("writer", [as_bpx, as_yaml])
def test_a_changed_cell_is_saved_as_it_is(tmp_path, writer):
    changes = {
        "anode.alloy.ocp_factor": 1.1,
        "anode.alloy.hysteresis_decay": 60,
        "anode.alloy.initial_hysteresis": 0.25,
        "cathode.ocp_factor": 0.999,
        "cathode.initial_hysteresis": -1,
        "electrolyte.thermodynamic_factor_factor": 1.3,
    }
    cell = cellchaos.load_cell(MADE_UP).with_values(changes)
    assert_same_voltage(saved_and_loaded(cell, tmp_path, writer), cell)


def test_yaml_keeps_tables_and_a_cell_without_the_keys_gains_none(tmp_path, pouch):
    branches = {
        "lithiation_ocp": {"x": [0, 0.1, 1], "y": [1, 0.18, 0.07]},
        "delithiation_ocp": {"x": [0, 0.2, 1], "y": [1, 0.2, 0.1]},
    }
    cell = load_yaml(tmp_path, "anode", **branches, hysteresis_decay=0, initial_hysteresis=-0.5)
    assert saved_and_loaded(cell, tmp_path, as_yaml) == cell
    assert cell.anode.has_hysteresis
    for word in ("hysteresis", "lithiation", "thermodynamic"):
        assert word not in json.dumps(pouch.model_dump(mode="json"))


@pytest.mark.parametrize("charge", [None, 0.9])
def test_a_saved_file_has_a_state_of_charge_only_if_it_had_one(tmp_path, charge):
    cell = load_changed(tmp_path, {"Initial conditions": {CHARGE: charge}}, PLAIN)
    assert json.loads(as_bpx(cell))["State"]["Initial conditions"].get(CHARGE) == charge


def test_a_file_of_version_0_gains_no_state_of_charge(tmp_path):
    content = json.loads(PLAIN.read_text())
    del content["State"]
    content["Header"]["BPX"] = 0.4
    content["Parameterisation"]["Cell"]["Ambient temperature [K]"] = 298.15
    content["Parameterisation"]["Electrolyte"]["Initial concentration [mol.m-3]"] = 1200
    (tmp_path / "old.json").write_text(json.dumps(content))
    cell = cellchaos.load_cell(tmp_path / "old.json")
    assert CHARGE not in as_bpx(cell)
    assert_same_voltage(saved_and_loaded(cell, tmp_path), cell)


@pytest.mark.filterwarnings("ignore")
def test_every_public_file_runs_and_is_the_same_cell_once_saved(tmp_path):
    files = [file for file in shared_file("bpx").glob("*.json") if "SPM" not in file.name]
    assert len(files) >= 15
    for file in files:
        cell = cellchaos.load_cell(file)
        assert cellchaos.discharge(cell).end_time == pytest.approx(3600, rel=0.2), file.name
        assert_same_voltage(saved_and_loaded(cell, tmp_path), cell)
        assert (CHARGE in as_bpx(cell)) == (CHARGE in file.read_text("utf-8")), file.name
