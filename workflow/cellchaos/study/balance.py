"""The N/P ratio as if it were a test's metric, for a study with a spec on it."""

import numpy as np

from cellchaos.config.definition import Study
from cellchaos.protocol.metrics import NP_RATIO
from cellchaos.study.direct import np_ratios
from cellchaos.study.gathering import SAMPLE_SETS, Gathered, SampleSet


def gather_np_ratio(study: Study, like: Gathered) -> Gathered:
    """For the samples of any test. It needs no simulation."""
    sets = {}
    for name in SAMPLE_SETS:
        inputs = getattr(like, name).inputs
        sets[name] = SampleSet(
            inputs=inputs,
            curves=np.empty((len(inputs), 0, 0)),
            metrics=np_ratios(study, inputs)[:, None],
            endings=np.zeros((len(inputs), 1), int),
            reasons=np.array([], str),
        )
    return Gathered(np.empty((0, study.config.points)), np.array([NP_RATIO]), np.empty(0), **sets)
