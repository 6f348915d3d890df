"""A measured curve against the model, before and after its calibration."""

import numpy as np
from matplotlib.figure import Figure

from cellchaos.calibration.estimation import Compared
from cellchaos.calibration.model_error import judged_rows
from cellchaos.report.figures.style import BLUE, GREY, ORANGE, clock, legend_below, panels

_MOST_POINTS = 10_000


def curve(compared: Compared) -> Figure:
    figure, (left, right) = panels(2, 2, 2.0)
    stretch = compared.stretch
    unit, seconds = clock(stretch.time[-1])
    some = slice(None, None, 1 + len(stretch.time) // _MOST_POINTS)
    time = stretch.time / seconds
    left.plot(time[some], stretch.voltage[some], color="#b5b5b5", lw=2.6, label="Measured")
    judged = judged_rows(stretch)
    for miss, colour, label in (
        (compared.before, ORANGE, "Before"),
        (compared.after, BLUE, "After"),
    ):
        modelled = miss.modelled
        is_shown = modelled.voltage >= stretch.voltage.min() - 0.1
        left.plot(
            modelled.time[is_shown] / seconds,
            modelled.voltage[is_shown],
            color=colour,
            lw=0.8,
            label=label,
        )
        residuals = np.where(judged, 1000 * miss.residuals, np.nan)
        right.plot(time[some], residuals[some], color=colour, lw=0.8)
    right.axhline(0, color=GREY, lw=0.6)
    left.set(xlabel=f"Time ({unit})", ylabel="Voltage (V)")
    right.set(xlabel=f"Time ({unit})", ylabel="Model less measured (mV)", xlim=left.get_xlim())
    legend_below(figure)
    return figure
