"""Files as people type them (data/cases/typed): each is read as meant, or draws a word."""

import re
import shutil
from pathlib import Path

import pytest
import yaml
from support import CASES, POUCH

from cellchaos.cli import main

WALK = CASES / "studies/walk"
CONFIG = {"cell": str(POUCH), "start": "as_built", "rates": [1], "target_yield": 0.99}
CONFIG["specs"] = {"1C.capacity": {"min": 9.8}}


@pytest.fixture
def check(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("config").mkdir()
    Path("config/config.yaml").write_text(yaml.safe_dump(CONFIG))
    Path("config/inputs.csv").write_text("name,distribution,std\ncathode.loading,normal,1%\n")

    def run():
        main(["check"])
        return "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("cost-last-column.inputs.csv", r"Error.*'1,200' could hold a decimal mark or a thousands"),
        ("cost-thousands-point.inputs.csv", r"Warning.*read as 12, not as 12000"),
        ("cost-spills-into-note.inputs.csv", r"(Warning|Error).*12,?000"),
        ("cost-heading-short.inputs.csv", r"Warning.*cost_to_halve"),
        ("cost-heading-currency.inputs.csv", r"(?s)120 to halve.*No warnings"),
        ("mixed-currencies.inputs.csv", r"Warning.*€ and \$"),
        ("quoted-comma-last-column.line.csv", r"thickness +measured.*5 values"),
        ("correlation-from-5-pairs.line.csv", r"Warning.* 5 (pairs|rows)"),
        ("step-thousands-point.config.yaml", r"(?s)Warning.*1800.*Warning.*1250"),
        ("empty-spec.config.yaml", r"Warning.*1C.capacity has no limit"),
        ("target.config.yaml", r"Warning.*target_yield is read as 0.99%"),
        (
            "beyond-cell-limits.config.yaml",
            r"(?s)Warning.*2\.4 V.*Warning.*0\.27 V.*Warning.*298 °C",
        ),
        (
            "capacity-summed.config.yaml",
            r"(?s)rated.capacity .* from steps 1 and 6.*Warning.*prepare",
        ),
        (
            "resistance-of-wrong-step.config.yaml",
            r"(?s)resistance [^\n]* from step 1.*Warning.*prepare",
        ),
        ("spec-operator.config.yaml", r"\{min: "),
        ("pybamm-period.config.yaml", r"read as: discharge at 1C for 3600 s"),
    ],
)
def test_each_file_is_read_or_spoken_of(check, name, expected):
    target = Path("config", name.partition(".")[2])
    text = (CASES / "typed" / name).read_text("utf-8")
    target.write_text(text.replace("config/cells/nmc_pouch_cell_BPX.json", str(POUCH)), "utf-8")
    if target.name == "line.csv":
        shutil.copy(WALK / "inputs.csv", "config")
        pair = ["cathode.loading", "cathode.calendered_thickness", "measured"]
        Path("config/config.yaml").write_text(yaml.safe_dump(CONFIG | {"correlations": [pair]}))
    assert re.search(expected, check())


@pytest.mark.parametrize(
    ("spec", "read"),
    [
        ("≥ 9.9 Ah", "at least 9.9 Ah"),
        ("9.9-10.3 Ah", "9.9 to 10.3 Ah"),
        ("10 Ah ± 2%", "9.8 to 10.2 Ah"),
    ],
)
def test_a_spec_as_it_stands_on_a_data_sheet(check, spec, read):
    Path("config/config.yaml").write_text(yaml.safe_dump(CONFIG | {"specs": {"1C.capacity": spec}}))
    assert read in check()
