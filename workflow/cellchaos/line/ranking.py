"""Which inputs matter: by total Sobol' index, or by Shapley effect where inputs are correlated."""

import numpy as np
import pandas as pd

from cellchaos.config.definition import Study
from cellchaos.line.best_estimate import expansion_on
from cellchaos.line.inference import Posterior
from cellchaos.study.quantities import NEGLIGIBLE, QUANTITIES
from cellchaos.study.schema import SpreadRow
from cellchaos.study.surrogate import Surrogate
from cellchaos.uq.expansion import Expansion
from cellchaos.uq.shapley import shapley_variances

_INDICES = ["first", "total", "total_low", "total_high"]
_OWN_SHARE = 0.25  # of an input's Shapley effect
_COMPONENTS = 4  # of a curve, which stand for all its points in a sampled Shapley effect
_COLUMNS = (
    *("rate", "qoi", "rank", "input", "first", "total", "peak_total"),
    *("may_be_fixed", "may_be_fixed_everywhere", "total_low", "total_high", "shapley"),
    "moves_with",
)


def ranking_table(
    study: Study, surrogate: Surrogate, sobol: pd.DataFrame, of_metrics: pd.DataFrame
) -> pd.DataFrame:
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
    needed = table["input"].isin(of_metrics["input"][~of_metrics["may_be_fixed"]])
    everywhere = table.groupby("input")["may_be_fixed"].transform("all")
    table["may_be_fixed_everywhere"] = everywhere.astype(bool) & ~needed
    return _marked(study, table[list(_COLUMNS)])


def metric_ranking_table(
    study: Study, posterior: Posterior, fits: pd.DataFrame, spreads: dict[str, SpreadRow]
) -> pd.DataFrame:
    expansion, distribution = expansion_on(study, posterior.surrogate, posterior.best_estimate)
    effects = shapley_variances(expansion, distribution, study.config.seed)
    table = fits[["metric", "input", *_INDICES]].fillna(0)
    if study.config.end_of_line:  # an index is as unsure as the spread that was learned
        first, total = (np.nan_to_num(each.T.ravel()) for each in expansion.sobol())
        table = table.assign(first=first, total=total)
        stds = [spreads[name] for name in table["input"]]
        ratios = np.transpose([(each.low / each.std, each.high / each.std) for each in stds])
        for end, weighted in zip(("total_low", "total_high"), total * ratios**2, strict=True):
            table[end] = weighted / (weighted + 1 - total)
    table = table.assign(shapley=_shares(effects).T.ravel())
    ranked = [_ranked(study, rows) for _, rows in table.groupby("metric", sort=False)]
    table = pd.concat(ranked)
    return _marked(study, table.assign(may_be_fixed=table["total"] < NEGLIGIBLE))


def _with_partners(study: Study, rows: pd.DataFrame) -> pd.DataFrame:
    """`moves_with` names the true cause, for an input whose share is mostly borrowed from that."""
    totals = dict(zip(rows["input"], rows["total"], strict=True))
    partners = []
    for row in rows.itertuples():
        lenders = {
            other: rank**2 * totals[other]
            for pair, rank in study.correlations.items()
            for other in pair
            if row.input in pair and other != row.input
        }
        is_borrowed = row.shapley >= NEGLIGIBLE and row.total < _OWN_SHARE * row.shapley
        partners.append(max(lenders, key=lenders.__getitem__) if lenders and is_borrowed else "")
    return rows.assign(moves_with=partners)


def _curve_shapley(study: Study, expansion: Expansion) -> np.ndarray:
    if study.correlations:
        directions = np.linalg.svd(expansion.coefficients[1:], full_matrices=False)[2]
        expansion = Expansion(expansion.basis, expansion.coefficients @ directions[:_COMPONENTS].T)
    return _shares(shapley_variances(expansion, study.distribution, study.config.seed).sum(axis=1))


def _shares(variances: np.ndarray) -> np.ndarray:
    return variances / np.where(variances.sum(axis=0) > 0, variances.sum(axis=0), 1)


def _ranked(study: Study, rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.sort_values(study.ranked_by, ascending=False, kind="stable")
    return _with_partners(study, rows.assign(rank=range(1, len(rows) + 1)))


def _marked(study: Study, table: pd.DataFrame) -> pd.DataFrame:
    """`first` and `total` are those of independent inputs, whatever the correlations."""
    return table.assign(sobol_assumes_independence=True) if study.correlations else table
