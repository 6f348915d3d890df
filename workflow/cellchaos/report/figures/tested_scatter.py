"""The line's tested cells beside the prediction, and the causes of their scatter."""

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from cellchaos.decision.results import Results, select
from cellchaos.report.figures.style import BLUE, INK, ORANGE, input_style, legend_below, panels
from cellchaos.report.sentences.wording import plot_label, plot_text
from cellchaos.study.schema import HistogramRow

_NEAR = 8  # standard deviations, beyond which a line would shrink the cells to nothing
_NAMED_SHARE = 0.04
_LABELLED_SHARE = 0.06
_OTHERS: list[dict[str, Any]] = [
    {"label": "No input explains it", "color": "#bbbbbb"},
    {"label": "Gauge", "color": "#d8cbe8"},
    {"label": "Between lots", "color": "#f0dfb0"},
]
_HATCHES = {"anode": "///", "separator": "...", "electrolyte": "xxx"}


def measured(results: Results) -> Figure:
    metrics = results.posterior.measured.metrics
    figure, all_axes = panels(len(metrics), 2, 1.9)
    for axes, metric in zip(all_axes, metrics, strict=True):
        unit = results.study.unit_of(metric)
        curve = select(results.metric_density, metric=metric)
        values = unit.from_si(curve["value"])
        density = curve["density"] * unit.scale
        axes.fill_between(values, density, color=BLUE, alpha=0.3, lw=0, label="Predicted")
        bars = [row for row in results.rows(HistogramRow) if row.metric == metric]
        edges = [unit.from_si(edge) for edge in (*(bar.low for bar in bars), bars[-1].high)]
        counts = np.array([bar.count for bar in bars])
        heights = counts / counts.sum() / np.diff(edges)
        axes.stairs(heights, edges, color=INK, lw=1.1, label="Measured")
        summary = results.posterior.summaries[metric]
        spec = results.study.specs.get(metric)
        marks: list[tuple[float, dict[str, Any]]] = [
            *(
                (limit, {"color": ORANGE, "label": "Spec"})
                for limit in (spec.limits if spec else ())
            ),
            (summary.nominal, {"color": INK, "ls": "--", "lw": 0.9, "label": "Nominal cell"}),
        ]
        for value, style in marks:
            if abs(value - summary.mean) < _NEAR * summary.std:
                axes.axvline(unit.from_si(value), **style)
        axes.set(xlabel=plot_text(f"{metric} ({unit.name or '–'})"), yticks=[], ylim=(0, None))
        axes.spines["left"].set_visible(False)
        axes.locator_params(axis="x", nbins=6)
    legend_below(figure)
    return figure


def variance_split(results: Results) -> Figure:
    rows = results.posterior.measured.metrics
    figure, (axes,) = panels(1, 1, 0.9 + 0.4 * len(rows))
    for place, metric in enumerate(rows):
        start = 0.0
        for share, style in _parts(
            results, metric, results.posterior.measured.variance_shares[:, place]
        ):
            axes.barh(place, 100 * share, 0.7, 100 * start, edgecolor="w", lw=0.6, **style)
            if share >= _LABELLED_SHARE:
                box = {"boxstyle": "round,pad=0.15", "fc": "w", "lw": 0}
                middle = 100 * (start + share / 2)
                axes.text(middle, place, f"{share:.0%}", ha="center", va="center", size=7, bbox=box)
            start += share
    axes.set_yticks(range(len(rows)), list(map(plot_text, rows)))
    axes.set(xlim=(0, 100), xlabel="Share of the variance (%)", ylim=(len(rows) - 0.5, -0.5))
    axes.tick_params(axis="y", length=0)
    legend_below(figure)
    return figure


def _parts(
    results: Results, metric: str, variance_shares: np.ndarray
) -> list[tuple[float, dict[str, Any]]]:
    """An input that only moves with the true cause hands its share to that."""
    explained, *others = variance_shares.tolist()
    shares: dict[str, float] = defaultdict(float)
    for row in results.ranking_of(metric):
        shares[row.moves_with or row.input] += explained * row.shapley
    parts: list[tuple[float, dict[str, Any]]] = []
    for name in sorted(shares, key=shares.__getitem__, reverse=True):
        if shares[name] >= _NAMED_SHARE:
            hatch = _HATCHES.get(name.partition(".")[0])
            style = {"label": plot_label(name), "color": input_style(name)["color"], "hatch": hatch}
            parts.append((shares.pop(name), style))
    parts.append((sum(shares.values()), {"label": "Other inputs", "color": "#9ecae1"}))
    parts += zip(others, _OTHERS, strict=True)
    return [(share, style) for share, style in parts if share > 0]
