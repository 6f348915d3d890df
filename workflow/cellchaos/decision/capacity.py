"""What the study means for quality control: what matters, what passes, and what to tighten."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d
from scipy.stats import binomtest, qmc

from cellchaos.request.definition import Study
from cellchaos.study.quantities import NEGLIGIBLE, QUANTITIES, capacity_column
from cellchaos.study.surrogate import Surrogate
from cellchaos.uq.basis import Basis
from cellchaos.uq.expansion import Expansion

QUANTILES = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)
VIRTUAL_CELLS = 2**16


def ranking_table(surrogate: Surrogate) -> pd.DataFrame:
    """Each input's indices over a whole discharge, its points weighted by their variance."""
    frames = []
    for rate in surrogate.rates:
        for qoi in QUANTITIES:
            expansion = surrogate.expansion(rate, qoi)
            first, total = np.nan_to_num(expansion.sobol())
            weights = expansion.variance / (expansion.variance.sum() or 1)
            frame = pd.DataFrame({"rate": rate, "qoi": qoi, "input": surrogate.inputs}).assign(
                first=first @ weights, total=total @ weights, peak_total=total.max(axis=1)
            )
            frame = frame.sort_values("total", ascending=False, kind="stable")
            frame.insert(2, "rank", range(1, len(frame) + 1))
            frames.append(frame)
    table = pd.concat(frames, ignore_index=True)
    table["may_be_fixed"] = table["peak_total"] < NEGLIGIBLE
    table["may_be_fixed_everywhere"] = table.groupby("input")["may_be_fixed"].transform("all")
    return table


@dataclass(frozen=True, eq=False)
class Population:
    """The final capacities of many virtual cells. The last axis is the rate."""

    expansion: Expansion
    as_made: np.ndarray  # (cell, rate)
    halved: np.ndarray  # (input, cell, rate): the same cells with one tolerance halved


def virtual_population(study: Study, surrogate: Surrogate) -> Population:
    """Halving a tolerance moves every cell half way to that input's mean."""
    basis = Basis(surrogate.degrees, surrogate.shifts, surrogate.scales)
    final = Expansion(basis, surrogate.coefficients[:, :, 0, -1].T).pruned()
    shares = qmc.Sobol(len(study.inputs), rng=study.config.seed).random(VIRTUAL_CELLS)
    cells = study.from_shares(shares.clip(1e-12, 1 - 1e-12))
    as_made, halved = final.predict(cells), []
    for k, mean in enumerate(surrogate.shifts[:, 0]):
        involved = final.basis.degrees[:, k] > 0
        part = Expansion(final.basis.subset(involved), final.coefficients[involved])
        tightened = cells.copy()
        tightened[:, k] = (cells[:, k] + mean) / 2
        halved.append(as_made + part.predict(tightened) - part.predict(cells))
    return Population(final, as_made, np.array(halved))


def capacity_table(study: Study, population: Population, samples: pd.DataFrame) -> pd.DataFrame:
    validation = samples[samples["set"] == "validation"]
    predicted = population.expansion.predict(validation[list(study.inputs)].to_numpy())
    rows = []
    for k, rate in enumerate(study.config.rates):
        capacity = population.as_made[:, k]
        minimum = study.minimum_capacity.get(rate, math.nan)
        simulated = validation[capacity_column(rate)].to_numpy()
        rows.append(
            {
                "rate": rate,
                "mean": population.expansion.mean[k],
                "std": math.sqrt(population.expansion.variance[k]),
                **{f"q{100 * q:02.0f}": np.quantile(capacity, q) for q in QUANTILES},
                "minimum_capacity": minimum,
                "pass_rate": _pass_rate(capacity, minimum),
                **_pass_interval(capacity, minimum, predicted[:, k], simulated),
            }
        )
    return pd.DataFrame(rows)


def _pass_rate(capacity: np.ndarray, minimum: float) -> float:
    return math.nan if math.isnan(minimum) else float(np.mean(capacity >= minimum))


def _pass_interval(
    capacity: np.ndarray, minimum: float, predicted: np.ndarray, simulated: np.ndarray
) -> dict[str, float]:
    """A 95% interval that covers the surrogate's error as well as the sampling of virtual cells.

    The true rate is the surrogate's, less the cells that it wrongly passes, plus those that it
    wrongly rejects. The validation samples bound both shares. A failed discharge counts against.
    """
    rate = _pass_rate(capacity, minimum)
    sampling = 1.96 * math.sqrt(rate * (1 - rate) / capacity.size)
    passes, does_pass = predicted >= minimum, simulated >= minimum
    falls_short = simulated < minimum

    def at_most(mistakes: np.ndarray) -> float:
        return binomtest(int(mistakes.sum()), mistakes.size).proportion_ci(0.95).high

    return {
        "pass_rate_low": float(np.maximum(rate - sampling - at_most(passes & ~does_pass), 0)),
        "pass_rate_high": float(np.minimum(rate + sampling + at_most(~passes & ~falls_short), 1)),
    }


def tolerances_table(study: Study, population: Population) -> pd.DataFrame:
    rows = []
    for k, rate in enumerate(study.config.rates):
        minimum = study.minimum_capacity.get(rate, math.nan)
        before = population.as_made[:, k]
        varies = population.expansion.variance[k] > 0
        for name, after in zip(study.inputs, population.halved[:, :, k], strict=True):
            rows.append(
                {
                    "rate": rate,
                    "input": name,
                    "std": before.std(),
                    "std_halved": after.std(),
                    "std_reduction": 1 - after.std() / before.std() if varies else 0.0,
                    "pass_rate": _pass_rate(before, minimum),
                    "pass_rate_halved": _pass_rate(after, minimum),
                    "pass_rate_gain": _pass_rate(after, minimum) - _pass_rate(before, minimum),
                }
            )
    return pd.DataFrame(rows).sort_values(["rate", "std_reduction"], ascending=[True, False])


def density_table(study: Study, population: Population) -> pd.DataFrame:
    frames = []
    for rate, capacity in zip(study.config.rates, population.as_made.T, strict=True):
        margin = max(0.05 * np.ptp(capacity), 1e-6 * abs(capacity[0]))
        span = (capacity.min() - margin, capacity.max() + margin)
        counted, edges = np.histogram(capacity, 200, span, density=True)
        density = gaussian_filter1d(counted, 3, mode="constant")  # a binned kernel estimate
        centres = (edges[1:] + edges[:-1]) / 2
        frames.append(pd.DataFrame({"rate": rate, "capacity": centres, "density": density}))
    return pd.concat(frames)
