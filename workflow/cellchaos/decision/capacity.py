"""Each rate's final capacity in the paper's unit, and what halving one tolerance does to it."""

import math

import numpy as np
import pandas as pd

from cellchaos.decision.metrics import density
from cellchaos.decision.passing import pass_interval
from cellchaos.decision.population import QUANTILES, Population
from cellchaos.request.config import rate_name
from cellchaos.request.definition import Study
from cellchaos.request.specs import per_area_unit
from cellchaos.uq.expansion import Expansion


def _metric(rate: float) -> str:
    return f"{rate_name(rate)}.capacity"


def _minimum(study: Study, rate: float) -> float:
    """In the metric's unit, or NaN."""
    spec = study.specs.get(_metric(rate))
    return spec.low if spec and math.isfinite(spec.low) else math.nan


def capacity_table(study: Study, population: Population, validation: pd.DataFrame) -> pd.DataFrame:
    predicted = population.expansion.predict(validation[list(study.inputs)].to_numpy())
    rows, scale = [], per_area_unit(study.cell.area).scale
    for rate in study.config.rates:
        metric, minimum, passing = _metric(rate), _minimum(study, rate), (math.nan,) * 3
        if not math.isnan(minimum):
            k, simulated = [population.metrics.index(metric)], validation[[metric]].to_numpy()
            limits = (minimum, math.inf)
            passing = pass_interval(population.values[:, k], predicted[:, k], simulated, limits)
        amounts = (*population.summary(metric).values(), minimum)
        rows.append([rate, *(amount / scale for amount in amounts), *passing])
    about_passing = ("minimum_capacity", "pass_rate", "pass_rate_low", "pass_rate_high")
    return pd.DataFrame(rows, columns=["rate", "mean", "std", *QUANTILES, *about_passing])


def tolerances_table(study: Study, population: Population) -> pd.DataFrame:
    """Halving a tolerance moves every cell half way to that input's mean."""
    rows, scale, rates = [], per_area_unit(study.cell.area).scale, study.config.rates
    columns = [population.metrics.index(_metric(rate)) for rate in rates]
    final, minimum = population.expansion.outputs(columns), [_minimum(study, r) for r in rates]
    before = population.values[:, columns]
    for k, name in enumerate(study.inputs if rates else ()):
        involved = final.basis.degrees[:, k] > 0
        part = Expansion(final.basis.subset(involved), final.coefficients[involved])
        halved = population.tightened(np.where(np.arange(len(study.inputs)) == k, 0.5, 1)).cells
        after = before + part.predict(halved) - part.predict(population.cells)
        for j, rate in enumerate(rates):
            std, std_halved = before[:, j].std() / scale, after[:, j].std() / scale
            reduction = 1 - std_halved / std if final.variance[j] > 0 else 0.0
            now, then = (_pass_rate(values[:, j], minimum[j]) for values in (before, after))
            rows.append([rate, name, std, std_halved, reduction, now, then, then - now])
    spreads = ("std", "std_halved", "std_reduction")
    passing = ("pass_rate", "pass_rate_halved", "pass_rate_gain")
    table = pd.DataFrame(rows, columns=["rate", "input", *spreads, *passing])
    return table.sort_values(["rate", "std_reduction"], ascending=[True, False])


def _pass_rate(capacity: np.ndarray, minimum: float) -> float:
    return math.nan if math.isnan(minimum) else float(np.mean(capacity >= minimum))


def density_table(study: Study, population: Population) -> pd.DataFrame:
    scale, rates = per_area_unit(study.cell.area).scale, study.config.rates
    rows = [(rate, *at) for rate in rates for at in density(population.of(_metric(rate)) / scale)]
    return pd.DataFrame(rows, columns=["rate", "capacity", "density"])
