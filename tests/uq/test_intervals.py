import numpy as np
import pytest

from cellchaos.uq.basis import Basis
from cellchaos.uq.distributions import Distribution
from cellchaos.uq.expansion import Expansion
from cellchaos.uq.intervals import total_intervals


@pytest.mark.parametrize("fitted", [0.9, 1.1])
def test_the_interval_reaches_toward_the_truth_when_a_fit_is_biased(fitted):
    """The true model is x + y, so each index is 1/2. The fit has a wrong slope for x."""
    basis = Basis.total_order([Distribution("normal", mean=0, std=1)] * 2, 1)
    design = basis.evaluate(np.random.default_rng(1).standard_normal((5000, 2)))
    fit = Expansion(basis, np.array([[0], [fitted], [1]]))
    low, high = total_intervals(fit, design, design @ (fit.coefficients - [[0], [1], [1]]))
    assert abs(fit.sobol()[1][0, 0] - 0.5) > 0.04
    assert ((low < 0.5) & (high > 0.5)).all()
