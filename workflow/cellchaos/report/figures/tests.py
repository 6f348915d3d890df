"""One of the config's tests: its course in time, its metrics, and the inputs that drive them."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cellchaos.constants import ZERO_CELSIUS
from cellchaos.decision.results import Results, select
from cellchaos.line.inference import MetricSummary
from cellchaos.report.figures.style import (
    BLUE,
    INK,
    ORANGE,
    WIDTH,
    clock,
    input_style,
    legend_below,
)
from cellchaos.report.sentences.ties import with_intervals
from cellchaos.report.sentences.wording import plot_label, plot_text
from cellchaos.sheets.labels import input_label, input_phrase
from cellchaos.study.traces import TRACED

MOST_BARS = 6
_LEAST_SHARE = 0.005
_NEAR = 15  # standard deviations, beyond which a line would shrink the cells to nothing
_FLAT = 1e-6


def test(results: Results, name: str) -> Figure:
    shown = [metric for metric in results.reported_metrics if metric.startswith(f"{name}.")]
    metrics = [results.posterior.summaries[metric] for metric in shown]
    figure = Figure(figsize=(WIDTH, 2.1 + 1.55 * len(metrics)), layout="constrained")
    grid = figure.add_gridspec(2, height_ratios=[1.5, 1.55 * len(metrics) + 0.01])
    moving = [series for series in TRACED if _moves(results, name, series)] or ["voltage"]
    above = grid[0].subgridspec(1, len(moving)).subplots(squeeze=False)[0]
    for axes, series in zip(above, moving, strict=True):
        _course(axes, results, name, series)
    below = grid[1].subgridspec(len(metrics) or 1, 2, width_ratios=[1.25, 1])
    rows: Any = below.subplots(squeeze=False) if metrics else []
    for (left, right), metric in zip(rows, metrics, strict=True):
        _distribution(left, results, metric)
        _drivers(right, results, metric)
    legend_below(figure, 5)
    return figure


def _moves(results: Results, name: str, series: str) -> bool:
    """A constant current or temperature would be a flat line that says nothing."""
    values = select(results.traces, test=name, series=series)[["nominal", "low", "high"]].stack()
    return bool(values.max() - values.min() > _FLAT * values.abs().max())


def _course(axes: Axes, results: Results, name: str, series: str) -> None:
    rows = select(results.traces, test=name, series=series)
    time_unit, seconds = clock(rows["time"].max())
    time = rows["time"] / seconds
    values = rows[["nominal", "low", "high"]]
    if series == "temperature":
        values = values - ZERO_CELSIUS
    axes.fill_between(
        time, values["low"], values["high"], color=BLUE, alpha=0.35, lw=0.8, label="98% of cells"
    )
    axes.plot(time, values["nominal"], color=INK, linestyle="--", lw=0.9, label="Nominal cell")
    units = {"voltage": "V", "current": "A" if results.study.cell.area else "A/m²"}
    axes.set(
        xlabel=f"Time ({time_unit})", ylabel=f"{series.capitalize()} ({units.get(series, '°C')})"
    )
    axes.locator_params(nbins=5)


def _distribution(axes: Axes, results: Results, metric: MetricSummary) -> None:
    unit = results.study.unit_of(metric.metric)
    curve = select(results.metric_density, metric=metric.metric)
    values = unit.from_si(curve["value"])
    axes.plot(values, curve["density"] * unit.scale, color=BLUE, label="Predicted")
    simulated = (results.posterior.simulated(metric.metric) - unit.offset) / unit.scale
    span = np.r_[values, simulated]
    edges = np.linspace(span.min(), span.max(), 12 + round(len(simulated) ** 0.5)).tolist()
    axes.hist(simulated, edges, density=True, color="#d9d9d9", label="Simulated cells")
    if abs(metric.nominal - metric.mean) <= _NEAR * metric.std:
        axes.axvline(unit.from_si(metric.nominal), color=INK, linestyle="--", lw=0.9)
    axes.set_ylim(bottom=0)
    spec = results.study.specs.get(metric.metric)
    for limit in spec.limits if spec else ():
        if abs(limit - metric.mean) < _NEAR * metric.std:
            axes.axvline(unit.from_si(limit), color=ORANGE, label="Spec")
    if not metric.is_trusted:
        axes.set_title("Poorly fitted: see the warnings", color=ORANGE, weight="bold")
    axes.set(xlabel=f"{input_label(metric.metric.rpartition('.')[2])} ({unit.name})", yticks=[])
    axes.spines["left"].set_visible(False)
    axes.locator_params(axis="x", nbins=6)


def _drivers(axes: Axes, results: Results, metric: MetricSummary) -> None:
    rows = with_intervals(results.study, results.ranking_of(metric.metric))
    rows = [row for row in rows if metric.explained * row.value >= _LEAST_SHARE][:MOST_BARS]
    labels = []
    for place, row in enumerate(rows):
        value, low, high = 100 * metric.explained * np.array([row.value, row.low, row.high])
        colour = input_style(row.input)["color"]
        whiskers = np.abs([[value - low], [high - value]])
        whisker_style = {"lw": 0.8, "capsize": 2, "ecolor": "#555555"}
        is_cause = not row.moves_with
        style = {"color": colour, "edgecolor": colour, "fill": is_cause, "error_kw": whisker_style}
        axes.barh(place, value, 0.7, xerr=whiskers, **style)
        labels.append(plot_label(row.input))
        if not is_cause:
            note = plot_text(f"only moves with {input_phrase(row.moves_with)}")
            axes.text(high + 2, place, note, va="center", size=6.5, style="italic")
    axes.set_yticks(range(len(labels)), labels)
    axes.set(xlim=(0, 102), ylim=(MOST_BARS - 0.4, -0.6), xlabel="Share of the variance (%)")
    axes.tick_params(axis="y", length=0)
