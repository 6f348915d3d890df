import cvxpy as cp
import numpy as np
import pytest
from scipy.stats import qmc
from spgl1 import spg_bpdn

from cellchaos.config.config_sections import FitSettings
from cellchaos.reproduction import saltelli
from cellchaos.study.fitting import fit_groups
from cellchaos.uq.basis import Basis
from cellchaos.uq.bpdn import solve_bpdn
from cellchaos.uq.cross_validation import cross_validate, held_out_folds
from cellchaos.uq.distributions import Distribution
from cellchaos.uq.expansion import Expansion, side_by_side, validation_errors
from cellchaos.uq.regression import fit_bpdn, fit_least_squares


def design_of(samples, inputs=7, order=3, seed=0):
    x = np.random.default_rng(seed).uniform(-1, 1, (samples, inputs))
    return x, Basis.total_order([Distribution("uniform", -1, 1)] * inputs, order).evaluate(x)


def smooth(x):
    return np.exp(x @ 0.6 ** np.arange(1, x.shape[1] + 1))[:, None]


def plain_cvxpy(design, output, gamma):
    alpha = cp.Variable(design.shape[1])
    constraint = cp.norm2(design @ alpha - output) <= gamma
    cp.Problem(cp.Minimize(cp.norm1(alpha[1:])), [constraint]).solve(cp.CLARABEL)
    return alpha.value


@pytest.mark.parametrize("samples", [15, 80, 125, 300])
def test_agrees_with_plain_cvxpy_on_the_whole_basis(samples):
    x, design = design_of(samples)
    fit = fit_bpdn(design, smooth(x), held_out_folds(samples, 5))
    expected = plain_cvxpy(design, smooth(x)[:, 0], fit.gamma[0])
    np.testing.assert_allclose(fit.coefficients[:, 0], expected, atol=2e-5)
    assert np.linalg.norm(design @ fit.coefficients - smooth(x)) == pytest.approx(fit.gamma[0])
    assert fit.gap[0] < 1e-4


def test_agrees_with_spgl1():
    x, design = design_of(80)
    output = smooth(x) + 0.05 * np.random.default_rng(4).normal(size=(80, 1))
    fit = fit_bpdn(design, output, held_out_folds(80, 5))
    centred = (design - design.mean(axis=0))[:, 1:], (output - output.mean())[:, 0]
    theirs, *_ = spg_bpdn(*centred, fit.gamma[0], opt_tol=1e-8, dec_tol=1e-9, iter_lim=100_000)
    np.testing.assert_allclose(fit.coefficients[1:, 0], theirs, atol=1e-4)


@pytest.mark.parametrize("guess", ["zero", "random"])
def test_the_optimum_does_not_depend_on_the_guess(guess):
    x, design = design_of(60)
    matrix, output = (design - design.mean(axis=0))[:, 1:] / 60**0.5, smooth(x)[:, 0] / 60**0.5
    start = np.random.default_rng(3).normal(size=119) * (guess == "random")
    found, gap = solve_bpdn(matrix, output - output.mean(), 0.01, start)
    expected = plain_cvxpy(design, smooth(x)[:, 0], 0.01 * 60**0.5)[1:]
    np.testing.assert_allclose(found, expected, atol=2e-5)
    assert gap < 1e-4


def test_recovers_a_sparse_polynomial_from_fewer_samples_than_terms():
    _, design = design_of(100, inputs=12)
    true = np.zeros((455, 1))
    true[[0, 3, 20, 77, 300, 454], 0] = [5, 1, -0.5, 0.25, 0.1, -0.05]
    fit = fit_bpdn(design, design @ true, held_out_folds(100, 5))
    np.testing.assert_allclose(fit.coefficients, true, atol=1e-5)


