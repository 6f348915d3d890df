"""Whether the surrogate's mean, spread and tails are those of the validation simulations."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cellchaos.config.definition import Study
from cellchaos.decision.population import Population

STATISTICS = ("mean", "std", "q05", "q95")
MATTERS = 0.1  # of the standard deviation, or for a tail of its distance from the median
UNSEEN_SPREAD = 0.85  # the least share of the std that must lie within the simulated range
FEWEST_CHECKED = 10  # validation samples
_RESAMPLES = 1000
_MOST_SAMPLES = 2000
_SURE = (0.001, 0.999)  # strict, because a study makes dozens of these checks


def checks_table(study: Study, population: Population, samples: pd.DataFrame) -> pd.DataFrame:
    validation = samples[samples["set"] == "validation"].head(_MOST_SAMPLES)
    predicted = population.expansion.predict(validation[list(study.inputs)].to_numpy())
    rng = np.random.default_rng(study.config.seed)
    rows = []
    for metric, own in zip(population.metrics, predicted.T, strict=True):
        done = validation[metric].notna().to_numpy()
        simulated = validation[metric].to_numpy()[done]
        reported = population.summary(metric)
        seen = (samples[metric].min(), samples[metric].max())
        verdicts = disagreements(population.of(metric), own[done], simulated, seen, rng)
        found = zip(STATISTICS, _statistics(simulated), verdicts, strict=True)
        rows += [(metric, name, reported[name], value, verdict) for name, value, verdict in found]
    return pd.DataFrame(
        rows, columns=["metric", "statistic", "surrogate", "simulated", "disagrees"]
    )


def disagreements(
    virtual: np.ndarray,
    predicted: np.ndarray,
    simulated: np.ndarray,
    seen: tuple[float, float],
    rng: np.random.Generator,
) -> np.ndarray:
    """For each of STATISTICS, whether it is off beyond sampling error, and enough to matter."""
    true = _statistics(simulated)
    median = np.median(simulated)
    rounding = 1e-9 * np.abs(simulated).max()
    scale = np.maximum([0, 0, median - true[2], true[3] - median], true[1])
    verdicts = np.zeros(len(STATISTICS), bool)
    for own, differences in _comparisons(virtual, predicted, simulated, rng):
        low, high = np.quantile(differences, _SURE, axis=1)
        verdicts |= ((low > 0) | (high < 0)) & (np.abs(own - true) > MATTERS * scale + rounding)
    # Polynomials run wild beyond their samples, where no comparison can see it.
    verdicts[1] |= np.clip(virtual, *seen).std() + rounding < UNSEEN_SPREAD * virtual.std()
    return verdicts


def _comparisons(
    virtual: np.ndarray, predicted: np.ndarray, simulated: np.ndarray, rng: np.random.Generator
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The surrogate's statistics, and bootstrapped differences (statistic, resample)."""
    size = (_RESAMPLES, len(simulated))
    yield (
        _statistics(virtual),
        _statistics(rng.choice(virtual, size)) - _statistics(simulated)[:, None],
    )
    # On the same cells, where most of the sampling error cancels.
    if len(simulated) >= FEWEST_CHECKED:
        again = rng.integers(len(simulated), size=size)
        yield _statistics(predicted), _statistics(predicted[again]) - _statistics(simulated[again])


def _statistics(values: np.ndarray) -> np.ndarray:
    tails = np.quantile(values, [0.05, 0.95], axis=-1)
    return np.array([values.mean(axis=-1), values.std(axis=-1), *tails])
