"""Which inputs the variance comes from, along the discharge."""

from matplotlib.figure import Figure

from cellchaos.decision.results import Results, select
from cellchaos.report.figures.style import input_style, label_progress, panels
from cellchaos.report.sentences.wording import plot_label, rate_label
from cellchaos.study.quantities import QUANTITIES


def sobol(results: Results, qoi: str) -> Figure:
    shown = {}
    for rate in results.rates:
        peaks = select(results.sobol, rate=rate, qoi=qoi).groupby("input")["total"].max()
        peaks = peaks[peaks > results.config.figures.sobol_threshold]
        shown[rate] = peaks.sort_values(ascending=False).index
    longest_legend = max(map(len, shown.values()))
    figure, all_axes = panels(len(shown), 1, max(1.9, 0.35 + 0.125 * longest_legend))
    for axes, (rate, names) in zip(all_axes, shown.items(), strict=True):
        curves = select(results.sobol, rate=rate, qoi=qoi).groupby("input")
        for name in names:
            curve = {key: x.to_numpy() for key, x in curves.get_group(name).items()}
            axes.plot(
                curve["coordinate"], curve["total"], label=plot_label(name), **input_style(name)
            )
            edges = (curve["total_low"], curve["total_high"])
            colour = input_style(name)["color"]
            axes.fill_between(curve["coordinate"], *edges, color=colour, alpha=0.18, lw=0)
        axes.set_title(f"{QUANTITIES[qoi].title} at {rate_label(rate)}")
        proviso = ",\nif independent" if results.study.correlations else ""
        axes.set_ylabel(f"Total Sobol' index (–){proviso}")
        axes.set_ylim(bottom=0)
        label_progress(axes, qoi)
        if len(names):
            axes.legend(loc="center left", bbox_to_anchor=(1.01, 0.5), borderpad=0)
    return figure
