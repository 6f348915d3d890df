"""Figure style: the theme, colours and layout that all figures share, and saving them."""

import io
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from fontTools import subset
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from cellchaos.constants import SECONDS_PER_HOUR
from cellchaos.study.storage import write_whole

WIDTH = 7.2  # inches: two columns of a journal page
INK = "#1a1a1a"
GREY = "#8c8c8c"
BLUE = "#0072b2"
ORANGE = "#d55e00"
GREEN = "#009e73"
_LAYOUT_TABLES = ("GDEF", "GPOS", "GSUB", "MATH", "kern")  # of an OpenType font

THEME: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.titlelocation": "left",
    "figure.titlesize": 9,
    "figure.titleweight": "bold",
    "figure.labelsize": 8,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "lines.linewidth": 1.3,
    "lines.markersize": 3.5,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "legend.handlelength": 2.6,
    "legend.labelspacing": 0.25,
    "axes.titley": 1.0,  # or its place is searched for at every draw
    "figure.constrained_layout.use": False,
    "figure.autolayout": False,
    "pdf.fonttype": 42,  # real text, as journals ask
}

# The colour tells the property and the line tells the layer, in every figure of every study.
_COLOURS = {
    "loading": "#004488",
    "calendered_thickness": "#55aa22",
    "formation_loss": "#bb5566",
    "contact_resistance": "#664400",
    "porosity": BLUE,
    "bruggeman": ORANGE,
    "thickness": GREEN,
    "particle_radius": "#cc79a7",
    "diffusivity": INK,
    "rate_constant": "#e69f00",
    "conductivity": GREY,
    "transference_number": "#56b4e9",
    "filler_fraction": "#8c510a",
    "max_concentration": "#762a83",
    "initial_stoichiometry": "#999933",
    "initial_concentration": "#762a83",
    "diffusivity_factor": "#332288",
    "conductivity_factor": "#5f7f7f",
    "thermodynamic_factor": "#0099bb",
    "thermodynamic_factor_factor": "#006677",
    "hysteresis_decay": "#cc6677",
    "initial_hysteresis": "#997700",
    "lithiation_ocp": "#dd7788",
    "delithiation_ocp": "#771133",
    "ocp": "#aa4466",
    "ocp_factor": "#882255",
    "entropic_coefficient": "#88ccaa",
    "entropic_coefficient_factor": "#44aa99",
    "solid_bruggeman": "#ee8866",
    "rate_reference_concentration": "#bbaa55",
    "diffusivity_activation_energy": "#6677cc",
    "conductivity_activation_energy": "#aa7744",
    "rate_constant_activation_energy": "#667711",
    "temperature": "#cc0000",
    "current_density": "#117733",
    "cutoff_voltage": "#332288",
    "reference_temperature": "#ee99aa",
}
_LINES: dict[str, Any] = {
    "anode": "-",
    "separator": (0, (1, 1)),
    "cathode": (0, (4, 1.5)),
    "electrolyte": (0, (5, 1, 1, 1)),
    "": (0, (3, 1, 1, 1, 1, 1)),
}


def input_style(name: str) -> dict[str, Any]:
    """The materials of a blend are told apart by markers."""
    part, _, field = name.rpartition(".")
    layer, _, material = part.partition(".")
    style = {"color": _COLOURS[field], "linestyle": _LINES[layer]}
    marker = {"marker": "osD^v<>"[sum(material.encode()) % 7], "markevery": 7}
    return style | marker if material else style


def rate_colours(rates: Sequence[float]) -> dict[float, Any]:
    shades = mpl.colormaps["plasma"](np.linspace(0.05, 0.75, len(rates)))
    return dict(zip(rates, map(tuple, shades), strict=True))


def panels(count: int, columns: int, height: float, **shared: Any) -> tuple[Figure, list[Axes]]:
    """A figure of full width with `count` panels, each row `height` inches high."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(WIDTH, height * rows + 0.4), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def clock(duration: float) -> tuple[str, float]:
    """The unit for a time axis, and its length in seconds."""
    if duration > 3 * SECONDS_PER_HOUR:
        return "h", SECONDS_PER_HOUR
    return ("min", 60) if duration > 300 else ("s", 1)


def label_progress(axes: Axes, qoi: str) -> None:
    """Name the x axis, and let the discharge run from left to right."""
    axes.set_xlabel("Voltage (V)" if qoi == "capacity" else "Normalised time t* (%)")
    axes.margins(x=0)
    axes.xaxis.set_inverted(True)
    if qoi != "capacity":
        axes.set_xlim(100, 0)


def legend_below(figure: Figure, columns: int = 4) -> None:
    """One legend for all panels."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        figure.legend(
            list(entries.values()), list(entries), loc="outside lower center", ncols=columns
        )


def mark_empty_panels(figure: Figure) -> None:
    """A panel without data says so, in place of a made-up scale."""
    for axes in figure.axes:
        if not np.isfinite(axes.dataLim.width):
            axes.tick_params(which="both", length=0, labelbottom=False, labelleft=False)
            axes.text(0.5, 0.7, "Nothing to show", ha="center", transform=axes.transAxes)


def save(figure: Figure, stem: Path, dpi: int) -> None:
    # Laid out once, here: with any engine in place, each file would be drawn twice.
    figure.set_dpi(dpi)
    FigureCanvasAgg(figure)  # one renderer for the layout and the PNG, which then share text sizes
    engine = figure.get_layout_engine()
    if engine:
        engine.execute(figure)
    figure.set_layout_engine(None)
    for ending, metadata in (("png", {}), ("pdf", {"CreationDate": None})):
        buffer = io.BytesIO()
        with _without_layout_tables():
            figure.savefig(buffer, format=ending, dpi=dpi, metadata=metadata)
        write_whole(f"{stem}.{ending}", buffer.getvalue())


@contextmanager
def _without_layout_tables() -> Iterator[None]:
    """A PDF places each glyph itself. Subsetting a font's rules for that is slow, and of no use."""
    dropped = getattr(subset.Options, "_drop_tables_default", [])
    usual = list(dropped)
    dropped.extend(_LAYOUT_TABLES)
    try:
        yield
    finally:
        dropped[:] = usual
