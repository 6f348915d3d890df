"""Yield, Cpk and the plan on a linear model with normal inputs, which has closed forms."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import norm

from cellchaos.config.adjustments import Adjustments
from cellchaos.decision.allocation import find_plan
from cellchaos.decision.capability import capability, specs_table
from cellchaos.decision.design_space import DesignSpace
from cellchaos.decision.importance_sampling import ImportanceSampler
from cellchaos.decision.optimiser import Planner
from cellchaos.decision.yield_estimate import YieldEstimator
from cellchaos.line.lines import Line, Plan, PossibleLines
from cellchaos.line.metric_surrogate import MetricSurrogate
from cellchaos.study.direct import Simulated
from cellchaos.uq.basis import Basis
from cellchaos.uq.dependence import JointDistribution
from cellchaos.uq.distributions import Distribution
from cellchaos.uq.expansion import Expansion

SLOPES = np.array([3, 2, 1.5, 1, 0.3, 0])
STD = np.linalg.norm(SLOPES)
LAW = JointDistribution((Distribution("normal", mean=5, std=2),) * 6, np.eye(6))
MODEL = Expansion(Basis.total_order(LAW.marginals, 1), np.r_[10, SLOPES][:, None])
NOTHING = Plan.nothing(6)


def line(factor=1.0, distribution=LAW):
    values = distribution.means[:, None] + factor * (
        distribution.tabled() - distribution.means[:, None]
    )
    return Line(
        values,
        distribution.correlation,
        np.zeros(1),
        np.zeros((1, 0)),
        np.zeros((1, 0)),
        np.zeros(2),
    )


def judge(low, high, error=0.0):
    response = MetricSurrogate.of(["y"], MODEL, np.array([error]))
    return ImportanceSampler(
        response, ["y"], np.array([[low], [high]]), 6, np.random.default_rng(1)
    )


def planner(low, high, levers):
    own = judge(low, high)
    options = DesignSpace(
        [each if isinstance(each, Adjustments) else Adjustments(each) for each in levers]
    )
    return Planner(own, own.cells(line(), NOTHING, 2**14), options), options


def assessor(low, high, lines=None, bias=0.0, confidence=0.5):
    """The true model lies `bias` above the fit."""

    def simulate(cells):
        return Simulated(MODEL.predict(cells) + bias, np.zeros((len(cells), 1), bool))

    lines = lines or [line()]
    possible = PossibleLines(lines[len(lines) // 2], lines, [])
    return YieldEstimator(judge(low, high, abs(bias)), possible, simulate, None, confidence, 1)


def test_yield_cpk_ppm_and_room():
    own = assessor(2, 16)
    today = own.assess(NOTHING)
    below, above = norm.cdf(-8 / STD), norm.cdf(-6 / STD)
    assert today.level == pytest.approx(1 - below - above, abs=0.002)
    row = specs_table(own.judge, today, today).iloc[0]
    assert [row["ppm_below"], row["ppm_above"]] == pytest.approx(
        [1e6 * below, 1e6 * above], rel=0.03
    )
    moved = row["room_sign"] * row["room"]
    assert np.diff(norm.cdf([2, 16], 10 + moved, STD)) == pytest.approx(
        today.level - 0.01, abs=0.001
    )
    assert capability(10, STD, (4, 15)) == pytest.approx(5 / (3 * STD))
    assert capability(10, STD, (11, np.inf)) == pytest.approx(-1 / (3 * STD))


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
    plan, options = planner(low, high, costs)
    free = np.isfinite(costs)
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
    settings = plan.cheapest(target)
    factors = options.plan(settings).factors
    assert np.linalg.norm(SLOPES * factors) == pytest.approx(allowed, rel=0.02)
    assert options.cost(settings) == pytest.approx(best.fun * np.nanmax(costs), rel=0.05)
    assert (factors[~free] == 1).all()
    assert factors[-1] == 1


def test_tightening_is_no_cure_for_a_mean_outside_the_limits():
    plan, _ = planner(11, np.inf, [1] * 6)
    assert plan.yield_of(plan.max_yield) == pytest.approx(norm.cdf(-1 / STD), abs=0.002)
    assert not planner(0, 20, [1] * 6)[0].cheapest(0.95).any()


def test_a_free_move_centres_the_mean_before_anything_is_bought():
    plan, options = planner(7, 31, [Adjustments(1, 10, 10), *[1] * 5])
    settings = plan.cheapest(0.99)
    assert options.cost(settings) == 0
    assert options.plan(settings).shifts[0] * SLOPES[0] / 2 == pytest.approx(9, abs=0.4)


def test_more_of_a_plan_leaves_a_centred_mean_and_idle_inputs_alone():
    plan, options = planner(21, 39, [Adjustments(1, 30, 30, 0.1), *[1] * 5])
    settings = plan.cheapest(0.99)
    more = plan.scaled(settings, 0.994)
    assert plan.yield_of(more) >= 0.994
    assert options.plan(more).factors[-2:].tolist() == [1, 1]
    assert options.cost(more) == pytest.approx(options.cost(plan.cheapest(0.994)), rel=0.1)


def test_a_spread_that_does_not_matter_is_widened_for_a_saving():
    plan, options = planner(-2, 22, [*[1] * 5, Adjustments(40, may_widen=2)])
    settings = plan.cheapest(0.99)
    assert (options.plan(settings).factors[-1], options.cost(settings)) == (2, pytest.approx(-20))


@pytest.mark.parametrize("target", [0.99, 0.9999])
def test_a_plan_from_a_biased_fit_is_mended_until_the_true_model_reaches_the_target(target):
    own = assessor(4, np.inf, bias=-0.3)
    found = find_plan(own, DesignSpace([Adjustments()] * 6), own.assess(NOTHING), target)
    failing = norm.cdf(4, 9.7, np.linalg.norm(SLOPES * found.assessment.plan.factors))
    assert failing == pytest.approx(1 - target, rel=0.2)
    assert 1 - found.assessment.level == pytest.approx(failing, rel=0.15)


def test_with_a_confidence_the_plan_holds_on_that_share_of_the_lines():
    factors = np.exp(0.15 * norm.ppf((np.arange(256) + 0.5) / 256))
    own = assessor(4, np.inf, list(map(line, factors)), confidence=0.9)
    plan = find_plan(
        own, DesignSpace([Adjustments()] * 6), own.assess(NOTHING), 0.99
    ).assessment.plan
    true = norm.cdf(6 / (factors * np.linalg.norm(SLOPES * plan.factors)))
    assert np.mean(true >= 0.99) == pytest.approx(0.9, abs=0.03)


def test_tightening_a_skewed_input_keeps_its_mean():
    skewed = JointDistribution((Distribution("lognormal", mean=5, std=2),) * 6, np.eye(6))
    cells = judge(0, 1).cells(line(distribution=skewed), NOTHING, 2**14)
    inputs = cells.inputs(Plan(np.full(6, 0.25), np.zeros(6)))
    np.testing.assert_allclose(cells.weights @ inputs, 5, rtol=0.002)
