"""Which of a study's tests take a calibrated cell beyond the curves that it was fitted to."""

import math

import numpy as np
import pandas as pd

from cellchaos.cell.stack import one_c
from cellchaos.config.definition import Study
from cellchaos.protocol.rates import sustained_rate
from cellchaos.protocol.recorded import CHARGE, TIME
from cellchaos.study.simulation import simulate

_FASTER = 1.25  # as a ratio of rates
_OTHER_TEMPERATURE = 5.0  # K


def extrapolations_table(study: Study) -> pd.DataFrame:
    """A test's rate or temperature is blank where it lies within the calibration's coverage."""
    coverage = study.cell.calibration.coverage if study.cell.calibration else None
    rows = []
    if coverage:
        for test, procedure in study.tests.items():
            beyond = {}
            rate = _sustained_rate(study, test)
            if rate > _FASTER * coverage.rate:
                beyond["sustained_rate"] = rate
            kelvin = procedure.temperature or study.cell.temperature
            if max(coverage.coldest - kelvin, kelvin - coverage.warmest) > _OTHER_TEMPERATURE:
                beyond["temperature"] = kelvin
            if beyond:
                rows.append({"test": test, **beyond})
    return pd.DataFrame(rows, columns=["test", "sustained_rate", "temperature"])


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
