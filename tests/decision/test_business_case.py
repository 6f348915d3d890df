"""The business case of simulated cells, against a grid search and against arithmetic."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm
from support import POUCH, direct, run_in_process, study_of

from cellchaos.report.sentences.actions import actions
from cellchaos.report.sentences.verdict import headline

pytestmark = pytest.mark.filterwarnings("ignore")
HEADING = "name,distribution,std,cost_to_halve (kEUR),may_move,material_cost (EUR)\n"
INPUTS = HEADING + "cathode.loading,normal,1.5%,150,4%,5\nformation_loss,normal,6%,40,,\n"
LIMITS = (10.05, 10.7)
QUICK = {"rates": [], "start": "as_built", "samples": 30, "validation_samples": 30}
QUICK |= {"tests": {"rated": {"steps": "Discharge at C/3 until 2.8 V"}}, "fit": {"order": 2}}
SPECS = {"rated.capacity": dict(zip(("min", "max"), LIMITS, strict=True))}


def grid(study, cells_per_year):
    """The net saving of every plan, from a capacity that is linear in the two inputs."""
    middle = study.distribution.means
    stds = np.array([each.moments()[1] for each in study.inputs.values()])
    cells = np.vstack([middle, middle + np.diag(stds), middle - np.diag(stds)])
    capacities = direct(study, "rated", cells)["rated.capacity"].to_numpy()
    slopes = (capacities[1:3] - capacities[3:]) / 2
    efforts = np.linspace(0, 3, 61)
    of_loading, of_loss, shift = np.array(
        list(product(efforts, efforts, np.arange(-40, 41) / 1e3))
    ).T
    std = np.hypot(slopes[0] / (1 + of_loading), slopes[1] / (1 + of_loss))
    mean = capacities[0] + slopes[0] * shift / 0.015
    yields = norm.cdf(LIMITS[1], mean, std) - norm.cdf(LIMITS[0], mean, std)
    investment = 150 * of_loading + 40 * of_loss
    today = yields[(investment == 0) & (shift == 0)]
    saving = cells_per_year * (9 * (yields - today) - 5 * shift) / 1000
    return pd.DataFrame({"yield": yields, "investment": investment, "net": 3 * saving - investment})


@pytest.mark.parametrize("cells_per_year", [20_000, 300_000, 5_000_000])
def test_the_best_plan_is_that_of_a_grid_search(tmp_path, cells_per_year):
    economics = {"cells_per_year": cells_per_year, "scrap_cost": 9, "years": 3}
    study = study_of(tmp_path, INPUTS, specs=SPECS, economics=economics, **QUICK)
    tables = run_in_process(study)
    cases = tables.cases
    plans = grid(study, cells_per_year)
    best = plans.loc[plans["net"].idxmax()]
    assert cases["best"].net_saving == pytest.approx(best["net"], rel=0.01)
    assert cases["best"].investment == pytest.approx(best["investment"], rel=0.1, abs=3)
    assert cases["best"].yield_ == pytest.approx(best["yield"], abs=0.004)
    free = plans.query("investment == 0")["net"].max()
    assert cases["no_investment"].net_saving == pytest.approx(free, rel=0.015)
    assert cases["best"].payback_years == pytest.approx(
        cases["best"].investment / cases["best"].saving_per_year
    )
    # With no target, it is the plan.
    assert tables("plan")["cost"].sum() == pytest.approx(cases["best"].investment)
    orders = [action.order for action in actions(tables)]
    assert ("Do not invest." in orders) == (best["investment"] == 0)


def test_a_plan_for_a_target_counts_its_material(tmp_path):
    economics = {"cells_per_year": 2_000_000, "scrap_cost": 9, "years": 3}
    specs = {"rated.capacity": {"min": 9.95}}
    shifts = []
    # The target is beyond what the cathode that pays for itself would reach.
    for more in ({}, {"economics": economics}):
        study = study_of(tmp_path, INPUTS, specs=specs, target_yield=0.999, **QUICK, **more)
        shifts.append(run_in_process(study)("plan", input="cathode.loading")["shift"].item())
    # 1% more cathode costs 300 kEUR in three years, and halving its spread half of that.
    assert shifts[0] > 0.015
    assert shifts[1] < 0.005


def calibrated(folder, lithium):
    """Its lithium, and so its capacity, is known within this standard deviation."""
    doubt = f"{{lithium: [{lithium}, 0], anode.rate_constant: [0, 0.3]}}"
    text = POUCH.read_text("utf-8") + f"calibration: {{summary: Made up., doubt: {doubt}}}"
    (folder / "cell.yaml").write_text(text, "utf-8")
    return folder / "cell.yaml"


def test_with_nothing_measured_no_yield_is_given(tmp_path):
    asked = {"cell": calibrated(tmp_path, 0.02), "specs": SPECS, "target_yield": 0.99}
    tables = run_in_process(study_of(tmp_path, INPUTS, **QUICK, **asked), True, draws=False)
    row = tables.metrics["rated.capacity"]
    assert row.status == "unverified"
    std = tables.posterior.moments.mean_shifts[:, 0].std()
    assert row.mean_high - row.mean_low == pytest.approx(2 * 1.96 * std, rel=0.1)
    assert row.chance == pytest.approx(np.diff(norm.cdf(LIMITS, row.mean, std)).item(), abs=0.03)
    assert tables("yield")["verified"].isna().all()
    assert tables("business_case").empty
    assert headline(tables) == "No yield can be given yet"
    assert [action.order for action in actions(tables)] == ["Verify the capacity."]
    assert "% of cells pass" not in (tables.study.folder / "findings.txt").read_text("utf-8")


def with_table(folder, **columns):
    rng = np.random.default_rng(0)
    table = {"C": rng.normal(10.35, 0.1, 300), "dOCV": rng.lognormal(0, 0.5, 300)}
    pd.DataFrame(table).to_csv(folder / "tested.csv", index=False)
    columns["rated.capacity"] = {"column": "C"}
    return table, {"file": folder / "tested.csv", "columns": columns}


def test_no_plan_saves_material_at_the_cost_of_an_unverified_margin(tmp_path):
    inputs = INPUTS + "anode.loading,normal,1%,90,3%,2\n"
    charge = {"state_of_charge": 0.1, "steps": "Charge at 1.5C until 4.2 V"}
    asked = QUICK | {
        "tests": QUICK["tests"] | {"charge": charge},
        "end_of_line": with_table(tmp_path)[1],
    }
    asked |= {"cell": calibrated(tmp_path, 0.002)}
    asked["economics"] = {"cells_per_year": 1_000_000, "scrap_cost": 9}
    alone = run_in_process(study_of(tmp_path, inputs, specs=SPECS, **asked))
    assert alone("case_plans", case="best", input="anode.loading")["shift"].item() < -0.02
    today = alone.cases["today"]
    limit = alone.metrics["charge.plating_margin"].mean - 0.004
    specs = SPECS | {"charge.plating_margin": {"min": limit}}
    tables = run_in_process(study_of(tmp_path, inputs, specs=specs, **asked))
    assert [row.metric for row in tables.unverified] == ["charge.plating_margin"]
    assert tables.cases["today"].yield_ == today.yield_
    assert tables("plan", input="anode.loading")["shift"].item() > -0.005
    assert tables.margin("charge.plating_margin", "today").margin == pytest.approx(0.004)


@pytest.mark.parametrize("others", [{}, SPECS])
def test_a_column_that_the_model_lacks_counts_in_the_yield(tmp_path, others):
    table, settings = with_table(tmp_path, drop={"column": "dOCV", "unit": "mV", "modelled": "no"})
    asked = {"specs": {"drop": {"max": "0.002 V"}} | others, "end_of_line": settings}
    study = study_of(tmp_path, INPUTS, target_yield=0.99, **asked, **QUICK)
    tables = run_in_process(study, with_report=True, draws=False)
    passing = np.mean(table["dOCV"] <= 2)  # a normal distribution would give 3 points more
    row = tables.metrics["drop"]
    assert (row.status, row.unit) == ("measured", "V")
    assert row.pass_rate == pytest.approx(passing, abs=0.002)
    assert row.ppm_above == pytest.approx(1e6 * (1 - row.pass_rate))
    today, planned = tables.yields
    assert [today.predicted, planned.predicted] == pytest.approx([passing] * 2, abs=0.006)
    assert today.high - today.low == pytest.approx(
        3.92 * np.sqrt(passing * (1 - passing) / 300), rel=0.1
    )
    assert "fail on drop, which the model lacks" in actions(tables)[-1].reason
