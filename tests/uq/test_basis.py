import numpy as np
import pytest
from numpy.polynomial import hermite_e, legendre
from scipy import integrate, special, stats
from support import paper_study

from cellchaos.uq.basis import Basis, basis_size
from cellchaos.uq.dependence import JointDistribution
from cellchaos.uq.distributions import Distribution
from cellchaos.uq.expansion import Expansion
from cellchaos.uq.measured_distribution import Sample
from cellchaos.uq.sparse_grid import project, smolyak

# Each beside SciPy's distribution in its textbook parameters.
FAMILIES = [
    (Distribution("uniform", 2, 5), stats.uniform(2, 3)),
    (Distribution("normal", mean=3, std=0.5), stats.norm(3, 0.5)),
    (Distribution("truncated_normal", 1, 5, 2, 1), stats.truncnorm(-1, 3, 2, 1)),
    (Distribution("truncated_normal", low=1, mean=2, std=1), stats.truncnorm(-1, np.inf, 2, 1)),
    (Distribution("gamma", mean=6, std=np.sqrt(12)), stats.gamma(3, scale=2)),
    (Distribution("gamma", low=1, mean=101, std=2), stats.gamma(2500, 1, 0.04)),
    (Distribution("beta", 1, 3, 1 + 4 / 7, 2 * np.sqrt(10 / 392)), stats.beta(2, 5, 1, 2)),
    (
        Distribution("lognormal", mean=np.exp(0.045), std=np.exp(0.045) * np.expm1(0.09) ** 0.5),
        stats.lognorm(0.3),
    ),
]


@pytest.mark.parametrize(
    ("ours", "distribution"), FAMILIES, ids=[ours.family for ours, _ in FAMILIES]
)
def test_every_family_is_sampled_as_named_and_orthonormal(ours, distribution):
    shares = np.linspace(0.01, 0.99, 9)
    np.testing.assert_allclose(ours.quantile(shares), distribution.ppf(shares), rtol=1e-9)
    basis = Basis.total_order([ours], 5)

    def products(x):
        values = basis.evaluate(np.array([[x]]))[0]
        return np.outer(values, values) * distribution.pdf(x)

    gram, _ = integrate.quad_vec(
        products, distribution.ppf(1e-30), distribution.isf(1e-30), epsabs=1e-10
    )
    np.testing.assert_allclose(gram, np.eye(6), atol=1e-7)


def test_a_smoothed_law_keeps_the_variance_gains_tails_and_has_orthonormal_polynomials():
    rng = np.random.default_rng(1)
    data = np.r_[rng.normal(1, 0.02, 300), rng.normal(1.2, 0.02, 100)]
    distribution = Sample.of(data).distribution()
    drawn = distribution.quantile((np.arange(200_000) + 0.5) / 200_000)
    assert [drawn.mean(), drawn.std()] == pytest.approx([data.mean(), data.std(ddof=1)], rel=5e-3)
    assert np.mean(drawn > 1.1) == pytest.approx(0.25, abs=0.01)
    assert drawn.min() < data.min()
    values = Basis.total_order([distribution], 3).evaluate(drawn[:, None])
    np.testing.assert_allclose(values.T @ values / len(drawn), np.eye(4), atol=0.01)


def test_uniform_and_normal_give_legendre_and_hermite():
    x, n = np.linspace(-1, 1, 7)[:, None], np.arange(5)
    uniform = Basis.total_order([Distribution("uniform", -1, 1)], 4).evaluate(x)
    normal = Basis.total_order([Distribution("normal", mean=0, std=1)], 4).evaluate(x)
    np.testing.assert_allclose(
        uniform, legendre.legvander(x[:, 0], 4) * np.sqrt(2 * n + 1), atol=1e-9
    )
    hermite = hermite_e.hermevander(x[:, 0], 4) / np.sqrt(special.factorial(n))
    np.testing.assert_allclose(normal, hermite, atol=1e-9)


def test_the_papers_basis_and_grids_have_their_sizes():
    study = paper_study()
    assert len(np.unique(study.basis(3).degrees, axis=0)) == basis_size(19, 3) == 1540
    for level, size in ((2, 761), (3, 9957)):
        points, weights = smolyak(list(study.inputs.values()), level)
        assert len(np.unique(points, axis=0)) == len(points) == size
        assert weights.sum() == pytest.approx(1)


def test_level_2_projects_quadratics_exactly_for_symmetric_distributions():
    distributions = [
        Distribution("uniform", 2, 5),
        Distribution("truncated_normal", -1, 5, 2, 1),
        Distribution("beta", 1, 3, 2, 0.3),
    ]
    basis, (points, weights) = Basis.total_order(distributions, 2), smolyak(distributions, 2)
    coefficients = np.random.default_rng(2).normal(size=(10, 1))
    projected = project(basis, points, weights, basis.evaluate(points) @ coefficients)
    np.testing.assert_allclose(projected.coefficients, coefficients, atol=1e-9)
    assert weights @ points[:, 1] ** 4 == pytest.approx(stats.truncnorm(-3, 3, 2, 1).moment(4))


def test_a_change_of_basis_keeps_the_polynomial_and_gives_the_moments_of_the_other_inputs():
    rng = np.random.default_rng(0)
    wide = [Distribution("uniform", -3, 5), Distribution("lognormal", mean=2, std=1)]
    narrow = [Distribution("normal", mean=1, std=0.3), Distribution("uniform", 1, 2)]
    basis = Basis.total_order(wide, 4)
    expansion = Expansion(basis, rng.standard_normal((len(basis.degrees), 2)))
    changed = expansion.in_basis(basis.orthonormal_for([each.quadrature() for each in narrow]))
    cells = JointDistribution(tuple(narrow), np.eye(2)).spread_evenly(2**14, seed=0)
    values = expansion.predict(cells)
    np.testing.assert_allclose(changed.predict(cells), values, atol=1e-10)
    np.testing.assert_allclose(
        [changed.mean, changed.variance], [values.mean(0), values.var(0)], rtol=2e-3
    )
