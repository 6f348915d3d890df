"""Lines whose true spreads the study is not told, on a linear model with a closed-form yield."""

from functools import partial

import numpy as np
import pytest
from linear_line import NOMINAL, HiddenLine, learn

from cellchaos.decision.allocation import Allocator
from cellchaos.decision.design_space import DesignSpace
from cellchaos.line.line_tables import measured_rows, spread_rows
from cellchaos.line.lines import Plan
from cellchaos.study.row_files import as_frame
from cellchaos.study.schema import MeasuredRow, SpreadRow


def plan_for(study, estimator, today, target):
    space = DesignSpace([row.adjustments for row in study.rows.values()])
    return Allocator(estimator, space, target).allocate(today, 0.5).estimate


def trial(folder, seed):
    hidden = HiddenLine(seed)
    study, posterior, estimator = learn(folder, hidden, hidden.table(400))
    today = estimator.estimate(Plan.nothing(4))
    planned = plan_for(study, estimator, today, 0.99)
    spreads = as_frame(SpreadRow, spread_rows(study, posterior))
    held = list((hidden.factors * spreads["given"]).between(spreads["low"], spreads["high"]))
    for case in (today, planned):
        low, high = np.quantile(case.yields, [0.025, 0.975])
        held.append(low <= hidden.true_yield(case.plan.factors) <= high)
    return held, np.ptp(np.quantile(today.yields, [0.025, 0.975])), list(spreads["learned"])


@pytest.mark.trials
def test_the_intervals_hold_the_truth_on_a_hundred_hidden_lines(tmp_path):
    held, widths, learned = map(
        np.array, zip(*map(partial(trial, tmp_path), range(100)), strict=True)
    )
    print(
        "spreads, today, planned:",
        held.sum(axis=0),
        "widest:",
        widths.max(),
        "learned:",
        learned.sum(axis=0),
    )
    assert (held.sum(axis=0) >= 90).all()
    assert widths.max() < 0.1


def test_lots_gauge_defects_and_a_weighed_input_are_told_apart(tmp_path):
    given = {
        "between": np.array([0, 1e-4]),
        "gauge": np.array([0.05, 0]),
        "factors": np.array([1, 1, 1.8, 1]),
    }
    hidden = HiddenLine(1, unexplained=np.array([0.01, 2e-5]), **given)
    table = hidden.table(3000, lots=100)
    table.loc[:14, "C"] -= 3
    table.loc[400:, "W"] = np.nan
    columns = {"rated.capacity": {"column": "C", "gauge": "50 mAh"}}
    columns["cathode.loading"] = {"column": "W", "unit": "mg/cm²"}
    study, posterior, estimator = learn(tmp_path, hidden, table, columns, lot="Lot")
    rows = as_frame(MeasuredRow, measured_rows(study, posterior))
    variances = hidden.covariance(np.ones(4)).diagonal()
    assert rows["defects"].tolist() == [15, 0]
    np.testing.assert_allclose(rows["gauge"], hidden.gauge**2 / variances, atol=0.01)
    np.testing.assert_allclose(rows["between_lots"], hidden.between**2 / variances, atol=0.07)
    assert (np.abs(rows["offset"] - hidden.means + NOMINAL) < 0.2 * np.sqrt(variances)).all()
    spreads = as_frame(SpreadRow, spread_rows(study, posterior))
    assert spreads["std"][2] == pytest.approx(0.018, rel=0.04)
    assert spreads["learned"].tolist() == [False, False, True, False]
    low, high = np.quantile(estimator.estimate(Plan.nothing(4)).yields, [0.025, 0.975])
    assert low < (1 - 15 / 3000) * hidden.true_yield(np.ones(4)) < high


def test_a_line_with_bad_welds_is_not_told_to_tighten_its_coater(tmp_path):
    hidden = HiddenLine(2, factors=np.ones(4), unexplained=np.array([0.01, 5e-4]))
    hidden.limits[:, 0] = hidden.means[0] + np.array([-1, 1])
    study, posterior, estimator = learn(tmp_path, hidden, hidden.table(400))
    assert as_frame(MeasuredRow, measured_rows(study, posterior))["unexplained"][1] > 0.85
    today = estimator.estimate(Plan.nothing(4))
    planned = plan_for(study, estimator, today, 0.999)
    assert planned.plan.factors[[0, 2]].tolist() == [1, 1]
    assert planned.predicted < 0.99
