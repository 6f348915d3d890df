"""The line's tested cells beside the prediction, and the causes of their scatter."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from cellchaos.report.figures.style import BLUE, INK, ORANGE, input_style, legend_below, panels
from cellchaos.report.sentences.wording import plot_label, plot_text
from cellchaos.study.results import Tables

_NEAR = 8  # standard deviations, beyond which a line would shrink the cells to nothing
_NAMED_SHARE = 0.04
_LABELLED_SHARE = 0.06
_OTHERS: dict[str, dict[str, Any]] = {
    "unexplained": {"label": "No input explains it", "color": "#bbbbbb"},
    "between_lots": {"label": "Between lots", "color": "#f0dfb0"},
    "gauge": {"label": "Gauge", "color": "#d8cbe8"},
}
_HATCHES = {"anode": "///", "separator": "...", "electrolyte": "xxx"}


def measured(tables: Tables) -> Figure:
    metrics = tables("end_of_line")["metric"]
    figure, all_axes = panels(len(metrics), 2, 1.9)
    for axes, metric in zip(all_axes, metrics, strict=True):
        unit = tables.study.unit_of(metric)
        curve = tables("metric_density", metric=metric)
        values = unit.from_si(curve["value"])
        density = curve["density"] * unit.scale
        axes.fill_between(values, density, color=BLUE, alpha=0.3, lw=0, label="Predicted")
        bars = tables("tested_histogram", metric=metric)
        edges: Any = np.r_[bars["low"], bars["high"].iloc[-1]]
        edges = unit.from_si(edges)
        heights = bars["count"] / bars["count"].sum() / np.diff(edges)
        axes.stairs(heights, edges, color=INK, lw=1.1, label="Measured")
        row = tables("metrics", metric=metric).iloc[0]
        marks: list[tuple[float, dict[str, Any]]] = [
            (row["min"], {"color": ORANGE, "label": "Spec"}),
            (row["max"], {"color": ORANGE, "label": "Spec"}),
            (row["nominal"], {"color": INK, "ls": "--", "lw": 0.9, "label": "Nominal cell"}),
        ]
        for value, style in marks:
            if abs(value - row["mean"]) < _NEAR * row["std"]:
                axes.axvline(unit.from_si(value), **style)
        axes.set(xlabel=plot_text(f"{metric} ({unit.name or '–'})"), yticks=[], ylim=(0, None))
        axes.spines["left"].set_visible(False)
        axes.locator_params(axis="x", nbins=6)
    legend_below(figure)
    return figure


def variance_split(tables: Tables) -> Figure:
    rows = tables("end_of_line")
    figure, (axes,) = panels(1, 1, 0.9 + 0.4 * len(rows))
    for place, row in enumerate(rows.itertuples()):
        start = 0.0
        for share, style in _parts(tables, row):
            axes.barh(place, 100 * share, 0.7, 100 * start, edgecolor="w", lw=0.6, **style)
            if share >= _LABELLED_SHARE:
                box = {"boxstyle": "round,pad=0.15", "fc": "w", "lw": 0}
                middle = 100 * (start + share / 2)
                axes.text(middle, place, f"{share:.0%}", ha="center", va="center", size=7, bbox=box)
            start += share
    axes.set_yticks(range(len(rows)), list(map(plot_text, rows["metric"])))
    axes.set(xlim=(0, 100), xlabel="Share of the variance (%)", ylim=(len(rows) - 0.5, -0.5))
    axes.tick_params(axis="y", length=0)
    legend_below(figure)
    return figure


def _parts(tables: Tables, row: Any) -> list[tuple[float, dict[str, Any]]]:
    """An input that only moves with the true cause hands its share to that."""
    ranking = tables("metric_ranking", metric=row.metric)
    causes = (
        ranking["moves_with"].astype(object).where(ranking["moves_with"].notna(), ranking["input"])
    )
    shares = row.explained * ranking["shapley"].groupby(causes).sum().sort_values(ascending=False)
    parts = []
    for name, share in shares[shares >= _NAMED_SHARE].items():
        hatch = _HATCHES.get(name.partition(".")[0])
        style = {"label": plot_label(name), "color": input_style(name)["color"], "hatch": hatch}
        parts.append((share, style))
    parts.append(
        (shares[shares < _NAMED_SHARE].sum(), {"label": "Other inputs", "color": "#9ecae1"})
    )
    parts += [(getattr(row, key), style) for key, style in _OTHERS.items()]
    return [(share, style) for share, style in parts if share > 0]
