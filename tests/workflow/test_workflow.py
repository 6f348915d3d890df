"""A small study through real Snakemake, and what it leaves for people and programs."""

import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from support import DATA, Project, Run

import cellchaos
from cellchaos.cell.parts import HYSTERESIS_KEYS
from cellchaos.cli import main
from cellchaos.config.production import Production
from cellchaos.report.figures.style import input_style
from cellchaos.reproduction.evidence import Claim
from cellchaos.study.quantities import QUANTITIES
from cellchaos.study.storage import read_arrays, write_arrays, write_table


def test_runs_one_job_per_sample_and_tells_the_findings(finished):
    run = Run((finished.folder / "output.txt").read_text())
    assert run.jobs["simulate"] == 16 + 6 + 1
    summary = run.output[run.output.index("\n- ") :].partition("\nComplete log")[0]
    assert "of cells pass all specs" in summary
    assert len(summary.splitlines()) <= 15
    assert "At 4C the final capacity is" in (finished.results / "findings.txt").read_text("utf-8")
    assert "The report is results/small/report.html" in run.output
    assert len(run.output.splitlines()) < 100


def test_tables_agree_with_the_solver(finished, lco):
    statistics, sobol = finished.table("statistics"), finished.table("sobol")
    assert list(statistics["qoi"].unique()) == list(QUANTITIES)
    by_point = statistics.set_index(["qoi", "point"])
    nominal = cellchaos.discharge(lco, 4).to_frame(6)
    np.testing.assert_allclose(by_point.loc["voltage", "nominal"], nominal["voltage"])
    np.testing.assert_allclose(by_point.loc["voltage", "coordinate"], [100, 80, 60, 40, 20, 0])
    assert by_point.loc[("capacity", 5), "mean"] == pytest.approx(
        nominal["time"][5] / 300, rel=0.03
    )

    constant = {("voltage", 5), *((qoi, 0) for qoi in list(QUANTITIES)[2:])}
    assert set(by_point.index[by_point["std"] == 0]) == constant
    sums = sobol.groupby(["qoi", "point"])[["first", "total"]].sum()
    assert set(sums.index) == set(by_point.index) - constant
    assert np.all((sums["first"] < 1 + 1e-9) & (sums["total"] > 1 - 1e-9))
    assert finished.table("fits")["duality_gap"].max() < 1e-3


def test_report_stands_alone_and_escapes_the_users_text(finished):
    page = (finished.results / "report.html").read_text()
    figures = list(finished.results.glob("figures/*.png"))
    assert page.count('src="data:image/png') == page.count("src=") == len(figures) == 21
    assert all(figure.with_suffix(".pdf").read_bytes().startswith(b"%PDF") for figure in figures)
    assert not re.search(r'href="[^#]|<script src|@import', page)
    assert "&lt;script&gt;alert(1)" in page
    assert "seed: 2015" in page
    listed = page.partition("Points where the validation")[2].partition("</details>")[0]
    assert (
        listed.count("<tr>") - 1
        == (finished.table("statistics")["relative_error"] > 0.01).sum()
        > 0
    )


def test_snakemakes_own_report_works(rerun):
    rerun.run("--report", "workflow.html")
    assert "heat_map.png" in (rerun.folder / "workflow.html").read_text()


def test_a_finished_study_predicts_from_python(finished, lco):
    study = cellchaos.load_study(finished.results)
    assert study.rates == [4]
    pd.testing.assert_frame_equal(study.tables["sobol"], finished.table("sobol"), check_dtype=False)
    values = {"anode.porosity": 0.47, "cathode.porosity": 0.39, "cathode.particle_radius": 2.2e-6}
    cells = pd.DataFrame([values], index=["A7"])
    true = cellchaos.discharge(lco.with_values(values), 4).to_frame(6)["voltage"]
    np.testing.assert_allclose(study.predict(cells, "voltage", "4C").loc["A7"], true, atol=5e-3)
    with pytest.warns(UserWarning, match="anode.porosity is outside the sampled range"):
        study.predict(cells.assign(**{"anode.porosity": 0.6}), "voltage", 4)
    for arguments, message in (
        (({"anode_porosity": 0.47, "cathode.porosity": 0.39}, "voltage", 4), "'anode.porosity'"),
        (({"width": 1}, "voltage", 4), "no input 'width'"),
        (({"anode.porosity": [0.47], "cathode.porosity": [0.39, 0.4]}, "voltage", 4), "equally"),
        ((0.47, "voltage", 4), "Give a DataFrame"),
        ((cells, "volts", 4), "Did you mean 'voltage'"),
        ((cells, "voltage", 1), "no rate 1C"),
    ):
        with pytest.raises(cellchaos.CellchaosError, match=message):
            study.predict(*arguments)


