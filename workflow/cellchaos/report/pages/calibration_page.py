"""The page of a calibration."""

import io

import matplotlib as mpl

from cellchaos.calibration.estimation import Calibrated, Compared, short_name
from cellchaos.calibration.fit_tables import parameters_table
from cellchaos.report.figures.calibration_curves import curve
from cellchaos.report.figures.style import THEME
from cellchaos.report.pages.rendering import embedded, render
from cellchaos.report.sentences.calibration_findings import cautions, coverage

_DPI = 130
MOST_FIGURES = 12


def calibration_page(result: Calibrated, remarks: list[str]) -> str:
    """Of many curves it draws those that were left out, and the worst of the others."""
    curves = sorted(result.curves, key=lambda each: (not each.is_held_out, -each.after.voltage))
    return render(
        "calibration.html",
        name=result.original.origin.path.name if result.original.origin.path else "the cell",
        cautions=cautions(result),
        remarks=remarks,
        curves=curves,
        drawn=curves[:MOST_FIGURES],
        parameters=parameters_table(result),
        coverage=coverage(result),
        is_reshaped=result.is_reshaped,
        short_name=short_name,
        picture=_picture,
    )


def _picture(compared: Compared) -> str:
    buffer = io.BytesIO()
    with mpl.rc_context(THEME):
        curve(compared).savefig(buffer, format="png", dpi=_DPI)
    return embedded(buffer.getvalue())
