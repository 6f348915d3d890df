"""Which of a study's tests take a calibrated cell beyond the curves that it was fitted to."""

import math
from collections.abc import Iterator

import numpy as np

from cellchaos.cell.stack import one_c
from cellchaos.config.definition import Study
from cellchaos.protocol.procedure import Procedure
from cellchaos.protocol.rates import sustained_rate
from cellchaos.protocol.recorded import CHARGE, TIME
from cellchaos.study.schema import ExtrapolationRow
from cellchaos.study.simulation import simulate

_FASTER = 1.25  # as a ratio of rates
_OTHER_TEMPERATURE = 5.0  # K
_NOTABLE_WARMING = 3.0  # K


def extrapolation_rows(study: Study) -> Iterator[ExtrapolationRow]:
    """Each figure is NaN where the test is like the calibration's curves in it."""
    coverage = study.cell.calibration.coverage if study.cell.calibration else None
    if not coverage:
        return
    for test, procedure in study.tests.items():
        rate = _sustained_rate(study, test)
        kelvin = procedure.temperature or study.cell.temperature
        is_faster = rate > _FASTER * coverage.rate
        is_outside = max(coverage.coldest - kelvin, kelvin - coverage.warmest) > _OTHER_TEMPERATURE
        warming = _missed_warming(study, procedure)
        if is_faster or is_outside or warming > _NOTABLE_WARMING:
            yield ExtrapolationRow(
                test,
                rate if is_faster else math.nan,
                kelvin if is_outside else math.nan,
                warming if warming > _NOTABLE_WARMING else math.nan,
            )


def _missed_warming(study: Study, procedure: Procedure) -> float:
    """By how many kelvin a test without heat would warm the cell on the rig of its calibration."""
    from cellchaos.calibration.fit_parameters import has_heat
    from cellchaos.p2d.batches import run_batch  # numba is slow to import

    cell = study.cell
    assert cell.calibration
    if procedure.heat_transfer is not None or not has_heat(dict(cell.calibration.doubt)):
        return 0.0
    on_rig = procedure.model_copy(update={"heat_transfer": cell.thermal.heat_transfer})
    (run,) = run_batch(cell, 1, cell, on_rig, study.config.solver)
    if isinstance(run, str):
        return 0.0
    return run.metrics["peak_temperature"] - (procedure.temperature or cell.temperature)


def _sustained_rate(study: Study, test: str) -> float:
    """Of the nominal cell. A step's time and charge count from its own start."""
    (run,) = simulate(study, test, study.nominal())
    if isinstance(run, str):
        return math.nan
    rows = np.zeros((1, 2))
    for record in run.records:
        rows = np.vstack([rows, rows[-1] + record[:, [TIME, CHARGE]]])
    time, charge = rows.T
    return sustained_rate(time, charge / one_c(study.cell))
