"""The final capacity, and the inputs that decide it."""

import numpy as np
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from cellchaos.config.specs import per_area_unit
from cellchaos.decision.results import Results, select
from cellchaos.protocol.rates import rate_name
from cellchaos.report.figures.style import BLUE, INK, ORANGE, input_style, legend_below, panels
from cellchaos.report.sentences.ties import INDEX_NAMES
from cellchaos.report.sentences.wording import plot_label, rate_label
from cellchaos.study.quantities import NEGLIGIBLE, QUANTITIES

MOST_BARS = 12


def tolerances(results: Results) -> Figure:
    gains = 100 * results.tolerances.pivot(index="input", columns="rate", values="std_reduction")
    names = gains.max(axis=1).nlargest(MOST_BARS).index[::-1]
    height = 0.6 + 0.16 * len(names)
    figure, all_axes = panels(len(results.rates), 3, height, sharex=True, sharey=True)
    for axes, rate in zip(all_axes, results.rates, strict=True):
        values = gains.loc[names, rate]
        colours = [input_style(name)["color"] for name in names]
        bars = axes.barh([plot_label(name) for name in names], values, color=colours)
        labels = [f"{value:.1f}" if abs(value) >= 0.05 else "" for value in values]
        axes.bar_label(bars, labels, padding=2, fontsize=6.5)
        axes.margins(x=0.2, y=0.02)
        axes.locator_params(axis="x", nbins=5)
        axes.set_title(rate_label(rate))
        axes.tick_params(axis="y", length=0)
    figure.supxlabel("Fall in the standard deviation of final capacity (%)")
    return figure


def capacity_density(results: Results) -> Figure:
    figure, all_axes = panels(len(results.rates), 3, 2.1)
    for axes, rate in zip(all_axes, results.rates, strict=True):
        curve = select(results.capacity_density, rate=rate)
        in_ah = results.posterior.simulated(f"{rate_name(rate)}.capacity")
        simulated = in_ah / per_area_unit(results.study.cell.area).scale
        span = np.r_[curve["capacity"], simulated]
        edges = np.linspace(span.min(), span.max(), 8 + round(len(simulated) ** 0.5 / 2)).tolist()
        axes.plot(curve["capacity"], curve["density"], color=BLUE, label="Predicted")
        axes.hist(simulated, edges, density=True, color="#d9d9d9", label="Simulated cells")
        nominal = select(results.statistics, rate=rate, qoi="capacity")["nominal"].iloc[-1]
        axes.axvline(nominal, color=INK, linestyle="--", lw=1, label="Nominal cell")
        for end in ("minimum", "maximum"):
            limit = select(results.capacity, rate=rate)[f"{end}_capacity"].item()
            if np.isfinite(limit):
                axes.axvline(limit, color=ORANGE, lw=1, label="Spec")
        axes.set_title(rate_label(rate))
        axes.set_xlabel("Final capacity (mAh/cm²)")
        axes.locator_params(axis="x", nbins=5)
    for axes in all_axes[::3]:
        axes.set_ylabel("Density (cm²/mAh)")
    legend_below(figure)
    return figure


def heat_map(results: Results) -> Figure:
    index = results.study.ranked_by
    totals = results.ranking.pivot(index="input", columns=["qoi", "rate"], values=index)
    totals = totals.loc[totals.mean(axis=1).sort_values(ascending=False).index]
    rates = [rate_label(rate) for rate in results.rates]
    figure, all_axes = panels(len(QUANTITIES), 7, 0.9 + 0.19 * len(totals), sharey=True)
    figure.get_layout_engine().set(w_pad=0.01, wspace=0.01)  # type: ignore[union-attr, call-arg]
    for axes, (qoi, about) in zip(all_axes, QUANTITIES.items(), strict=True):
        values = totals[qoi].to_numpy()
        image = axes.pcolormesh(values, cmap="Blues", norm=PowerNorm(0.6, 0, 1), edgecolors="w")
        for (row, column), value in np.ndenumerate(values):
            if value >= NEGLIGIBLE and len(rates) <= 4:
                text = f"{value:.2f}".removeprefix("0")
                colour = "w" if value > 0.4 else INK
                axes.text(
                    column + 0.5, row + 0.5, text, ha="center", va="center", size=6, color=colour
                )
        axes.set_title(about.title.replace(", ", ",\n"), loc="center", size=6.5)
        axes.set_xticks(np.arange(len(rates)) + 0.5, rates, rotation=90)
        axes.set_yticks(np.arange(len(totals)) + 0.5, [plot_label(name) for name in totals.index])
        axes.set_ylim(len(totals), 0)
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
    label = f"{INDEX_NAMES[index]}, variance-weighted (–)"
    figure.colorbar(
        image,
        ax=all_axes,
        location="bottom",
        shrink=0.5,
        aspect=35,
        pad=1 / len(totals),
        label=label,
    )
    return figure
