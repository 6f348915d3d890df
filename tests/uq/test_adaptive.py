"""The adaptive basis, logarithmic inputs, and the intervals of the indices."""

import cvxpy as cp
import numpy as np
import pytest
from support import CASES

from cellchaos.config.config_sections import FitSettings
from cellchaos.study.fitting import fit_groups
from cellchaos.uq.adaptive import starting_basis
from cellchaos.uq.basis import Basis
from cellchaos.uq.bpdn import solve_bpdn
from cellchaos.uq.dependence import JointDistribution
from cellchaos.uq.distributions import Distribution
from cellchaos.uq.measured_distribution import Sample

ADAPTIVE, UNIFORM = FitSettings(basis="adaptive"), Distribution("uniform", -1, 1)


def draw(distributions, count, seed):
    shares = np.random.default_rng(seed).random((count, len(distributions)))
    return JointDistribution(tuple(distributions), np.eye(len(distributions))).from_shares(shares)


def test_finds_terms_of_high_order_among_forty_inputs():
    def function(x):
        return (x[:, 0] ** 7 + 2 * x[:, 3] ** 4 * x[:, 17] ** 3 + 0.3 * x[:, 39] ** 6)[:, None]

    distributions = [UNIFORM] * 40
    x, new = draw(distributions, 500, 1), draw(distributions, 2000, 2)
    adaptive, total = (
        fit_groups(basis, x, [function(x)], settings).expansion
        for basis, settings in (
            (starting_basis(distributions), ADAPTIVE),
            (Basis.total_order(distributions, 2), FitSettings()),
        )
    )
    assert np.std(adaptive.predict(new) - function(new)) < 0.01 * function(new).std()
    assert np.std(total.predict(new) - function(new)) > 0.3 * function(new).std()


def test_fits_inputs_that_are_known_from_a_few_measurements():
    distributions = [Sample.of(np.array(x)).distribution() for x in ((1.9, 2.0, 2.2), (1.0, 1.1))]
    x = draw(distributions, 60, 3)
    y = np.exp(x[:, :1] * x[:, 1:] / 4)
    fit = fit_groups(starting_basis(distributions), x, [y], ADAPTIVE).expansion
    np.testing.assert_allclose(fit.predict(x), y, rtol=1e-3)


@pytest.mark.parametrize(
    "distribution",
    [
        Distribution("lognormal", mean=1, std=1.5),
        Distribution("gamma", mean=1, std=0.7),
        Distribution("uniform", 0.02, 2),
    ],
    ids=lambda distribution: distribution.family,
)
def test_a_wide_input_gives_the_right_spread_and_tail(distribution):
    def function(x):
        return np.tanh(0.5 * np.log(x) + 1)

    x, many = draw([distribution], 500, 4), draw([distribution], 200_000, 5)
    fit = fit_groups(
        Basis.total_order([distribution], 3), x, [function(x)], FitSettings()
    ).expansion
    assert fit.variance[0] ** 0.5 == pytest.approx(function(many).std(), rel=0.1)
    ours, true = (np.ptp(np.quantile(y, [0.05, 0.5])) for y in (fit.predict(many), function(many)))
    assert ours == pytest.approx(true, rel=0.1)


@pytest.mark.parametrize(
    "settings",
    [FitSettings(), FitSettings(method="least_squares"), ADAPTIVE],
    ids=["bpdn", "ls", "adaptive"],
)
def test_intervals_cover_the_known_indices_of_a_product(settings):
    slopes = np.array([1.2, 0.8, 0.5, 0.2, 0.05])
    own = slopes / np.tanh(slopes) - 1  # the variance of exp(a x) over its squared mean
    true = own / (1 + own) * np.prod(1 + own) / (np.prod(1 + own) - 1)
    distributions, covered, widths = [UNIFORM] * 5, [], []
    basis = (
        starting_basis(distributions)
        if settings.basis == "adaptive"
        else Basis.total_order(distributions, 3)
    )
    for seed in range(15):
        x = draw(distributions, 150, seed)
        low, high = fit_groups(basis, x, [np.exp(x @ slopes)[:, None]], settings).total_interval[
            ..., 0
        ]
        covered += list((low <= true) & (true <= high))
        widths += list(high - low)
    assert np.mean(covered) >= 0.9
    assert np.mean(widths) < 0.1  # or they would cover anything


def test_a_problem_that_fails_at_tight_tolerances_is_solved():
    with np.load(CASES / "fit/bpdn-problem.npz") as stored:
        design, output, gamma, guess = (
            stored[key] for key in ("design", "output", "gamma", "guess")
        )
    found, gap = solve_bpdn(design, output, float(gamma), guess)
    plain = cp.Variable(design.shape[1])
    best = cp.Problem(cp.Minimize(cp.norm1(plain)), [cp.norm2(design @ plain - output) <= gamma])
    assert np.abs(found).sum() == pytest.approx(best.solve(), rel=1e-4)
    assert gap < 1e-3


@pytest.mark.parametrize("failure", [cp.SolverError("broken"), None], ids=["error", "no status"])
def test_a_solver_that_fails_leaves_the_guess_and_an_infinite_gap(monkeypatch, failure):
    def solve(*_, **__):
        if failure:
            raise failure

    monkeypatch.setattr(cp.Problem, "solve", solve)
    guess = np.array([0.9, 0, 0])
    found, gap = solve_bpdn(np.eye(3), np.array([1.0, 0.01, 0]), 0.1, guess)
    assert (found.tolist(), gap) == (guess.tolist(), np.inf)
