import io
import re
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
import yaml
from support import DATA, POUCH, run_in_process, shared_file

from cellchaos.cell.parts import Material
from cellchaos.cli import main
from cellchaos.config.definition import define_study
from cellchaos.report.sentences.findings import findings


def test_simulate_prints_the_table_and_names_each_ending(capsys):
    steps = ["Discharge at 10 A for 1 min", "Charge at 1C until 3 V"]
    options = ["--state-of-charge", "50%", "--temperature", "10 °C", "--points", "3"]
    assert main(["simulate", str(POUCH), *steps, *options]) == 0
    printed = capsys.readouterr()
    table = pd.read_csv(io.StringIO(printed.out))
    assert table.loc[2, ["time", "charge", "temperature"]].tolist() == pytest.approx(
        [60, 1 / 6, 283.15]
    )
    assert "ended by already met" in printed.err
    assert "capacity: 0.166667 Ah" in printed.err


def test_check_shows_the_study_in_the_users_units_and_writes_nothing(project, monkeypatch, capsys):
    monkeypatch.chdir(project.folder)
    Path("config/inputs.csv").write_text(
        "name,distribution,tolerance,unit,min\nanode.thickness,uniform,+2/-1,µm,3"
    )
    assert main(["check", "--config", "rates=[C/2, 4]", "fit.order=1"]) == 0
    printed = capsys.readouterr().out
    for expected in (
        "79 to 82 µm",
        "0.5C, 4C",
        "at least 0.95 mAh/cm²",
        "46 simulate jobs",
        "'min' is not",
    ):
        assert expected in printed
    assert not project.results.exists()


def test_clean_removes_unused_simulations_and_nothing_else(rerun, monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(rerun.folder)
    old = rerun.results / "simulations/0123456789ab/4C/training"
    old.mkdir(parents=True)
    (tmp_path / "00000-00000.npz").touch()
    (old.parent / "linked").symlink_to(tmp_path)
    for name in ("00000-00009.npz", "notes.txt"):
        (old / name).touch()
    before = set(rerun.folder.rglob("*"))
    Path(".snakemake/locks").mkdir(exist_ok=True)
    Path(".snakemake/locks/0.input.lock").touch()
    assert main(["clean"]) == 1
    Path(".snakemake/locks/0.input.lock").unlink()
    assert main(["clean"]) == 0
    assert "Removing 1 files" in capsys.readouterr().out
    assert before - set(rerun.folder.rglob("*")) == {old / "00000-00009.npz"}
    assert (tmp_path / "00000-00000.npz").exists()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "name",
    [
        DATA / "made-up-bpx.json",
        *(
            pytest.param(name, marks=pytest.mark.slow)
            for name in (
                "nmc_pouch_cell_BPX",
                "lfp_18650_cell_BPX",
                "nmc_pouch_cell_BPX_blended_electrode",
            )
        ),
    ],
    ids=lambda name: getattr(name, "stem", name),
)
def test_a_new_study_names_the_cathode_first_and_varies_like_real_cells(
    name, tmp_path, monkeypatch
):
    cell = shared_file(f"bpx/{name}.json") if isinstance(name, str) else name
    assert main(["init", str(tmp_path), "--cell", str(cell)]) == 0
    monkeypatch.chdir(tmp_path)
    study = define_study(
        Path("config/config.yaml"), {"samples": 60, "validation_samples": 30, "rates": []}
    )
    tables = run_in_process(replace(study, folder=tmp_path / "results"))
    assert findings(tables)[0].split("driven most by ")[1].startswith("cathode loading")
    rated = tables("metrics", metric="rated.capacity").iloc[0]
    assert 0.002 < rated["std"] / rated["mean"] < 0.009
    assert {"pulse.resistance", "fast_charge.plating_margin"} < set(tables("metrics")["metric"])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["lfp_18650_cell_BPX", "chen2020"])
def test_the_nominal_cell_meets_the_specs_that_init_writes(tmp_path, monkeypatch, capsys, name):
    monkeypatch.chdir(tmp_path)
    assert main(["init", ".", "--cell", str(shared_file(f"bpx/{name}.json"))]) == 0
    config = Path("config/config.yaml")
    config.write_text(re.sub(r"(?m)^# (specs:|  rated|  fast_charge)", r"\1", config.read_text()))
    assert main(["check"]) == 0
    printed = capsys.readouterr().out
    assert "at least" in printed
    assert "a guess" in printed
    assert "Warning: specs" not in printed


def test_init_takes_the_files_own_cooling(tmp_path):
    assert main(["init", str(tmp_path), "--cell", str(DATA / "made-up-heated-bpx.json")]) == 0
    assert "\n    heat_transfer: 17 #" in (tmp_path / "config/config.yaml").read_text()


def test_a_terminal_is_told_the_units(monkeypatch, capsys):
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    assert main(["discharge", str(POUCH)]) == 0
    assert "time in s, voltage in V" in capsys.readouterr().err


def test_a_material_may_have_an_equals_sign_in_its_name(tmp_path, pouch):
    content = pouch.model_dump(mode="json")
    material = {
        key: content["anode"].pop(key) for key in Material.model_fields.keys() & content["anode"]
    }
    content["anode"]["ingredients"] = [material | {"name": x, "share": 0.5} for x in ("d=5", "b")]
    (tmp_path / "blend.yaml").write_text(yaml.safe_dump(content))
    assert (
        main(["discharge", str(tmp_path / "blend.yaml"), "--set", "anode.d=5.particle_radius=5e-6"])
        == 0
    )
