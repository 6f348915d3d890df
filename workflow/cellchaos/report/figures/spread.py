"""How much each quantity varies."""

from matplotlib.figure import Figure

from cellchaos.decision.results import Results, select
from cellchaos.report.figures.style import BLUE, INK, label_progress, legend_below, panels
from cellchaos.report.sentences.wording import rate_label
from cellchaos.study.quantities import QUANTITIES


def bands(results: Results, qoi: str) -> Figure:
    figure, all_axes = panels(len(results.rates), 3, 2.2, sharey=qoi in ("capacity", "voltage"))
    for axes, rate in zip(all_axes, results.rates, strict=True):
        rows = select(results.statistics, rate=rate, qoi=qoi)
        x = rows["coordinate"]
        mean = rows["mean"]
        margin = 3 * rows["std"]
        axes.plot(x, mean, color=BLUE, label="Mean")
        axes.fill_between(
            x, mean - margin, mean + margin, color=BLUE, alpha=0.2, lw=0, label="Mean ± 3σ"
        )
        axes.plot(x, rows["nominal"], color=INK, linestyle="--", lw=1, label="Nominal cell")
        axes.set_title(rate_label(rate))
        label_progress(axes, qoi)
    for axes in all_axes[::3]:
        axes.set_ylabel(f"{QUANTITIES[qoi].title} ({QUANTITIES[qoi].unit})")
    legend_below(figure)
    return figure
