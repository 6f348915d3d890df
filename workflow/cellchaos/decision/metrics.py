"""Each metric's distribution, and how it stands against its spec."""

import math

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from cellchaos.decision.passing import capability, pass_interval, within
from cellchaos.decision.population import QUANTILES, Population
from cellchaos.protocol.metrics import unit_of
from cellchaos.request.definition import Study

_COLUMNS = (
    *("metric", "unit", "nominal", "mean", "std", *QUANTILES, "error_over_std", "min", "max"),
    *("pass_rate", "pass_rate_low", "pass_rate_high", "cpk", "share_of_failures", "fails_alone"),
)


def metrics_table(
    study: Study, population: Population, fits: pd.DataFrame, validation: pd.DataFrame
) -> pd.DataFrame:
    fits = fits.groupby("metric")[["nominal", "error_over_std"]].first()
    predicted = population.expansion.predict(validation[list(study.inputs)].to_numpy())
    fails = {name: ~within(population.of(name), spec[:2]) for name, spec in study.specs.items()}
    failed_specs, rows = sum(fails.values(), np.zeros(len(population.cells))), []
    for k, metric in enumerate(population.metrics):
        row = {"metric": metric, "unit": unit_of(metric, study.cell.area is not None)}
        rows.append(row | fits.loc[metric].to_dict() | (summary := population.summary(metric)))
        if spec := study.specs.get(metric):
            simulated = validation[[metric]].to_numpy()
            rate = pass_interval(population.values[:, [k]], predicted[:, [k]], simulated, spec[:2])
            rows[-1] |= dict(
                zip(("pass_rate", "pass_rate_low", "pass_rate_high"), rate, strict=True)
            )
            rows[-1] |= {
                "min": spec.low if math.isfinite(spec.low) else math.nan,
                "max": spec.high if math.isfinite(spec.high) else math.nan,
                "cpk": capability(summary["mean"], summary["std"], spec[:2]),
                "share_of_failures": fails[metric].sum() / max(np.count_nonzero(failed_specs), 1),
                "fails_alone": np.mean(fails[metric] & (failed_specs == 1)),
            }
    return pd.DataFrame(rows, columns=_COLUMNS)


def density_table(population: Population) -> pd.DataFrame:
    rows = [(name, *at) for name in population.metrics for at in density(population.of(name))]
    return pd.DataFrame(rows, columns=["metric", "value", "density"])


def density(values: np.ndarray) -> np.ndarray:
    """(point, 2): a binned kernel estimate."""
    margin = max(0.05 * np.ptp(values), 1e-6 * abs(values[0]), 1e-12)
    span = (values.min() - margin, values.max() + margin)
    counted, edges = np.histogram(values, 200, span, density=True)
    smoothed = gaussian_filter1d(counted, 3, mode="constant")
    return np.column_stack([(edges[1:] + edges[:-1]) / 2, smoothed])
