"""The page of a calibration."""

import io
import math

import matplotlib as mpl

from cellchaos.calibration.estimation import Calibrated, Compared
from cellchaos.calibration.fit_tables import estimates
from cellchaos.calibration.summary import short_name
from cellchaos.cell.pybamm_options import pybamm_advice
from cellchaos.report.figures.calibration_curves import curve
from cellchaos.report.figures.style import THEME
from cellchaos.report.pages.rendering import embedded, render
from cellchaos.report.sentences.calibration_findings import cautions, load_text, scope, verdict
from cellchaos.uq.confidence_level import Z_95

_DPI = 130
MOST_FIGURES = 12


def calibration_page(result: Calibrated, remarks: list[str]) -> str:
    """Of many curves it draws those that were left out, and the worst of the others."""
    curves = sorted(result.curves, key=lambda each: not each.is_held_out)
    gravest = sorted(curves, key=lambda each: (not each.is_held_out, -each.after.voltage))
    return render(
        "calibration.html",
        name=result.original.origin.path.name if result.original.origin.path else "the cell",
        verdict=verdict(result),
        scope=list(scope(result)),
        cautions=cautions(result),
        remarks=remarks,
        curves=curves,
        drawn=[each for each in curves if each in gravest[:MOST_FIGURES]],
        parameters=estimates(result),
        has_third_electrode=any(x.segment.anode_potential is not None for x in curves),
        for_pybamm=pybamm_advice(result.cell) if result.cell.origin.bpx else "",
        z_95=Z_95,
        millivolts=lambda volts: f"{1000 * volts:.1f}" if math.isfinite(volts) else "–",
        share=lambda share: f"{share:+z.1%}" if math.isfinite(share) else "–",
        load_text=load_text,
        short_name=short_name,
        picture=_picture,
    )


def _picture(compared: Compared) -> str:
    buffer = io.BytesIO()
    with mpl.rc_context(THEME):
        curve(compared).savefig(buffer, format="png", dpi=_DPI)
    return embedded(buffer.getvalue())