@pytest.mark.parametrize(("folds", "reconstruction"), [(1, 90), (5, 80)])
def test_gamma_is_the_best_of_the_grid_scaled_to_all_samples(folds, reconstruction):
    """Algorithm 1 again, by plain CVXPY on the same grid."""
    x, design = design_of(100)
    output = smooth(x) + 0.05 * np.random.default_rng(4).normal(size=(100, 1))
    masks = held_out_folds(100, folds)
    assert all((~mask).sum() == reconstruction for mask in masks)
    validation = cross_validate(design[:, 1:], output, masks)
    best = validation.best_step[0]
    assert best > 0
    assert np.isfinite(validation.error[best + 1, 0])  # the minimum is not at an edge

    steps = [best - 2, best, best + 1]
    gammas = validation.residual[steps, 0] * reconstruction**0.5
    for step, gamma in zip(steps, gammas, strict=True):
        errors = [
            design[mask] @ plain_cvxpy(design[~mask], output[~mask, 0], gamma) - output[mask, 0]
            for mask in masks
        ]
        assert validation.error[step, 0] == pytest.approx(np.sqrt(np.mean(np.square(errors))), 0.05)
    gamma = fit_bpdn(design, output, masks).gamma[0]
    assert gamma == pytest.approx(np.sqrt(100 / reconstruction) * gammas[1])


def ishigami(x):
    return np.sin(x[:, :1]) * (1 + 0.1 * x[:, 2:] ** 4) + 7 * np.sin(x[:, 1:2]) ** 2


ISHIGAMI_PARTS = np.array([(1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.08 * np.pi**8 / 225])
ISHIGAMI_TOTALS = ISHIGAMI_PARTS @ [[1, 0, 0], [0, 1, 0], [1, 0, 1]] / ISHIGAMI_PARTS.sum()


@pytest.mark.parametrize(("method", "samples"), [("bpdn", 250), ("least_squares", 1500)])
def test_gives_the_analytic_indices_of_the_ishigami_function(method, samples):
    x = np.random.default_rng(5).uniform(-np.pi, np.pi, (samples, 3))
    basis = Basis.total_order([Distribution("uniform", -np.pi, np.pi)] * 3, 12)
    settings = FitSettings(method=method)
    expansion = fit_groups(basis, x, [ishigami(x)], settings).expansion
    first, total = expansion.sobol()
    assert expansion.mean[0] == pytest.approx(3.5, abs=1e-3)
    assert expansion.variance[0] == pytest.approx(ISHIGAMI_PARTS.sum(), rel=1e-3)
    np.testing.assert_allclose(
        first[:, 0], [*ISHIGAMI_PARTS[:2] / ISHIGAMI_PARTS.sum(), 0], atol=1e-3
    )
    np.testing.assert_allclose(total[:, 0], ISHIGAMI_TOTALS, atol=1e-3)


def test_saltelli_intervals_hold_the_analytic_indices():
    a, b = np.hsplit(np.pi * (2 * qmc.Sobol(6, rng=6).random(2048) - 1), 2)
    output = np.array([ishigami(matrix)[:, 0] for matrix in saltelli.design(a, b)])
    _, low, high = saltelli.total_indices(output, seed=1)
    assert np.all((low < ISHIGAMI_TOTALS) & (high > ISHIGAMI_TOTALS) & (high - low < 0.15))


def test_modes_and_pointwise_agree_and_keep_constant_points_constant():
    x, design = design_of(200, inputs=4)
    curves, basis = (
        2 + smooth(x) ** np.linspace(0, 1, 12),
        Basis.total_order([Distribution("uniform", -1, 1)] * 4, 3),
    )
    (modes, _, few, _), (points, _, many, _) = (
        fit_groups(basis, x, [curves], FitSettings(outputs=way)) for way in ("modes", "pointwise")
    )
    modes, points = (
        side_by_side([each, Expansion(basis, design.T[:, :0])]) for each in (modes, points)
    )
    design, modes, points = modes.basis.evaluate(x), modes.coefficients, points.coefficients
    assert len(few) < len(many) == 11
    np.testing.assert_allclose(modes, points, atol=1e-3)
    np.testing.assert_allclose(modes, fit_least_squares(design, curves), atol=1e-3)
    assert modes[0, 0] == 3
    assert not modes[1:, 0].any()


def test_validation_errors_are_the_papers_and_the_share_of_the_std():
    relative, over_std = validation_errors(
        np.array([[3.0, 7], [5, 7]]), np.array([[3.0, 7], [4, 7]])
    )
    assert relative == pytest.approx([1 / 5, 0])
    assert over_std == pytest.approx([0.5**0.5 / 0.5, 0])
