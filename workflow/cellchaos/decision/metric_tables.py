"""Each metric's distribution, how it stands against its spec, and what halving a tolerance does."""

import math

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from cellchaos.config.definition import Study
from cellchaos.decision import capability
from cellchaos.decision.population import QUANTILES, Population, quantiles
from cellchaos.decision.yield_estimate import probit_shift
from cellchaos.protocol.metrics import unit_of
from cellchaos.study.results import Tables
from cellchaos.uq.expansion import Expansion

_COLUMNS = (
    *("metric", "unit", "nominal", "mean", "std", *QUANTILES, "error_over_std", "min", "max"),
    *("pass_rate", "pass_rate_low", "pass_rate_high", "cpk", "share_of_failures", "fails_alone"),
    *(
        "mean_low",
        "mean_high",
        "cp",
        "ppm_below",
        "ppm_above",
        "cannot_finish",
        "room",
        "room_sign",
    ),
)
_TOLERANCE_COLUMNS = (
    *("metric", "input", "std", "std_halved", "std_reduction"),
    *("pass_rate", "pass_rate_halved", "pass_rate_gain"),
)
_HALVING_CELLS = 2**14
_BINS = 200
_SMOOTHED_OVER = 3  # bins
_MARGIN = 0.05  # of the range


def metrics_table(
    study: Study, population: Population, tables: Tables, checks: pd.DataFrame
) -> pd.DataFrame:
    fits = tables("metric_fits").groupby("metric")[["nominal", "error_over_std"]].first()
    rates = tables("pass_rates").set_index("metric")
    means = tables("mean_doubts").set_index("metric")
    distrusted = set(checks["metric"][checks["disagrees"]])
    rows = []
    for metric in population.metrics:
        row = {"metric": metric, "unit": unit_of(metric, study.cell.area is not None)}
        summary = population.summary(metric)
        if metric in distrusted and not study.config.end_of_line:
            simulated = tables("samples", set="validation")[metric].dropna().to_numpy()
            summary = {"mean": simulated.mean(), "std": simulated.std()} | quantiles(simulated)
        row |= fits.loc[metric].to_dict() | summary
        row["mean_low"] = summary["mean"] + means["below"][metric]
        row["mean_high"] = summary["mean"] + means["above"][metric]
        spec = study.specs.get(metric)
        if spec:
            row |= rates.loc[metric].to_dict() | {
                "min": spec.low if math.isfinite(spec.low) else math.nan,
                "max": spec.high if math.isfinite(spec.high) else math.nan,
                "cpk": capability.capability(summary["mean"], summary["std"], spec.limits),
                "cp": capability.potential(summary["std"], spec.limits),
            }
        rows.append(row)
    return pd.DataFrame(rows, columns=_COLUMNS)


def tolerances_table(study: Study, population: Population, metrics: pd.DataFrame) -> pd.DataFrame:
    """Halving a tolerance moves every cell half way to that input's mean."""
    cells = population.cells[:_HALVING_CELLS]
    before = population.values[:_HALVING_CELLS]
    expansion = population.expansion
    low, high = metrics["min"].fillna(-np.inf), metrics["max"].fillna(np.inf)

    def passing(values: np.ndarray) -> np.ndarray:
        return np.mean((values >= low.to_numpy()) & (values <= high.to_numpy()), axis=0)

    frames = []
    for k, name in enumerate(study.inputs):
        # Only the terms in this input change. The constant is there so that there always is one.
        is_own = expansion.basis.degrees[:, k] > 0
        is_own[0] = True
        own = Expansion(expansion.basis.subset(is_own), expansion.coefficients[is_own])
        halved = cells.copy()
        halved[:, k] = (cells[:, k] + population.distribution.means[k]) / 2
        after = before + (own.predict(halved) - own.predict(cells))
        varies = (expansion.variance > 0) & (before.std(axis=0) > 0)
        ratio = np.divide(
            after.std(axis=0), before.std(axis=0), out=np.ones(len(metrics)), where=varies
        )
        rate = metrics["pass_rate"].to_numpy(float)
        rate_halved = probit_shift(passing(after), passing(before), rate)
        frame = metrics[["metric", "std", "pass_rate"]].assign(
            input=name,
            std_halved=ratio * metrics["std"],
            std_reduction=1 - ratio,
            pass_rate_halved=rate_halved,
            pass_rate_gain=rate_halved - rate,
        )
        frames.append(frame)
    table = pd.concat(frames).sort_values("std_reduction", ascending=False, kind="stable")
    return table.sort_index(kind="stable")[list(_TOLERANCE_COLUMNS)]


def density_table(population: Population) -> pd.DataFrame:
    rows = [(name, *at) for name in population.metrics for at in _density(population.of(name))]
    return pd.DataFrame(rows, columns=["metric", "value", "density"])


def _density(values: np.ndarray) -> np.ndarray:
    """(point, 2): a binned kernel estimate."""
    margin = max(_MARGIN * np.ptp(values), 1e-6 * abs(values[0]), 1e-12)
    span = (values.min() - margin, values.max() + margin)
    counted, edges = np.histogram(values, _BINS, span, density=True)
    smoothed = gaussian_filter1d(counted, _SMOOTHED_OVER, mode="constant")
    return np.column_stack([(edges[1:] + edges[:-1]) / 2, smoothed])
