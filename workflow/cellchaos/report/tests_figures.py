"""One of the config's tests: its course in time, its metrics, and the inputs that drive them."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cellchaos.report.style import BLUE, INK, ORANGE, WIDTH, input_style, legend_below
from cellchaos.report.ties import INDEX_NAMES, with_intervals
from cellchaos.report.wording import input_label, percent, plot_label
from cellchaos.study.quantities import TRUSTED_ERROR
from cellchaos.study.tables import Tables
from cellchaos.study.traces import TRACED

MOST_BARS = 6


def test(tables: Tables, name: str) -> Figure:
    shown = [metric for metric in tables.telling_metrics if metric.startswith(f"{name}.")]
    metrics = [row for row in tables("metrics").itertuples() if row.metric in shown]
    figure = Figure(figsize=(WIDTH, 2.1 + 1.55 * len(metrics)), layout="constrained")
    grid = figure.add_gridspec(2, height_ratios=[1.5, 1.55 * len(metrics) + 0.01])
    above = grid[0].subgridspec(1, len(TRACED)).subplots(squeeze=False)[0]
    for axes, series in zip(above, TRACED, strict=True):
        _course(axes, tables, name, series)
    below = grid[1].subgridspec(len(metrics) or 1, 2, width_ratios=[1.25, 1])
    rows: Any = below.subplots(squeeze=False) if metrics else []
    for (left, right), metric in zip(rows, metrics, strict=True):
        _distribution(left, tables, metric)
        _drivers(right, tables, metric.metric)
    legend_below(figure, 5)
    return figure


def _course(axes: Axes, tables: Tables, name: str, series: str) -> None:
    rows = tables("traces", test=name, series=series)
    spans = (("h", 3600, 3), ("min", 60, 5), ("s", 1, -1))
    clock, seconds = next((u, size) for u, size, n in spans if rows["time"].max() > n * size)
    time = rows["time"] / seconds
    values = rows[["nominal", "low", "high"]] - 273.15 * (series == "temperature")
    axes.fill_between(
        time, values["low"], values["high"], color=BLUE, alpha=0.35, lw=0.8, label="98% of cells"
    )
    axes.plot(time, values["nominal"], color=INK, linestyle="--", lw=0.9, label="Nominal cell")
    units = {"voltage": "V", "current": "A" if tables.study.cell.area else "A/m²"}
    axes.set(xlabel=f"Time ({clock})", ylabel=f"{series.capitalize()} ({units.get(series, '°C')})")
    axes.locator_params(nbins=5)


def _distribution(axes: Axes, tables: Tables, metric: Any) -> None:
    unit, curve = (
        tables.study.unit_of(metric.metric),
        tables("metric_density", metric=metric.metric),
    )
    simulated: Any = unit.from_si(tables("samples", set="validation")[metric.metric].dropna())
    values = unit.from_si(curve["value"])
    span = np.r_[values, simulated]
    edges = np.linspace(span.min(), span.max(), 12 + round(len(simulated) ** 0.5)).tolist()
    axes.hist(simulated, edges, density=True, color="#d9d9d9", label="Validation samples")
    axes.plot(values, curve["density"] * unit.scale, color=BLUE, label="Surrogate")
    axes.axvline(unit.from_si(metric.nominal), color=INK, linestyle="--", lw=0.9)
    for limit in (metric.min, metric.max):
        if abs(limit - metric.mean) < 15 * metric.std:  # or the cells would shrink to a line
            axes.axvline(unit.from_si(limit), color=ORANGE, label="Spec")
    if not metric.error_over_std <= TRUSTED_ERROR:
        axes.set_title(
            f"Poorly fitted: the error is {percent(metric.error_over_std)} of the std",
            color=ORANGE,
            weight="bold",
        )
    elif tables("checks", metric=metric.metric)["disagrees"].any():
        axes.set_title("Poorly fitted: the simulations disagree", color=ORANGE, weight="bold")
    axes.set(xlabel=f"{input_label(metric.metric.rpartition('.')[2])} ({unit.name})", yticks=[])
    axes.spines["left"].set_visible(False)
    axes.locator_params(axis="x", nbins=6)


def _drivers(axes: Axes, tables: Tables, metric: str) -> None:
    rows = with_intervals(tables.study, tables("metric_ranking", metric=metric))
    rows = rows[rows["value"] >= 0.005].head(MOST_BARS)
    whiskers = np.abs([rows["value"] - rows["low"], rows["high"] - rows["value"]])
    colours = [input_style(name)["color"] for name in rows["input"]]
    if len(rows):
        whisker_style = {"lw": 0.8, "capsize": 2, "ecolor": "#555555"}
        labels = list(map(plot_label, rows["input"]))
        axes.barh(labels, rows["value"], 0.7, xerr=whiskers, color=colours, error_kw=whisker_style)
        axes.set(xlim=(0, 1.02), ylim=(MOST_BARS - 0.4, -0.6))
    axes.set_xlabel(f"{INDEX_NAMES[tables.study.ranked_by]} (–)")
    axes.tick_params(axis="y", length=0)
