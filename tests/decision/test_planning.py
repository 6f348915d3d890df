"""Yield, Cpk and the plan on a linear model with normal inputs, which has closed forms."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import binomtest, norm

from cellchaos.decision.passing import capability, pass_interval
from cellchaos.decision.planning import Planner
from cellchaos.decision.population import VIRTUAL_CELLS, Population
from cellchaos.uq.basis import Basis
from cellchaos.uq.dependence import JointLaw
from cellchaos.uq.distributions import Distribution
from cellchaos.uq.expansion import Expansion

SLOPES = np.array([3, 2, 1.5, 1, 0.3, 0])
STD = np.linalg.norm(SLOPES)
LAW = JointLaw((Distribution("normal", mean=5, std=2),) * 6, np.eye(6))
MODEL = Expansion(Basis.total_order(LAW.marginals, 1), np.r_[10, SLOPES][:, None])
CELLS = Population(LAW, LAW.spread_evenly(VIRTUAL_CELLS, 1), ["y"], MODEL)


def planner(low, high, costs):
    return Planner(CELLS, np.array([[low], [high]]), np.array(costs, float))


def test_yield_and_cpk():
    plan, summary = planner(4, 15, [1] * 6), CELLS.summary("y")
    assert plan.yield_of(plan.nothing) == pytest.approx(
        norm.cdf(5 / STD) - norm.cdf(-6 / STD), abs=0.002
    )
    assert capability(summary["mean"], summary["std"], (4, 15)) == pytest.approx(5 / (3 * STD))
    assert capability(summary["mean"], summary["std"], (11, np.inf)) == pytest.approx(
        -1 / (3 * STD)
    )


@pytest.mark.parametrize(
    ("low", "high", "target", "costs"),
    [
        (4, 16, 0.99, [1] * 6),
        (4, np.inf, 0.99, [10, 1, 3, 0.2, 5, 1]),
        (2, np.inf, 0.999, [5e4, 1e4, np.nan, 1e3, 1e4, 1]),
        (9, np.inf, 0.7, [1, 2, 1, 2, 1, 2]),
    ],
)
def test_the_plan_costs_what_the_optimum_does(low, high, target, costs):
    plan, free = planner(low, high, costs), np.isfinite(costs)
    prices = np.nan_to_num(costs) / np.nanmax(costs)
    allowed = (10 - low) / norm.ppf((1 + target) / 2 if high < np.inf else target)
    # In the efforts this is convex, so the exact standard deviation gives the optimum.
    best = minimize(
        lambda u: prices @ u,
        2.0 * free,
        bounds=[(0, 3 * is_free) for is_free in free],
        constraints={"type": "ineq", "fun": lambda u: allowed - np.linalg.norm(SLOPES / (1 + u))},
        tol=1e-10,
    )
    effort = plan.cheapest(target)
    assert plan.yield_of(effort) >= target
    assert plan.cost(effort) == pytest.approx(best.fun * np.nanmax(costs), rel=0.05)
    assert not effort[~free].any()
    assert effort[-1] == 0


def test_tightening_is_no_cure_for_a_mean_outside_the_limits():
    plan = planner(11, np.inf, [1] * 6)
    assert plan.yield_of(plan.utmost) == pytest.approx(norm.cdf(-1 / STD), abs=0.002)
    assert not planner(0, 20, [1] * 6).cheapest(0.95).any()


def test_the_interval_widens_by_the_surrogates_mistakes():
    virtual, predicted = np.linspace(0, 1, 10**6)[:, None], np.linspace(0, 1, 1000)[:, None]
    # The surrogate is too hopeful by 0.1, so that a tenth of all cells are wrongly passed.
    rate, low, high = pass_interval(virtual, predicted, predicted - 0.1, (0.3, np.inf))
    assert rate == pytest.approx(0.7, abs=1e-5)
    assert low == pytest.approx(0.7 - binomtest(100, 1000).proportion_ci().high, abs=0.001)
    assert high == pytest.approx(0.7 + binomtest(0, 1000).proportion_ci().high, abs=0.001)
    assert pass_interval(virtual, predicted, predicted + 0.1, (0.3, np.inf))[2] > 0.8
    assert pass_interval(virtual, predicted, predicted * np.nan, (0.3, np.inf))[1:] == (0, 1)
