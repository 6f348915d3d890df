import re

import numpy as np
import pytest
from support import CASES, REPOSITORY, paper_study, shared_file

from cellchaos import CellchaosError
from cellchaos.config.config_files import read_config
from cellchaos.config.definition import define_study
from cellchaos.config.limits import check_jobs
from cellchaos.config.study_config import Config
from cellchaos.protocol.rates import parse_rate
from cellchaos.study.batch_files import plan_batches
from cellchaos.study.preview import preview
from cellchaos.study.refinement import Round, next_round


@pytest.mark.parametrize("text", [0.25, "0.25", "0.25C", "C/4", " c / 4 ", "25e-2 C", "1/4C"])
def test_rates_may_be_written_in_several_ways(text):
    assert parse_rate(text) == 0.25


def test_too_many_jobs_are_refused():
    config = paper_study(samples=10_000).config
    with pytest.raises(CellchaosError, match=r"33,003 simulate jobs.*Set samples_per_job to 100"):
        check_jobs(config, 1)
    assert check_jobs(config, 200) == 3 * (50 + 5 + 1)


@pytest.fixture
def case(tmp_path, monkeypatch):
    (tmp_path / "config/cells").mkdir(parents=True)
    cell = shared_file("bpx/nmc_pouch_cell_BPX.json")
    (tmp_path / "config/cells" / cell.name).write_bytes(cell.read_bytes())
    (tmp_path / "config/inputs.csv").write_text(
        "name,distribution,tolerance\nanode.thickness,uniform,3%"
    )
    monkeypatch.chdir(tmp_path)
    return lambda name: define_study(CASES / f"config/{name}.yaml")


def test_configs_as_people_type_them(case):
    assert case("celsius").cell.temperature == 298.15
    assert case("dotted-key").config.fit.order == 2
    assert case("name-number").folder.name == "1.10"
    assert list(case("windows-path").inputs) == ["anode.thickness"]
    assert "1,5C is read as two values" in case("rates-comma").warnings[0]
    for name, message in (
        ("rates-space", "not one positive rate"),
        ("capacity-twice", "given twice"),
    ):
        with pytest.raises(CellchaosError, match=message):
            case(name)


def test_a_capacity_without_its_unit_is_warned_of(case):
    (warning,) = preview(case("capacity-no-unit")).warnings
    assert "12.6 mAh/cm² (72" in warning


def test_a_cell_in_the_wrong_unit_is_refused():
    with pytest.raises(CellchaosError, match=r"anode\.thickness: 80 m is no size"):
        paper_study(cell=CASES / "config/thickness-in-um.yaml")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"sample": 10}, "unknown key 'sample'. Did you mean 'samples'"),
        ({"fit": {"ordre": 2}}, "unknown key 'fit.ordre'. Did you mean 'order'"),
        ({"refine": {"targt": 0.1}}, "Did you mean 'target'"),
        ({"fit": {"method": "lasso"}}, "fit.method is 'lasso', but should be 'bpdn' or"),
        ({"fit": 3}, "fit is 3"),
        *(
            ({"rates": [1, bad]}, "rates: .* not one positive rate")
            for bad in (0, -1, "C/0", "", True)
        ),
        ({"rates": [1, "1C"]}, "1C is given twice"),
        ({"rates": []}, "at least one rate"),
        ({"samples": 10.5}, "samples is 10.5"),
        ({"name": "../up"}, "cannot name a folder"),
        ({"name": "a; b"}, "cannot name a folder"),
        ({"cell": "nowhere.yaml"}, "cell: there is no file nowhere.yaml"),
        ({"temperature": 25}, "temperature is 25.*kelvin"),
        ({"minimum_capacity": {2: 1}}, "2C is not among the rates"),
        ({"minimum_capacity": {1: "2 Ah"}}, "needs the cell's `area`"),
        ({"refine": {"max_samples": 10}}, "max_samples is below samples"),
        ({"fit": {"method": "least_squares"}}, "more samples than its 1,540 terms"),
        ({"fit": {"order": 6}}, "177,100 terms, and the limit is 20,000. Lower fit.order"),
        ({"validation_samples": 100_000, "points": 500}, "values per rate.*Lower points"),
        ({"validation_samples": 100_000, "rates": list(range(1, 11))}, "1,010,000 discharges"),
        ({"formation_loss": "5%"}, "start: as_built"),
        ({"target_yield": 0.99}, "Add `specs`"),
        ({"target_yield": 99}, "as in 99%"),
        ({"fit": {"basis": "adaptive", "method": "least_squares"}}, "needs the method bpdn"),
        ({"tests": {"2C": ["Rest for 1 s"]}}, "cannot name a test"),
        ({"tests": {"a": ["Rest"]}}, "tests.a.steps: the step 'Rest': it has no end"),
        ({"tests": {"a": {"steps": "Rest for 1 s", "soc": 1}}}, "unknown key 'tests.a.soc'"),
        ({"tests": {"a": ["Charge at 1 A for 1 s"]}}, "tests.a: .*needs the cell's `area`"),
        ({"samples": 90_000, "samples_per_job": 500}, "138,600,000 matrix entries"),
    ],
)
def test_a_bad_setting_is_named_with_its_cure(settings, message):
    with pytest.raises(CellchaosError, match=message):
        paper_study(**settings)


