"""To and from PyBaMM: the advice in a saved file, and the converter of its parameter sets."""

import json
import os
import subprocess
import sys
import textwrap
from types import SimpleNamespace

import pytest
from support import DATA, REPOSITORY

import cellchaos
from cellchaos.cell.pybamm_options import pybamm_advice
from cellchaos.cell.writing import as_bpx

pytestmark = pytest.mark.filterwarnings("ignore:.*the stoichiometry limits")
PLAIN = DATA / "made-up-heated-bpx.json"
WITH_EVERYTHING = DATA / "made-up-hysteresis-bpx.json"
PEERS = REPOSITORY / ".venv/peers"
FAST = {"anode.diffusivity": 1e-12, "cathode.diffusivity": 1e-12}
needs_pybamm = pytest.mark.skipif(
    not (PEERS / "pybamm").exists(), reason="needs PyBaMM, which `./run --peers true` installs"
)


def description(cell):
    return json.loads(as_bpx(cell))["Header"]["Description"]


def as_advised(cell):
    """What the code in a saved file hands to a stand-in for PyBaMM."""
    read = {"Thermodynamic factor": lambda salt: salt / 500}
    pybamm = SimpleNamespace(
        ParameterValues=SimpleNamespace(create_from_bpx=lambda _file: read),
        lithium_ion=SimpleNamespace(
            DFN=lambda options=None: SimpleNamespace(options=options, default_var_pts={})
        ),
        Simulation=lambda model, **given: SimpleNamespace(options=model.options, **given),
    )
    names = {"pybamm": pybamm, "file": "cell.json"}
    exec(textwrap.dedent(description(cell).partition("as follows:\n")[2]), names)
    return names["simulation"]


def with_peers(*arguments):
    environment = os.environ | {"PYTHONPATH": str(PEERS)}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, env=environment, capture_output=True, text=True)


def test_the_advice_names_each_option_that_the_cell_needs():
    simulation = as_advised(cellchaos.load_cell(WITH_EVERYTHING))
    assert simulation.options == {
        "contact resistance": "true",
        "particle phases": ("2", "1"),
        "open-circuit potential": (("single", "one-state hysteresis"), "one-state hysteresis"),
    }
    assert simulation.parameter_values["Thermodynamic factor"](1000, 298.15) == 2
    assert len(simulation.parameter_values) == 1


def test_the_advice_gives_the_start_that_a_state_of_charge_means_here():
    values = as_advised(cellchaos.load_cell(PLAIN)).parameter_values
    anode, cathode = (
        values[f"Initial concentration in {side} electrode [mol.m-3]"]
        for side in ("negative", "positive")
    )
    assert anode == pytest.approx(30_000 * (0.01 + 0.9 * 0.84))
    assert cathode == pytest.approx(48_000 * (0.88 - 0.9 * 0.58))


def test_the_advice_asks_for_more_modes_only_in_a_slow_particle():
    cell = cellchaos.load_cell(PLAIN).with_values(FAST | {"cathode.diffusivity": 1e-16})
    mesh = as_advised(cell).var_pts
    assert list(mesh) == ["r_p"]
    assert mesh["r_p"] > 12


def test_a_cell_that_pybamms_defaults_serve_gets_no_advice(tmp_path):
    content = json.loads(PLAIN.read_text())
    del content["State"]["Initial conditions"]["Initial state-of-charge"]
    del content["Parameterisation"]["User-defined"]
    (tmp_path / "cell.json").write_text(json.dumps(content))
    assert pybamm_advice(cellchaos.load_cell(tmp_path / "cell.json").with_values(FAST)) == ""


def test_the_advice_names_the_fields_without_which_pybamm_opens_no_file():
    advice = pybamm_advice(cellchaos.load_cell(DATA / "made-up-bpx.json"))
    assert "any 'Volume [m3]' and 'External surface area [m2]'" in advice


def test_saving_again_renews_the_advice_and_keeps_the_files_own_words(tmp_path):
    content = json.loads(PLAIN.read_text())
    content["Header"]["Description"] = "Lot 7."
    (tmp_path / "cell.json").write_text(json.dumps(content))
    (tmp_path / "saved.json").write_text(as_bpx(cellchaos.load_cell(tmp_path / "cell.json")))
    saved = cellchaos.load_cell(tmp_path / "saved.json")
    assert '"contact resistance"' in description(saved)
    renewed = description(saved.with_values({"contact_resistance": 0}))
    assert renewed.startswith("Lot 7.\n\n")
    assert renewed.count("For the same voltage") == 1
    assert '"contact resistance"' not in renewed


@pytest.mark.slow
@needs_pybamm
def test_pybamm_gives_our_voltage_when_it_is_run_as_advised():
    done = with_peers(REPOSITORY / "benchmarks/pybamm_advice.py", PLAIN, WITH_EVERYTHING)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.slow
@needs_pybamm
@pytest.mark.parametrize(
    "case",
    [
        *("Ai2020", "Mohtat2020", "Chen2020_composite", "Prada2013", "ORegan2022"),
        *("oregan_with_square_roots", "with_contact_resistance", "with_hysteresis"),
    ],
)
def test_a_converted_set_discharges_as_in_pybamm_or_draws_a_warning(case):
    done = with_peers(REPOSITORY / "benchmarks/pybamm_sets.py", case)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.slow
@needs_pybamm
def test_the_converter_refuses_a_half_cell_and_writes_nothing(tmp_path):
    done = with_peers(REPOSITORY / "tools/pybamm_to_bpx.py", "Xu2019", tmp_path / "half.json")
    assert done.stderr.endswith("Only a full cell for the DFN can be written.\n")
    assert not list(tmp_path.iterdir())
