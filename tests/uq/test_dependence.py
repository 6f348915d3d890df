import math
from itertools import permutations

import numpy as np
import pytest
from scipy.stats import spearmanr

from cellchaos.uq.basis import Basis
from cellchaos.uq.dependence import JointDistribution, normal_correlation
from cellchaos.uq.distributions import Distribution
from cellchaos.uq.expansion import Expansion
from cellchaos.uq.shapley import shapley_variances

NORMAL = Distribution("normal", mean=0, std=1)


def test_the_copula_keeps_the_marginals_and_gives_the_rank_correlation():
    distributions = (
        Distribution("uniform", 1, 3),
        Distribution("lognormal", mean=2, std=1),
        NORMAL,
    )
    ranks = np.array([[1, 0.6, 0], [0.6, 1, -0.4], [0, -0.4, 1]])
    cells = JointDistribution(distributions, normal_correlation(ranks)).spread_evenly(2**14, 1)
    np.testing.assert_allclose(spearmanr(cells).statistic, ranks, atol=0.003)
    np.testing.assert_allclose(cells.std(axis=0), [3**-0.5, 1, 1], rtol=0.01)


@pytest.mark.parametrize("strength", [0, 1])
def test_shapley_effects_of_a_linear_gaussian_model(strength):
    slopes = np.array([1, 2, 0, 0.5])
    linked = np.array([[0, 0.5, 0.7, 0], [0.5, 0, 0.2, -0.3], [0.7, 0.2, 0, 0], [0, -0.3, 0, 0]])
    correlation, exact = np.eye(4) + strength * linked, np.zeros(4)

    def explained(known):
        cross = (correlation @ slopes)[known]
        return cross @ np.linalg.solve(correlation[np.ix_(known, known)], cross) if known else 0

    for order in map(list, permutations(range(4))):
        exact[order] += np.diff([explained(order[:k]) for k in range(5)]) / math.factorial(4)
    model = Expansion(Basis.total_order([NORMAL] * 4, 1), np.r_[5, slopes][:, None])
    found = shapley_variances(model, JointDistribution((NORMAL,) * 4, correlation), seed=1)[:, 0]
    np.testing.assert_allclose(found, exact, atol=0.01 * exact.sum())


def test_an_interaction_is_shared_evenly():
    basis = Basis.total_order([NORMAL] * 2, 2)
    terms = [[1, 0], [1, 1]]
    model = Expansion(basis, np.array([[float(d in terms)] for d in basis.degrees.tolist()]))
    assert shapley_variances(model, JointDistribution((NORMAL,) * 2, np.eye(2)), 1).T.tolist() == [
        [1.5, 0.5]
    ]
