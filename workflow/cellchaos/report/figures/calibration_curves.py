"""A measured curve against the model, before and after its calibration."""

import numpy as np
from matplotlib.figure import Figure

from cellchaos.calibration.estimation import Compared
from cellchaos.calibration.model_error import scored_rows
from cellchaos.report.figures.style import BLUE, GREY, ORANGE, clock, legend_below, panels

_MOST_POINTS = 10_000


def curve(compared: Compared) -> Figure:
    figure, (left, right) = panels(2, 2, 2.0)
    segment = compared.segment
    unit, seconds = clock(segment.time[-1])
    some = slice(None, None, 1 + len(segment.time) // _MOST_POINTS)
    time = segment.time / seconds
    left.plot(time[some], segment.voltage[some], color="#b5b5b5", lw=2.6, label="Measured")
    scored = scored_rows(segment)
    for error, colour, label in (
        (compared.before, ORANGE, "Before"),
        (compared.after, BLUE, "After"),
    ):
        modelled = error.modelled
        is_shown = modelled.voltage >= segment.voltage.min() - 0.1
        left.plot(
            modelled.time[is_shown] / seconds,
            modelled.voltage[is_shown],
            color=colour,
            lw=0.8,
            label=label,
        )
        residuals = np.where(scored, 1000 * error.residuals, np.nan)
        right.plot(time[some], residuals[some], color=colour, lw=0.8)
    right.axhline(0, color=GREY, lw=0.6)
    left.set(xlabel=f"Time ({unit})", ylabel="Voltage (V)")
    right.set(xlabel=f"Time ({unit})", ylabel="Model less measured (mV)", xlim=left.get_xlim())
    legend_below(figure)
    return figure
