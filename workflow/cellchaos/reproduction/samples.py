"""Quantities straight from the solver, for the checks that need simulations of their own."""

import numpy as np

from cellchaos.config.definition import Study
from cellchaos.errors import DischargeError
from cellchaos.protocol.rates import rate_name
from cellchaos.study.gathering import measure_set
from cellchaos.study.simulation import simulate


def solve_all(study: Study, rate: float, samples: np.ndarray, voltages: np.ndarray) -> np.ndarray:
    """(sample, quantity, point). These designs cannot do without any of their samples."""
    (nominal,), runs = (simulate(study, rate_name(rate), x) for x in (study.nominal(), samples))
    measured = measure_set(study, nominal, zip(samples, runs, strict=True), voltages)
    if measured.failed.any():
        values = dict(zip(study.inputs, samples[measured.failed][0].tolist(), strict=True))
        raise DischargeError(f"a discharge at {rate:g}C failed: {measured.reasons[0]}\n{values}")
    return measured.curves
