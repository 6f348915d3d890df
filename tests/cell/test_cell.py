import io

import numpy as np
import pandas as pd
import pytest
from support import REPOSITORY

import cellchaos
from cellchaos.cell import expressions
from cellchaos.cell.curves import value_at
from cellchaos.cli import main

LCO = REPOSITORY / "config/cells/lco.yaml"


def edited(tmp_path, old, new):
    assert old in LCO.read_text()
    path = tmp_path / "cell.yaml"
    path.write_text(LCO.read_text().replace(old, new, 1))
    return path


def test_curves_have_their_published_values(lco):
    assert value_at(lco.anode.ocp, 0.8551) == pytest.approx(0.074329, abs=1e-6)
    assert value_at(lco.cathode.ocp, 0.4955) == pytest.approx(4.245843, abs=1e-6)
    assert value_at(lco.electrolyte.conductivity, 1000) == pytest.approx(0.204755, abs=1e-6)


def test_with_values_leaves_the_original(lco):
    assert lco.with_values({"anode.porosity": 0.5}).anode.porosity == 0.5
    assert lco.anode.porosity == 0.485


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_reads_other_encodings_and_bare_exponents(tmp_path, lco, encoding):
    path = edited(tmp_path, " 1.0e-14", "\xa01e-14")
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode(encoding))
    assert cellchaos.load_cell(path) == lco


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("porosity: 0.485", "porosty: 0.485", "'anode.porosty'. Did you mean 'porosity'"),
        ("porosity: 0.485", "porosity: 1.2", "anode.porosity is 1.2, but should be less than 1"),
        ("porosity: 0.485", "porosity: 0.98", "no room for active material"),
        ("porosity: 0.485", "porosity: yes", "anode.porosity is true"),
        ("porosity: 0.485", "porosity: .nan", "anode.porosity is nan"),
        ("porosity: 0.485", "porosity:", "anode.porosity is empty"),
        ("  porosity: 0.485", "\tporosity: 0.485", r"line \d+: .*Use spaces, not tabs"),
        ("x - 4.7212e-7", "x ÷ 4.7212e-7", "electrolyte.conductivity: .* the character '÷'"),
        ("  bruggeman: 4\n", "", "'anode.bruggeman' is missing"),
        ("bruggeman: 4", "porosity: 0.4", r"line \d+: 'porosity' is given twice"),
        ("7.5e-10", "-7.5e-10", "electrolyte: diffusivity is -7.5e-10"),
        ("7.5e-10", "{x: [0, 1], y: [1]}", "electrolyte.diffusivity: a table needs"),
        ("7.5e-10", "open('x')", "electrolyte.diffusivity: .* is not allowed"),
        ("7.5e-10", "!!python/name:os.getcwd", r"line \d+"),
        ("stoichiometry: 0.4955", "stoichiometry: 0.4", "should lie in ocp_range"),
    ],
)
def test_a_bad_cell_file_is_named_with_its_field(tmp_path, old, new, message):
    with pytest.raises(cellchaos.CellchaosError, match=f"cell.yaml.*{message}"):
        cellchaos.load_cell(edited(tmp_path, old, new))


@pytest.mark.parametrize(
    "text",
    [
        "print(1)",
        "x.real",
        "[x]",
        "y",
        "exp(x, x)",
        "x if x else x",
        "'a'",
        "x # y",
        "x ^ 2",
        "1j",
        "x" + "+x" * 6000,
        "-" * 500 + "x",
        "(" * 500 + "x" + ")" * 500,
    ],
    ids=lambda text: text[:12],
)
def test_expressions_outside_the_allow_list_are_refused(text):
    with pytest.raises(ValueError, match="expression"):
        expressions.checked(text)


def test_a_huge_power_overflows_instead_of_hanging():
    assert expressions.evaluate("9**9**9**9", np.array(1.0)) == np.inf


def test_discharge_command_prints_the_table(lco, capsys):
    arguments = ["--rate", "C/2", "--set", "anode.porosity=0.5", "--points", "7"]
    assert main(["discharge", str(LCO), *arguments]) == 0
    expected = cellchaos.discharge(lco.with_values({"anode.porosity": 0.5}), 0.5).to_frame(7)
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(capsys.readouterr().out)), expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--rate", "0"], "not one positive rate"),
        (["--rate", "100"], "below its cut-off"),
        (["--set", "anode.porosty=0.5"], "Did you mean 'anode.porosity'"),
        (["--set", "anode.porosity"], "NAME=NUMBER"),
        (["--solver", "cell=9"], "Did you mean 'cells'"),
        (["--points", "1"], "points is 1"),
    ],
)
def test_discharge_command_explains_bad_arguments(capsys, arguments, message):
    assert main(["discharge", str(LCO), *arguments]) == 1
    assert message in capsys.readouterr().err
