"""Lines whose true spreads the study is not told, on a linear model with a closed-form yield."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal
from support import study_of

from cellchaos.config.tested_cells import read_tested
from cellchaos.decision.allocation import planner_near
from cellchaos.decision.design_space import DesignSpace
from cellchaos.decision.importance_sampling import ImportanceSampler
from cellchaos.decision.yield_estimate import YieldEstimator
from cellchaos.line.inference import Posterior
from cellchaos.line.line_tables import end_of_line_table, spreads_table
from cellchaos.line.lines import Plan
from cellchaos.line.metric_surrogate import MetricSurrogate
from cellchaos.line.posterior_lines import with_end_of_line
from cellchaos.line.prior_lines import lines_from_inputs
from cellchaos.study.direct import Simulated
from cellchaos.uq.expansion import Expansion

NAMES = ["anode.loading", "anode.rate_constant", "cathode.loading", "cathode.particle_radius"]
INPUTS = "name,distribution,std\n" + "".join(f"{name},normal,1%\n" for name in NAMES)
METRICS = ["rated.capacity", "pulse.resistance"]
TESTS = {
    "rated": {"steps": "Discharge at 1C until 3 V"},
    "pulse": {"steps": "Discharge at 1C for 10 s"},
}
NOMINAL = np.array([10.0, 0.008])
# What one guessed standard deviation of each input does to each metric.
SLOPES = np.array([[-0.01, 0.0, 0.1, -0.01], [-2e-5, -5e-5, -1e-5, 4e-5]])


class HiddenLine:
    def __init__(self, seed, **given):
        self.rng = rng = np.random.default_rng(seed)
        self.factors = np.exp(rng.normal(0, 0.45, 4))
        self.means = NOMINAL * rng.normal(1, [0.02, 0.1])
        self.unexplained = np.linalg.norm(SLOPES, axis=1) * rng.uniform(0.05, 0.7, 2)
        self.between = np.zeros(2)
        self.gauge = np.zeros(2)
        vars(self).update(given)
        stds = np.sqrt(self.covariance(np.ones(4)).diagonal())
        self.limits = self.means + stds * np.array([[-1.7, -np.inf], [2.0, 2.0]])

    def covariance(self, tightened):
        scaled = SLOPES * self.factors * tightened
        return scaled @ scaled.T + np.diag(self.unexplained**2 + self.between**2 + self.gauge**2)

    def true_yield(self, tightened):
        stds = np.sqrt(self.covariance(tightened).diagonal())
        distribution = multivariate_normal(cov=self.covariance(tightened) / np.outer(stds, stds))
        low, high = ((self.limits - self.means) / stds).clip(-9, 9)
        return distribution.cdf(high, lower_limit=low)

    def table(self, count, lots=1):
        causes = self.factors * self.rng.standard_normal((count, 4))
        lot = np.arange(count) % lots
        values = self.means + causes @ SLOPES.T + self.rng.normal(0, self.between, (lots, 2))[lot]
        values += self.rng.normal(0, np.hypot(self.unexplained, self.gauge), (count, 2))
        weight = 20 * (1 + 0.01 * causes[:, 2])
        return pd.DataFrame({"C": values[:, 0], "R": values[:, 1], "W": weight, "Lot": lot})


def learn(folder, hidden, table, columns=None, **more):
    table.to_csv(folder / "tested.csv", index=False)
    columns = dict(zip(METRICS, ({"column": "C"}, {"column": "R"}), strict=True)) | (columns or {})
    (low, _), high = hidden.limits.tolist()
    specs = dict(zip(METRICS, ({"min": low, "max": high[0]}, {"max": high[1]}), strict=True))
    tested = {"file": folder / "tested.csv", "columns": columns} | more
    study = study_of(folder, INPUTS, rates=[], tests=TESTS, specs=specs, end_of_line=tested)
    model = Expansion(study.basis(1), np.zeros((5, 2)))
    model.coefficients[:] = np.vstack([NOMINAL, model.basis.degrees[1:] @ SLOPES.T])
    response = MetricSurrogate.of(METRICS, model, np.zeros(2))
    tested = read_tested(study.config, study.cell, study.rows)
    possible, learned = with_end_of_line(study, tested, response, lines_from_inputs(study, 2))
    judge = ImportanceSampler(
        response, METRICS, hidden.limits, possible.middle.causes, study.random("cells")
    )

    def simulate(cells):
        return Simulated(model.predict(cells), np.zeros((len(cells), 2), bool))

    return (
        study,
        Posterior(possible, response, learned),
        YieldEstimator(judge, possible, simulate, None, 0.5, 1),
    )


def plan_for(study, assessor, today, target):
    options = DesignSpace([row.adjustments for row in study.rows.values()])
    planner = planner_near(assessor, options, today)
    return options.plan(planner.cheapest(min(target, planner.yield_of(planner.max_yield) - 0.003)))


def trial(folder, seed):
    hidden = HiddenLine(seed)
    study, drawn, assessor = learn(folder, hidden, hidden.table(400))
    today = assessor.assess(Plan.nothing(4))
    planned = assessor.assess(plan_for(study, assessor, today, 0.99))
    spreads = spreads_table(study, drawn)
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
    study, drawn, assessor = learn(tmp_path, hidden, table, columns, lot="Lot")
    rows = end_of_line_table(study, drawn)
    variances = hidden.covariance(np.ones(4)).diagonal()
    assert rows["defects"].tolist() == [15, 0]
    np.testing.assert_allclose(rows["gauge"], hidden.gauge**2 / variances, atol=0.01)
    np.testing.assert_allclose(rows["between_lots"], hidden.between**2 / variances, atol=0.07)
    assert (np.abs(rows["offset"] - hidden.means + NOMINAL) < 0.2 * np.sqrt(variances)).all()
    spreads = spreads_table(study, drawn)
    assert spreads["std"][2] == pytest.approx(0.018, rel=0.04)
    assert spreads["learned"].tolist() == [False, False, True, False]
    low, high = np.quantile(assessor.assess(Plan.nothing(4)).yields, [0.025, 0.975])
    assert low < (1 - 15 / 3000) * hidden.true_yield(np.ones(4)) < high


def test_a_line_with_bad_welds_is_not_told_to_tighten_its_coater(tmp_path):
    hidden = HiddenLine(2, factors=np.ones(4), unexplained=np.array([0.01, 5e-4]))
    hidden.limits[:, 0] = hidden.means[0] + np.array([-1, 1])
    study, drawn, assessor = learn(tmp_path, hidden, hidden.table(400))
    assert end_of_line_table(study, drawn)["unexplained"][1] > 0.85
    today = assessor.assess(Plan.nothing(4))
    planned = assessor.assess(plan_for(study, assessor, today, 0.999))
    assert planned.plan.factors[[0, 2]].tolist() == [1, 1]
    assert planned.level < 0.99
