"""The tables of what is known of the line. docs/results.md describes them."""

import math

import numpy as np
import pandas as pd

from cellchaos.config.definition import Study
from cellchaos.line.inference import Posterior
from cellchaos.sheets.labels import input_phrase
from cellchaos.uq.sampling import even_normals

INTERVAL = (0.025, 0.975)
SHARES = ("explained", "unexplained", "gauge", "between_lots")
_CELLS_FOR_A_MEAN = 64
_RIVALS = -0.25  # the correlation of two causes' variances, below which one can stand for the other
_LEARNED = 2.2  # the ends of a spread's interval are within this factor; a guess's are 9 apart
_BINS = (8, 60)


def spreads_table(study: Study, drawn: Posterior) -> pd.DataFrame:
    stds = np.array([line.stds for line in drawn.possible.lines])
    given = np.array([distribution.moments()[1] for distribution in study.inputs.values()])
    low, high = np.quantile(stds, INTERVAL, axis=0)
    rows = study.rows.values()
    tested = drawn.learned.tested.names if drawn.learned else []
    was_open = np.array([row.is_guessed for row in rows]) | np.isin(list(study.rows), tested)
    is_narrow = high < _LEARNED * low
    is_certain = np.ptp(stds, axis=0) == 0
    std = drawn.possible.middle.stds if drawn.learned else given
    return pd.DataFrame(
        {
            "input": list(study.rows),
            "given": given,
            "std": np.where(is_certain, given, std),
            "low": np.where(is_certain, given, low),
            "high": np.where(is_certain, given, high),
            "learned": was_open & is_narrow & bool(drawn.learned),
            "guessed": [row.is_guessed for row in rows],
            "measurements": [row.sample.size if row.sample else 0 for row in rows],
            "rival": _rivals(study, drawn, stds),
        }
    )


def _rivals(study: Study, drawn: Posterior, stds: np.ndarray) -> list[str]:
    """For each input, the other cause that the end-of-line table cannot tell from it."""
    if not drawn.learned:
        return [""] * len(study.rows)
    causes = list(map(input_phrase, study.rows))
    causes += [f"unexplained scatter of {metric}" for metric in drawn.learned.tested.metrics]
    variances = pd.DataFrame(np.hstack([stds, drawn.learned.unexplained]) ** 2)
    correlations = variances.corr().fillna(0).to_numpy()[: len(study.rows)]
    return [causes[row.argmin()] if row.min() < _RIVALS else "" for row in correlations]


def means_table(study: Study, drawn: Posterior) -> pd.DataFrame:
    """How far each metric's mean may be from the middle line's."""
    possible = drawn.possible
    if not possible.doubts:
        return pd.DataFrame({"metric": drawn.response.metrics, "below": 0.0, "above": 0.0})
    half = even_normals(study.random("means"), _CELLS_FOR_A_MEAN, possible.middle.causes)
    means = []
    for line in (possible.middle, *possible.lines):
        cells = line.cells(np.vstack([half, -half]))
        values, _ = drawn.response.predict(cells.means + cells.deviations)
        means.append(values.mean(axis=0) + line.offsets)
    below, above = np.quantile(means[1:], INTERVAL, axis=0) - means[0]
    return pd.DataFrame({"metric": drawn.response.metrics, "below": below, "above": above})


def end_of_line_table(study: Study, drawn: Posterior) -> pd.DataFrame:
    columns = ["metric", "count", "defects", "mean", "std", "offset", *SHARES, "lots", "passed"]
    if not drawn.learned:
        return pd.DataFrame(columns=columns)
    learned = drawn.learned
    is_good = ~learned.is_far.any(axis=1)
    totals = sum(learned.variances.values())
    rows = []
    for k, metric in enumerate(learned.tested.metrics):
        values = learned.tested.values[:, k]
        there = values[np.isfinite(values)]
        spec = study.specs.get(metric)
        rows.append(
            {
                "metric": metric,
                "count": len(there),
                "defects": np.count_nonzero(learned.is_far[:, k]),
                "mean": np.nanmean(values[is_good]),
                "std": np.nanstd(values[is_good], ddof=1),
                "offset": drawn.possible.middle.offsets[drawn.response.metrics.index(metric)],
                **{share: learned.variances[share][k] / totals[k] for share in SHARES},  # type: ignore[index]
                "lots": np.count_nonzero(learned.summary.lot_counts[:, k]),
                "passed": np.mean((there >= spec.low) & (there <= spec.high)) if spec else math.nan,
            }
        )
    return pd.DataFrame(rows, columns=columns)


def histogram_table(drawn: Posterior) -> pd.DataFrame:
    """Of the tested cells that are no defects."""
    rows = []
    if drawn.learned:
        tested = drawn.learned.tested
        good = tested.values[~drawn.learned.is_far.any(axis=1)]
        for metric, values in zip(tested.metrics, good.T, strict=False):
            values = values[np.isfinite(values)]
            bins = min(int(np.clip(np.sqrt(len(values)), *_BINS)), len(np.unique(values)))
            counts, edges = np.histogram(values, bins)
            rows += [(metric, *bar) for bar in zip(edges, edges[1:], counts, strict=False)]
    return pd.DataFrame(rows, columns=["metric", "low", "high", "count"])
