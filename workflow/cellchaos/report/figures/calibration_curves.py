"""A measured curve against the model, before and after its calibration."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cellchaos.calibration.estimation import Compared
from cellchaos.calibration.model_error import scored_rows
from cellchaos.calibration.segment_simulator import ANODE_POTENTIAL, TEMPERATURE, TIME, VOLTAGE
from cellchaos.constants import ZERO_CELSIUS
from cellchaos.report.figures.style import BLUE, GREY, ORANGE, clock, legend_below, panels

_MOST_POINTS = 10_000
_MEASURED = "#b5b5b5"
_BELOW_LOWEST = 0.1  # V
_LEAST_KELVIN_SHOWN = 2.0


def curve(compared: Compared) -> Figure:
    segment = compared.segment
    logged = []
    if segment.temperature is not None:
        logged.append((segment.temperature, TEMPERATURE, "Temperature (°C)"))
    if segment.anode_potential is not None:
        logged.append((segment.anode_potential, ANODE_POTENTIAL, "Anode potential (V)"))
    count = 2 + len(logged)
    figure, (left, right, *others) = panels(count, 3 if count == 3 else 2, 2.0)
    _draw(left, compared, segment.voltage, VOLTAGE, "Voltage (V)")
    left.set_ylim(bottom=max(left.get_ylim()[0], segment.voltage.min() - _BELOW_LOWEST))
    for axes, (measured, column, label) in zip(others, logged, strict=True):
        _draw(axes, compared, measured, column, label)

    unit, seconds = clock(segment.time[-1])
    some = _thinned(compared)
    scored = scored_rows(segment)
    for error, colour in ((compared.before, ORANGE), (compared.after, BLUE)):
        residuals = np.where(scored, 1000 * error.residuals, np.nan)
        right.plot(segment.time[some] / seconds, residuals[some], color=colour, lw=0.8)
    right.axhline(0, color=GREY, lw=0.6)
    right.set(xlabel=f"Time ({unit})", ylabel="Model less measured (mV)", xlim=left.get_xlim())
    legend_below(figure)
    return figure


def _thinned(compared: Compared) -> slice:
    return slice(None, None, 1 + len(compared.segment.time) // _MOST_POINTS)


def _draw(axes: Axes, compared: Compared, measured: np.ndarray, column: int, label: str) -> None:
    unit, seconds = clock(compared.segment.time[-1])
    zero = ZERO_CELSIUS if column == TEMPERATURE else 0.0
    some = _thinned(compared)
    time = compared.segment.time[some] / seconds
    axes.plot(time, measured[some] - zero, color=_MEASURED, lw=2.6, label="Measured")
    for error, colour, name in (
        (compared.before, ORANGE, "Before"),
        (compared.after, BLUE, "After"),
    ):
        if error.modelled:
            for rows in error.modelled.legs:
                time, values = error.modelled.table[rows][:, [TIME, column]].T
                axes.plot(time / seconds, values - zero, color=colour, lw=0.8, label=name)
    if column == TEMPERATURE and np.ptp(axes.get_ylim()) < _LEAST_KELVIN_SHOWN:
        middle = np.mean(axes.get_ylim())
        axes.set_ylim(middle - _LEAST_KELVIN_SHOWN / 2, middle + _LEAST_KELVIN_SHOWN / 2)
    axes.set(xlabel=f"Time ({unit})", ylabel=label)