def test_predict_takes_a_dict_or_a_series_and_fills_in_nominal_values(finished, lco):
    study = cellchaos.load_study(finished.results)
    nominal = {name: lco.parameters()[name] for name in study.inputs}
    expected = study.predict(pd.DataFrame([nominal | {"anode.porosity": 0.47}]), "4C.capacity")
    for inputs in (
        {"anode.porosity": 0.47},
        {"anode.porosity": [0.47], "cathode.porosity": nominal["cathode.porosity"]},
        pd.Series({"anode.porosity": 0.47}),
        pd.Series([0.47], name="anode.porosity"),
        pd.DataFrame({"anode.porosity": [0.47], "serial": ["A7"]}),
    ):
        pd.testing.assert_frame_equal(study.predict(inputs, "4C.capacity"), expected)


def test_the_solver_script_runs_by_hand(rerun):
    command = [
        sys.executable,
        "workflow/scripts/simulate.py",
        "4C",
        "training",
        "3",
        "3",
        "one.npz",
    ]
    subprocess.run(command, cwd=rerun.folder, check=True)
    (stored,) = rerun.results.glob("simulations/*/4C/training/00003-00003.npz")
    np.testing.assert_array_equal(
        *(read_arrays(f, "steps") for f in (stored, rerun.folder / "one.npz"))
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--config", "sample=3"], "--config: unknown key 'sample'. Did you mean 'samples'?"),
        (["reproduce"], "reproduce checks the paper's own study"),
    ],
)
def test_bad_input_stops_before_any_job(project, arguments, message):
    assert message in project.run(*arguments, succeeds=False).output.splitlines()[-1]
    assert not (project.folder / "results").exists()


@pytest.mark.slow
def test_init_writes_a_study_that_runs_with_one_measured_input(tmp_path):
    folder = tmp_path / "my study"
    assert main(["init", str(folder), "--cell", str(DATA / "made-up-bpx.json")]) == 0
    project = Project(folder)
    assert project.run("--dry-run").jobs["fit"] == 4
    assert (folder / "config/inputs.csv").read_text().count("starting guess") == 15

    thickness = np.random.default_rng(8).normal(60, 1, 30).round(2)
    (folder / "config/line.csv").write_text("\n".join(["anode.thickness", *map(str, thickness)]))
    inputs = "name,distribution,unit,file\nanode.thickness,measured,µm,line.csv"
    (folder / "config/inputs.csv").write_text(inputs)
    project.configure(name="small", rates=["C/2"], samples=12, validation_samples=5, points=4)
    project.configure(fit={"method": "least_squares"}, tests={})
    project.run("decide")
    np.testing.assert_allclose(project.table("sobol")["total"], 1)
    assert project.table("inputs")["std"][0] == pytest.approx(
        thickness.std(ddof=1) * 1e-6, rel=1e-4
    )


def test_init_overwrites_nothing(tmp_path, capsys):
    (tmp_path / "config").mkdir()
    (tmp_path / "config/inputs.csv").write_text("mine")
    assert main(["init", str(tmp_path)]) == 1
    assert "inputs.csv exists" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.rglob("*") if path.is_file()] == ["mine"]


def test_a_later_format_is_refused_and_text_never_becomes_a_formula(tmp_path, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr("cellchaos.study.storage.FORMAT_VERSION", 4)
        write_arrays(tmp_path / "surrogate.npz", inputs=[1])
    with pytest.raises(cellchaos.CellchaosError, match=r"format version 4.*Upgrade"):
        cellchaos.load_study(tmp_path)
    write_table(tmp_path / "table.csv", pd.DataFrame({"text": ["=1+1"], "number": [-1.5]}))
    assert (tmp_path / "table.csv").read_text() == "text,number\n'=1+1,-1.5\n"


def test_every_parameter_has_a_line_of_its_own():
    names = Production(cellchaos.load_cell(DATA / "made-up-bpx.json")).values
    assert len({repr(input_style(name)) for name in names}) == len(names)
    assert all(input_style(f"anode.{key}") for key in (*HYSTERESIS_KEYS, "initial_hysteresis"))


def test_a_verdict_follows_from_the_parts_of_a_claim():
    verdicts = [Claim("", "", "", parts).verdict for parts in ([True], [True, False], [False])]
    assert verdicts == ["holds", "partly", "differs"]