def test_an_error_names_the_file_that_holds_it(tmp_path):
    (tmp_path / "config.yaml").write_text("seed: -1\nsolver: {tolerance: 1e-5}")
    with pytest.raises(CellchaosError, match=r"config\.yaml: seed"):
        read_config(tmp_path / "config.yaml", {"mine.yaml": {"samples": 10}})
    with pytest.raises(CellchaosError, match=r"^mine\.yaml: samples"):
        read_config(tmp_path / "config.yaml", {"mine.yaml": {"seed": 1, "samples": 0}})
    assert (
        read_config(tmp_path / "config.yaml", {"mine.yaml": {"seed": 1}}).solver.tolerance == 1e-5
    )


@pytest.mark.parametrize(
    "path", sorted(REPOSITORY.glob("config/examples/*.yaml")), ids=lambda p: p.stem
)
def test_examples_are_valid_and_keep_their_results_apart(path, monkeypatch):
    monkeypatch.chdir(REPOSITORY)
    study = define_study(REPOSITORY / "config/config.yaml", overlays=[path])
    assert (study.config.name, study.warnings) == (path.stem, [])


def test_every_key_is_documented():
    manual = set(re.findall(r"`([\w.]+)`", (REPOSITORY / "config/README.md").read_text()))
    for key, value in Config(refine={}):
        nested = getattr(type(value), "model_fields", None)
        assert {f"{key}.{inner}" for inner in nested} <= manual if nested else key in manual


def test_draws_do_not_depend_on_how_they_are_batched_and_sets_are_independent():
    study = paper_study()
    training = study.draw("training", range(1000))
    np.testing.assert_array_equal(study.draw("training", range(250, 600)), training[250:600])
    correlation = np.corrcoef(np.hstack([training, study.draw("validation", range(1000))]).T)
    assert np.abs(correlation - np.eye(38)).max() < 0.15
    assert len(np.unique(training[:, 0])) == 1000


def test_new_batches_only_fill_the_gaps(tmp_path):
    for name in ("00000-00003.npz", "00012-00029.npz"):
        (tmp_path / name).touch()
    planned = [file[:-4] for file in plan_batches(tmp_path, 33, per_job=10)]
    assert planned == ["00000-00003", "00004-00009", "00010-00011", "00012-00029", "00030-00032"]
    assert len(plan_batches(tmp_path, 2, per_job=1)) == 1


@pytest.mark.parametrize(
    ("history", "expected"),
    [
        ([], (100, 2)),
        ([(100, 2, 0.005)], None),
        ([(100, 2, 0.1)], (200, 2)),
        ([(100, 2, 0.1), (200, 2, 0.05)], (400, 2)),
        ([(100, 2, 0.1), (200, 2, 0.098)], (200, 3)),
        ([(200, 2, 0.098), (200, 3, 0.097)], (400, 3)),
        ([(200, 2, 0.1), (400, 2, 0.05)], (500, 2)),
        ([(400, 2, 0.1), (500, 2, 0.05)], (500, 3)),
        ([(500, 3, 0.05)], None),
    ],
)
def test_refinement_adds_samples_until_they_stop_helping(history, expected):
    config = Config(samples=100, fit={"order": 2}, refine={"max_samples": 500, "max_order": 3})
    assert next_round(config, 19, [Round(*done) for done in history]) == expected
