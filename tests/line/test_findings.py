"""What a whole study says of made-up tables of resistances, whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal, norm
from support import run_in_process, study_of

from cellchaos.cli.check import describe
from cellchaos.decision.uncertainty_budget import _widths
from cellchaos.report.sentences.cautions import cautions
from cellchaos.report.sentences.tested_findings import findings
from cellchaos.uq.sampling import stratified_normals

INPUTS = """name,distribution,std,guessed,cost_to_halve
anode.rate_constant,lognormal,3%,yes,10
cathode.rate_constant,lognormal,3%,yes,
"""
MEAN = 0.008  # Ω
STD = 0.0001
CELLS = 4000


def learn(folder, table, columns, inputs=INPUTS, **settings):
    table.to_csv(folder / "tested.csv", index=False)
    study = study_of(
        folder,
        inputs,
        rates=[],
        tests={"pulse": {"steps": "Discharge at 1C for 10 s", "state_of_charge": 0.5}},
        specs={"pulse.resistance": {"max": MEAN + 1.3 * STD}},
        end_of_line={"file": folder / "tested.csv", "columns": columns},
        samples=40,
        validation_samples=40,
        **settings,
    )
    return run_in_process(study)


def test_a_gauge_rejects_and_passes_as_two_normal_laws_do(tmp_path):
    gauge = 0.4 * STD
    shown = np.hypot(STD, gauge)
    table = pd.DataFrame({"R": norm.ppf((np.arange(CELLS) + 0.5) / CELLS, MEAN, shown)})
    tables = learn(tmp_path, table, {"pulse.resistance": {"column": "R", "gauge": gauge}})
    both = multivariate_normal(cov=[[1, STD / shown], [STD / shown, 1]])
    is_good = norm.cdf(1.3)
    passes = norm.cdf(1.3 * STD / shown)
    is_good_and_passes = both.cdf([1.3, 1.3 * STD / shown])
    today = tables("yield", case="today").iloc[0]
    assert today["predicted"] == pytest.approx(passes, abs=0.005)
    assert today["good_rejected"] == pytest.approx(is_good - is_good_and_passes, rel=0.1)
    assert today["bad_passed"] == pytest.approx(passes - is_good_and_passes, rel=0.1)


def test_two_causes_that_look_alike_are_named_until_one_is_measured(tmp_path, pouch):
    rng = np.random.default_rng(0)
    anode, cathode = rng.standard_normal((2, CELLS))
    table = pd.DataFrame({"R": MEAN - STD * (0.9 * anode + 0.44 * cathode)})
    columns = {"pulse.resistance": {"column": "R"}}
    said = " ".join(findings(learn(tmp_path, table, columns, target_yield=0.97)))
    assert "cannot tell anode rate constant from cathode rate constant" in said
    assert "Next, measure" in said

    table["K"] = pouch.anode.rate_constant * np.exp(0.05 * anode)
    columns["anode.rate_constant"] = {"column": "K"}
    said = " ".join(findings(learn(tmp_path, table, columns, target_yield=0.97)))
    assert "learns the spread of anode rate constant" in said
    assert "cannot tell anode" not in said


def test_a_confidence_buys_a_surer_plan_and_an_idle_spread_is_widened(tmp_path):
    inputs = "name,distribution,std,guessed,cost_to_halve,may_widen\n"
    inputs += "anode.rate_constant,lognormal,5%,yes,10,\nseparator.thickness,normal,0.1%,no,10,2"
    table = pd.DataFrame({"R": norm.ppf((np.arange(30) + 0.5) / 30, MEAN, STD)})
    plans = []
    for confidence in ("50%", "80%"):
        settings = {"target_yield": 0.93, "confidence": confidence}
        tables = learn(tmp_path, table, {"pulse.resistance": {"column": "R"}}, inputs, **settings)
        assert tables("plan", input="separator.thickness")["factor"].item() == 2
        plans.append(tables("yield", case="planned").iloc[0])
    assert [plan["chance"] for plan in plans] == pytest.approx([0.5, 0.8], abs=0.08)
    assert plans[1]["cost"] > plans[0]["cost"]


def test_check_gives_the_warning_of_the_run_and_counts_the_lots(tmp_path):
    resistances = 1.3 * MEAN + STD * np.random.default_rng(0).standard_normal(60)
    pd.DataFrame({"R": resistances, "Lot": np.arange(60) % 4}).to_csv(
        tmp_path / "t.csv", index=False
    )
    tested = {"file": tmp_path / "t.csv", "columns": {"pulse.resistance": "R"}, "lot": "Lot"}
    tests = {"pulse": {"steps": "Discharge at 1C for 10 s", "state_of_charge": 0.5}}
    settings = {"rates": [], "tests": tests, "samples": 20, "validation_samples": 20}
    study = study_of(tmp_path, INPUTS, end_of_line=tested, **settings)
    (warning,) = cautions(run_in_process(study))
    assert "differ from the model in pulse.resistance by +1.3 mΩ" in warning
    assert warning.partition(" (")[0] in describe(study)
    assert "60 cells of 4 lots" in describe(study)


def test_the_np_ratio_can_be_measured_without_a_spec(tmp_path):
    pd.DataFrame({"NP": np.random.default_rng(0).normal(1.2, 0.02, 50)}).to_csv(tmp_path / "t.csv")
    tested = {"file": tmp_path / "t.csv", "columns": {"np_ratio": "NP"}}
    inputs = "name,distribution,std\nanode.loading,normal,1%"
    study = study_of(tmp_path, inputs, end_of_line=tested, samples=20, validation_samples=20)
    assert run_in_process(study).metrics["np_ratio"].mean == pytest.approx(1.2, abs=0.01)


def test_an_unknown_that_fails_whole_lines_hides_no_other():
    first, second, idle = stratified_normals(np.random.default_rng(0), 256, 3).T
    rates = norm.cdf([0.9 + 0.1 * first, 5 + 5 * second])
    widths = _widths(
        [x[:, None] for x in (first, second, idle)], np.vstack([rates.prod(0), rates]).T
    )
    exact = [np.ptp(norm.cdf([0.9 - 0.196, 0.9 + 0.196])), norm.cdf(0.9), 0]
    assert widths == pytest.approx(exact, rel=0.1, abs=0.005)
