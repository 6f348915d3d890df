"""How often the posterior draws for some measurements hold the share that truly passes."""

import numpy as np
import pytest
from scipy import stats

from cellchaos.uq.distributions import SCORES
from cellchaos.uq.measured_distribution import LATENT_VARIABLES, Sample
from cellchaos.uq.sampling import stratified_normals

REPEATS = 300
DISTRIBUTIONS = {"normal": stats.norm(20, 0.2), "skewed": stats.gamma(8, 19, 0.1)}


@pytest.mark.parametrize("count", [12, 30, 100, 1000])
@pytest.mark.parametrize("shape", DISTRIBUTIONS)
@pytest.mark.slow
def test_the_interval_holds_the_true_yield_about_19_times_in_20(shape, count):
    distribution = DISTRIBUTIONS[shape]
    limits = distribution.ppf([0.06, 0.91])
    rng = np.random.default_rng(count)
    held = 0
    for _ in range(REPEATS):
        sample = Sample.of(distribution.rvs(count, random_state=rng))
        distributions = sample.posterior_draws(stratified_normals(rng, 256, LATENT_VARIABLES), rng)
        below = stats.norm.cdf([np.interp(limits, each, SCORES) for each in distributions])
        low, high = np.quantile(np.diff(below), [0.025, 0.975])
        if low <= 0.85 <= high:
            held += 1
    print(shape, count, held / REPEATS)
    assert 0.9 <= held / REPEATS <= 0.99


def test_a_dozen_values_get_tails():
    values = DISTRIBUTIONS["normal"].rvs(12, random_state=1)
    far = Sample.of(values).distribution().quantile(np.array([0.001, 0.999]))
    assert far == pytest.approx(stats.norm(values.mean(), values.std(ddof=1)).ppf([0.001, 0.999]))
