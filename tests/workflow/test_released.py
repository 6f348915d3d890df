"""What earlier releases stored and wrote keeps working."""

import shutil

import numpy as np
import pandas as pd
import pytest
from support import DATA, Project

import cellchaos


def test_a_stored_surrogate_of_format_1_still_opens(lco):
    study = cellchaos.load_study(DATA / "format-1")
    assert study.tables["capacity"]["minimum_capacity"][0] == 0.95
    nominal = pd.DataFrame([{name: lco.parameters()[name] for name in study.inputs}])
    assert study.predict(nominal, "capacity", 4).iloc[0, -1] == pytest.approx(
        300.89 / 300, rel=0.01
    )


@pytest.mark.filterwarnings("ignore:.*outside the sampled range")
@pytest.mark.parametrize("folder", sorted(DATA.glob("format-*-folder")), ids=lambda path: path.name)
def test_a_stored_study_predicts_as_it_did(folder):
    study = cellchaos.load_study(folder / "results/study")
    expected = pd.read_csv(folder / "predicted.csv").to_numpy()
    np.testing.assert_allclose(
        study.predict(study.tables["samples"], "voltage", 2), expected[:, -3:], rtol=1e-10
    )


def test_a_stored_line_gives_the_cells_that_it_gave():
    folder = DATA / "format-2-calibrated-folder"
    with pytest.warns(UserWarning, match="top_up.* is poorly fitted"):
        cells = cellchaos.load_study(folder / "results/study").sample(8, planned=True)
    pd.testing.assert_frame_equal(cells, pd.read_csv(folder / "sampled.csv"), rtol=1e-9, atol=0)


@pytest.mark.slow
def test_a_folder_of_the_latest_release_runs_on_and_keeps_its_tables_and_columns(tmp_path):
    folder = shutil.copytree(DATA / "format-2-calibrated-folder", tmp_path / "study")
    before = cellchaos.load_study(folder / "results/study").tables
    shutil.rmtree(folder / "results/study/tables")  # so that none can stand in for a new one
    Project(folder).run("decide")
    after = cellchaos.load_study(folder / "results/study").tables
    for name, table in before.items():
        assert list(after[name])[: table.shape[1]] == list(table)
    assert after["yield"]["predicted"][0] == pytest.approx(
        before["yield"]["predicted"][0], abs=0.02
    )


@pytest.mark.slow
def test_a_folder_of_the_first_release_runs_on_and_keeps_its_columns(tmp_path):
    folder = shutil.copytree(DATA / "format-1-folder", tmp_path / "study")
    before = cellchaos.load_study(folder / "results/study").tables
    stored = set(folder.glob("results/*/simulations/**/*.npz"))
    Project(folder).run()
    after = cellchaos.load_study(folder / "results/study").tables
    assert all(file.exists() for file in stored)
    for name, table in before.items():
        assert list(after[name])[: table.shape[1]] == list(table)
    columns = list(before["samples"])[2:]
    np.testing.assert_allclose(after["samples"][columns], before["samples"][columns], rtol=1e-3)
    np.testing.assert_allclose(after["capacity"]["mean"], before["capacity"]["mean"], rtol=3e-3)
