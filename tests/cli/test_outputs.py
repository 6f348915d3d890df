"""A command overwrites only what it wrote itself."""

import shutil
from pathlib import Path

import pytest
from support import DATA, POUCH, REPOSITORY

import cellchaos
from cellchaos.cli import main

pytestmark = pytest.mark.filterwarnings("ignore")
CURVE = REPOSITORY / "config/examples/curves/1C.csv"
CONFIG = (REPOSITORY / "config/config.yaml").read_text("utf-8")
STUDIES = [str(DATA / f"format-{name}-folder/results/study") for name in ("1", "2")]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def calibrate(out, cell=POUCH, curve=CURVE):
    return main(["calibrate", str(cell), str(curve), "--vary", "contact_resistance", "--out", out])


def contents():
    return {file.name: file.read_text("utf-8") for file in Path().iterdir()}


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("config.yaml", CONFIG),
        ("config.yaml", POUCH.read_text("utf-8")),
        ("config.yaml", "{not: [yaml"),
        ("config.html", "<h1>My notes</h1>"),
    ],
    ids=["a config", "a cell of the user's", "no YAML", "a page of the user's"],
)
def test_calibrate_leaves_other_files_alone_and_says_so_before_it_fits(name, text, capsys):
    Path(name).write_text(text, "utf-8")
    assert calibrate("config.yaml") == 1
    assert capsys.readouterr().err.startswith(f"Error: {name}: exists, and is not")
    assert contents() == {name: text}


@pytest.mark.parametrize("out", [".", "", "..", "folder.yaml"])
def test_a_folder_as_the_output_gets_a_message(out, capsys):
    Path("folder.yaml").mkdir()
    assert calibrate(out) == 1
    assert "is a folder. Name a file" in capsys.readouterr().err


def test_calibrate_replaces_its_own_yaml_cell_and_page():
    assert calibrate("cell.yaml") == 0
    first = contents()
    assert calibrate("cell.yaml", curve=CURVE.with_name("2C.csv")) == 0
    assert all(text != first[name] for name, text in contents().items())


def test_calibrate_replaces_its_own_bpx_cell_but_no_other():
    cell = DATA / "made-up-bpx.json"
    rows = cellchaos.simulate(cell, "Discharge at 1C for 20 minutes").to_frame(30)
    columns = {"time": "Time (s)", "current": "Discharge current (A)", "voltage": "Voltage (V)"}
    rows[list(columns)].rename(columns=columns).to_csv("curve.csv", index=False)
    shutil.copy(cell, "mine.json")
    outs = ["new.json", "new.json", "mine.json"]
    assert [calibrate(out, cell, "curve.csv") for out in outs] == [0, 0, 1]


def test_save_replaces_a_cell_or_an_empty_file_but_no_config():
    fit = cellchaos.calibrate(POUCH, CURVE, vary=["contact_resistance"])
    shutil.copy(POUCH, "cell.yaml")
    Path("empty.yaml").touch()
    for name in ("cell.yaml", "empty.yaml"):
        fit.save(name)
        assert cellchaos.load_cell(name) == fit.cell
    Path("config.yaml").write_text(CONFIG, "utf-8")
    for name in ("config.yaml", "."):
        with pytest.raises(cellchaos.CellchaosError, match=r"is not a cell|is a folder"):
            fit.save(name)
    assert contents()["config.yaml"] == CONFIG


def test_compare_replaces_only_its_own_page():
    Path("notes.html").write_text("<h1>My notes</h1>")
    Path("earlier.html").write_text("<h2>What differs in the settings</h2>")
    outs = ["new.html", "new.html", "earlier.html", "notes.html", "."]
    assert [main(["compare", *STUDIES, "--out", out]) for out in outs] == [0, 0, 0, 1, 1]
    assert contents()["notes.html"] == "<h1>My notes</h1>"
