"""What yield costs, and what the plan changes."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cellchaos.report.figures.style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    input_style,
    legend_below,
    panels,
)
from cellchaos.report.sentences.changes import Change, changes
from cellchaos.report.sentences.wording import plot_label, plot_text
from cellchaos.study.results import Tables

MOST_BARS = 12


def plan(tables: Tables) -> Figure:
    steps = changes(tables)[:MOST_BARS]
    figure, all_axes = panels(2 if steps else 1, 2, max(2.3, 0.3 * len(steps)))
    _costs(all_axes[0], tables)
    if steps:
        _steps(all_axes[1], tables, steps)
    legend_below(figure)
    return figure


def _costs(axes: Axes, tables: Tables) -> None:
    curve = tables("plan_curve")
    cases = tables("yield")
    axes.plot(curve["cost"], 100 * curve["yield"], ".-", color=BLUE, label="Cheapest plans")
    whiskers = [cases["predicted"] - cases["low"], cases["high"] - cases["predicted"]]
    axes.errorbar(
        cases["cost"],
        100 * cases["predicted"],
        [100 * whisker.clip(0) for whisker in whiskers],
        fmt="o",
        ms=5,
        lw=0.8,
        capsize=2,
        mfc="none",
        color=INK,
        label="Today and the plan, with 95% intervals",
    )
    axes.plot(cases["cost"], 100 * cases["simulated"], "x", ms=5, c=ORANGE, label="Simulated")
    axes.axhline(100 * (tables.config.target_yield or 1), color=GREY, linestyle=":", label="Target")
    currency = plot_text(tables.study.currency)
    axes.set(xlabel=f"Cost ({currency})" if currency else "Cost", ylabel="Yield (%)")


def _steps(axes: Axes, tables: Tables, steps: list[Change]) -> None:
    factors = tables("plan").set_index("input")["factor"]
    widest = 100 * max(factors.max(), 1)
    for place, step in enumerate(steps):
        colour = input_style(step.input)["color"]
        if step.verb in ("Raise", "Lower"):
            axes.text(2, place, f"{step.verb} the mean", va="center", size=7, color=colour)
        else:
            axes.barh(place, 100 * factors[step.input], 0.6, color=colour)
            axes.barh(place, 100, 0.6, fill=False, edgecolor=GREY, lw=0.6)
        change = plot_text(f"{step.today} → {step.planned}")
        axes.text(1.03 * widest, place, change, va="center", size=7)
    labels = [plot_label(step.input).replace(" calendered", "\ncalendered") for step in steps]
    axes.set_yticks(range(len(steps)), labels)
    axes.update_datalim([(0, 0), (widest, len(steps))])
    axes.set(xlim=(0, widest), ylim=(len(steps) - 0.4, -0.6))
    axes.set_xlabel("New tolerance (% of today's)")
    axes.tick_params(axis="y", length=0)
