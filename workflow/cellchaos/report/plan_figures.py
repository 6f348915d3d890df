"""What yield costs, and which tolerances the plan tightens."""

from matplotlib.figure import Figure

from cellchaos.report.style import BLUE, GREY, INK, ORANGE, input_style, legend_below, panels
from cellchaos.report.wording import amount, plot_label
from cellchaos.study.tables import Tables

MOST_BARS = 12


def plan(tables: Tables) -> Figure:
    steps = tables("plan").query("factor < 1").nlargest(MOST_BARS, "cost")[::-1]
    figure, (left, right) = panels(2, 2, max(2.3, 0.3 * len(steps)))
    curve, cases = tables("plan_curve"), tables("yield")
    left.plot(curve["cost"], 100 * curve["yield"], ".-", color=BLUE, label="Cheapest plans")
    left.plot(
        cases["cost"],
        100 * cases["predicted"],
        "o",
        ms=7,
        mfc="none",
        c=INK,
        label="Today, and the plan",
    )
    left.plot(cases["cost"], 100 * cases["simulated"], "x", ms=5, c=ORANGE, label="Simulated")
    left.axhline(100 * (tables.config.target_yield or 1), color=GREY, linestyle=":", label="Target")
    left.set(xlabel="Cost", ylabel="Yield (%)")
    if len(steps):
        colours = [input_style(name)["color"] for name in steps["input"]]
        labels = [
            plot_label(name).replace(" calendered", "\ncalendered") for name in steps["input"]
        ]
        right.barh(labels, 100, 0.6, color="#e8e8e8")
        bars = right.barh(labels, 100 * steps["factor"], 0.6, color=colours)
        changes = [
            f"±{amount(row.tolerance)} → {amount(row.new_tolerance)} {row.unit}"
            for row in steps.fillna("").itertuples()
        ]
        for bar, change in zip(bars, changes, strict=True):
            right.text(103, bar.get_center()[1], change, va="center", size=7)
        right.set(xlim=(0, 100), xlabel="New tolerance (% of today's)")
        right.tick_params(axis="y", length=0)
    legend_below(figure)
    return figure
