"""How well the surrogate stands in for the solver."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from cellchaos.decision.results import Results, select
from cellchaos.report.figures.style import (
    GREY,
    INK,
    label_progress,
    legend_below,
    panels,
    rate_colours,
)
from cellchaos.report.sentences.wording import rate_label
from cellchaos.study.quantities import ERROR_TARGET, QUANTITIES
from cellchaos.study.row_files import as_frame
from cellchaos.study.schema import RoundRow


def validation_relative(results: Results) -> Figure:
    figure = _errors(results, "relative_error", "Relative error (%)")
    for axes in figure.axes:
        axes.axhline(100 * ERROR_TARGET, color=GREY, linestyle=":", lw=1)
    return figure


def validation_over_std(results: Results) -> Figure:
    return _errors(results, "error_over_std", "Error / standard deviation (%)")


def _errors(results: Results, column: str, label: str) -> Figure:
    figure, all_axes = panels(len(QUANTITIES), 4, 1.9, sharey=True)
    for axes, (qoi, about) in zip(all_axes, QUANTITIES.items(), strict=True):
        for rate, colour in rate_colours(results.rates).items():
            rows = select(results.statistics, rate=rate, qoi=qoi)
            errors = 100 * rows[column].where(rows[column] > 0)  # exact points have no logarithm
            axes.plot(rows["coordinate"], errors, color=colour, label=rate_label(rate))
        if (results.statistics[column] > 0).any():
            axes.set_yscale("log")
            axes.minorticks_off()  # hundreds of them take longer to draw than all else
        axes.set_title(about.title, size=7.5)
        label_progress(axes, qoi)
    for axes in all_axes[::4]:
        axes.set_ylabel(label)
    entries = all_axes[0].get_legend_handles_labels()
    figure.legend(*entries, loc="center", bbox_to_anchor=(0.88, 0.28), title="Rate")
    return figure


def cross_validation(results: Results) -> Figure:
    figure, all_axes = panels(len(results.rates), 3, 2.4, sharey=True)
    for axes, rate in zip(all_axes, results.rates, strict=True):
        for number, (qoi, about) in enumerate(QUANTITIES.items()):
            curve = select(results.cross_validation, rate=rate, qoi=qoi, problem=0).sort_values(
                "gamma"
            )
            if len(curve):
                gammas = curve["gamma"]
                errors = 100 * curve["held_out_error"]
                used = select(results.fits, rate=rate, qoi=qoi, problem=0)["gamma"]
                axes.loglog(gammas, errors, color=f"C{number}", lw=1, label=about.title)
                axes.plot(used, np.interp(used, gammas, errors), "o", color=f"C{number}")
        axes.set_title(rate_label(rate))
        axes.set_xlabel("γ, scaled to all samples (–)")
    for axes in all_axes[::3]:
        axes.set_ylabel("Held-out error / standard deviation (%)")
    legend_below(figure)
    return figure


def refinement(results: Results) -> Figure:
    figure, (axes,) = panels(1, 1, 2.6)
    rounds = as_frame(RoundRow, results.rows(RoundRow))
    for order, rows in rounds.groupby("order"):
        axes.loglog(rows["samples"], 100 * rows["error"], "o-", label=f"Order {order}")
    used = results.delivered_round
    axes.plot(used.samples, 100 * used.error, "o", ms=9, mfc="none", c=INK, label="Delivered")
    if results.config.refine:
        axes.axhline(100 * results.config.refine.target, color=GREY, linestyle=":", label="Target")
    axes.set_xticks(rounds["samples"].unique(), map(str, rounds["samples"].unique()))
    axes.set_xticks([], minor=True)
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")
    axes.set_xlabel("Training samples N")
    axes.set_ylabel("Largest relative validation error (%)")
    legend_below(figure, 6)
    return figure
