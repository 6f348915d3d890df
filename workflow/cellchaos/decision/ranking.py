"""Which inputs matter: by total Sobol' index, or by Shapley effect where inputs are correlated."""

import numpy as np
import pandas as pd

from cellchaos.decision.population import Population
from cellchaos.request.definition import Study
from cellchaos.study.quantities import NEGLIGIBLE, QUANTITIES
from cellchaos.study.surrogate import Surrogate
from cellchaos.uq.expansion import Expansion
from cellchaos.uq.shapley import shapley_variances

_INDICES = ["first", "total", "total_low", "total_high"]
_COMPONENTS = 4  # of a curve, which stand for all its points in a sampled Shapley effect
_COLUMNS = (
    *("rate", "qoi", "rank", "input", "first", "total", "peak_total"),
    *("may_be_fixed", "may_be_fixed_everywhere", "total_low", "total_high", "shapley"),
)


def ranking_table(study: Study, surrogate: Surrogate, sobol: pd.DataFrame) -> pd.DataFrame:
    """Each input's indices over a whole discharge, its points weighted by their variance."""
    frames = []
    for rate in surrogate.rates:
        for qoi in QUANTITIES:
            expansion = surrogate.expansion(rate, qoi)
            rows = sobol[
                np.isclose(sobol["rate"], rate, rtol=1e-11, atol=0) & (sobol["qoi"] == qoi)
            ]
            weights = expansion.variance[rows["point"].to_numpy(int)] / (
                expansion.variance.sum() or 1
            )
            frame = rows[_INDICES].mul(weights, axis=0).groupby(rows["input"]).sum()
            frame["peak_total"] = rows.groupby("input")["total"].max()
            frame = frame.reindex(surrogate.inputs, fill_value=0.0).rename_axis("input")
            frame = frame.assign(rate=rate, qoi=qoi, shapley=_curve_shapley(study, expansion))
            frames.append(_ranked(study, frame.reset_index()))
    table = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=_COLUMNS)
    table["may_be_fixed"] = table["peak_total"] < NEGLIGIBLE
    # A test's metrics have a say too, since an input may matter to them alone.
    totals = np.nan_to_num(surrogate.of_metrics(surrogate.metrics.tolist()).sobol()[1])
    needed = table["input"].isin(surrogate.inputs[totals.max(axis=1, initial=0) >= NEGLIGIBLE])
    everywhere = table.groupby("input")["may_be_fixed"].transform("all")
    table["may_be_fixed_everywhere"] = everywhere.astype(bool) & ~needed
    return _marked(study, table[list(_COLUMNS)])


def metric_ranking_table(study: Study, population: Population, fits: pd.DataFrame) -> pd.DataFrame:
    effects = shapley_variances(population.expansion, study.law, study.config.seed)
    table = (
        fits[["metric", "input", *_INDICES]].fillna(0).assign(shapley=_shares(effects).T.ravel())
    )
    ranked = [_ranked(study, rows) for _, rows in table.groupby("metric", sort=False)]
    return _marked(study, pd.concat(ranked) if ranked else table.assign(rank=0))


def _curve_shapley(study: Study, expansion: Expansion) -> np.ndarray:
    if study.correlations:
        directions = np.linalg.svd(expansion.coefficients[1:], full_matrices=False)[2]
        expansion = Expansion(expansion.basis, expansion.coefficients @ directions[:_COMPONENTS].T)
    return _shares(shapley_variances(expansion, study.law, study.config.seed).sum(axis=1))


def _shares(variances: np.ndarray) -> np.ndarray:
    return variances / np.where(variances.sum(axis=0) > 0, variances.sum(axis=0), 1)


def _ranked(study: Study, rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.sort_values(study.ranked_by, ascending=False, kind="stable")
    return rows.assign(rank=range(1, len(rows) + 1))


def _marked(study: Study, table: pd.DataFrame) -> pd.DataFrame:
    """`first` and `total` are those of independent inputs, whatever the correlations."""
    return table.assign(sobol_assumes_independence=True) if study.correlations else table
