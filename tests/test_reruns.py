"""After a change, only what depends on it runs again, and the tables are as from scratch."""

import shutil

import pandas as pd
import pytest

ALL_SIMULATIONS = 23
DRAWING = {"report", *(f"figures_{x}" for x in ("decision", "spread", "sensitivity", "accuracy"))}


def test_nothing_runs_if_nothing_has_changed(rerun, finished):
    assert "Nothing to be done" in rerun.run().output
    assert rerun.tables() == finished.tables() == rerun.tables_from_scratch()


def test_comments_spacing_and_row_order_change_nothing(rerun, finished):
    rerun.edit("config/config.yaml", "samples: 16", "# a comment\n\nsamples:    16")
    rerun.edit("config/cells/lco.yaml", "0.7222 + 0.1387*x", "0.7222+0.1387 * x")
    rerun.edit("config/cells/lco.yaml", "temperature: 298.15 # K\n", "")
    rerun.edit("config/cells/lco.yaml", "separator:", "temperature: 298.15\nseparator:")
    header, *rows = (rerun.folder / "config/inputs.csv").read_text().splitlines()
    reordered = ["# a comment", header, *(row.replace(",", ", ") for row in reversed(rows))]
    (rerun.folder / "config/inputs.csv").write_text("\n".join(reordered))
    assert "Nothing to be done" in rerun.run().output
    assert rerun.tables() == finished.tables()


@pytest.mark.parametrize(
    "change",
    [
        ("config/config.yaml", "dpi: 40", "dpi: 45"),
        ("workflow/cellchaos/report/style.py", "WIDTH = 7.2", "WIDTH = 7.5"),
    ],
    ids=["setting", "code"],
)
def test_a_change_to_the_figures_redraws_only_them_and_the_report(rerun, finished, change):
    rerun.edit(*change)
    assert set(rerun.run().jobs) == DRAWING
    assert rerun.tables() == finished.tables()
    assert (rerun.results / "report.html").read_text() != (
        finished.results / "report.html"
    ).read_text()


@pytest.mark.parametrize(
    ("change", "simulations", "fits"),
    [
        (("config/config.yaml", "order: 2", "order: 2\n  outputs: pointwise"), 0, 1),
        (("config/config.yaml", "points: 6", "points: 4"), 0, 1),
        (("workflow/cellchaos/uq/modes.py", "TRUNCATION = 3e-4", "TRUNCATION = 3e-2"), 0, 1),
        (("config/config.yaml", "rates:\n", "rates:\n- 2C\n"), ALL_SIMULATIONS, 1),
        (("config/config.yaml", "samples: 16", "samples: 19"), 3, 1),
        (("config/config.yaml", "samples: 16", "samples: 13"), 0, 1),
        (("config/cells/lco.yaml", "porosity: 0.724", "porosity: 0.7"), ALL_SIMULATIONS, 1),
        (("config/config.yaml", "points: 6", "points: 6\nsolver: {cells: 30}"), ALL_SIMULATIONS, 1),
        (
            ("workflow/cellchaos/p2d/kinetics.py", "= thermal * math", "= 1.001 * thermal * math"),
            ALL_SIMULATIONS,
            1,
        ),
    ],
    ids=["fit", "points", "fit-code", "rate", "more", "fewer", "cell", "solver", "solver-code"],
)
def test_a_change_reruns_what_depends_on_it(rerun, finished, change, simulations, fits):
    before = rerun.simulations()
    rerun.edit(*change)
    jobs = rerun.run("decide").jobs
    assert (jobs["simulate"], jobs["fit"]) == (simulations, fits)
    assert before.items() <= rerun.simulations().items()
    assert rerun.tables() == rerun.tables_from_scratch()
    assert rerun.tables()["statistics.csv"] != finished.tables()["statistics.csv"]


def test_a_new_distribution_leaves_the_other_inputs_their_draws(rerun, finished):
    rerun.edit("config/inputs.csv", "uniform,0.46,0.51,,", "normal,,,0.485,0.01")
    assert rerun.run("decide").jobs["simulate"] == ALL_SIMULATIONS
    before, after = finished.table("samples"), rerun.table("samples")
    pd.testing.assert_frame_equal(before.filter(like="cathode"), after.filter(like="cathode"))
    assert (before["anode.porosity"] != after["anode.porosity"]).all()
    assert rerun.tables() == rerun.tables_from_scratch()


def test_validation_samples_play_no_part_in_the_fit(rerun, finished):
    rerun.configure(validation_samples=30)
    assert rerun.run("statistics").jobs["simulate"] == 24
    assert rerun.tables()["sobol.csv"] == finished.tables()["sobol.csv"]
    assert rerun.tables()["statistics.csv"] != finished.tables()["statistics.csv"]


def test_a_change_is_seen_without_snakemakes_records(rerun):
    shutil.rmtree(rerun.folder / ".snakemake")
    rerun.configure(fit={"order": 2, "folds": 3})
    jobs = rerun.run("--dry-run").jobs
    assert (jobs["simulate"], jobs["fit"], jobs["statistics"], jobs["report"]) == (0, 1, 1, 1)


def test_refinement_reuses_simulations_and_says_what_it_did_not_reach(rerun):
    before = rerun.simulations()
    rerun.configure(refine={"target": 1e-9, "max_samples": 32, "max_order": 3})
    output = " ".join(rerun.run().output.split())
    rounds = rerun.table("refinement")
    assert list(zip(rounds["samples"], rounds["order"], strict=True)) == [(16, 2), (32, 2), (32, 3)]
    assert rounds.query("delivered")["error"].item() == rounds["error"].min()
    assert rounds["error"].min() == rerun.table("statistics")["relative_error"].max()
    assert before.items() <= rerun.simulations().items()
    assert len(rerun.simulations()) == ALL_SIMULATIONS + 16
    assert "was not reached within max_samples 32 and max_order 3" in output
    assert (rerun.results / "figures/refinement.png").exists()
    assert "Nothing to be done" in rerun.run().output

    rerun.configure(refine={"target": 0.9, "max_samples": 32, "max_order": 3})
    assert rerun.run("statistics").jobs["simulate"] == 0
    assert list(rerun.table("refinement")["samples"]) == [16]
