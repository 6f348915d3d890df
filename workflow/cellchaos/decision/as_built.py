"""The balance of the electrodes in cells as they are built."""

import numpy as np
import pandas as pd

from cellchaos.decision.population import QUANTILES, quantiles
from cellchaos.request.definition import Study

_COLUMNS = ("nominal", "mean", "std", *QUANTILES, "share_below_1", "share_overfilled")


def as_built_table(study: Study, cells: np.ndarray) -> pd.DataFrame:
    """One row on the N/P ratio, or none with a fixed start. It needs no surrogate."""
    if not study.production.as_built:
        return pd.DataFrame(columns=_COLUMNS)
    # A cell with curves of its own takes a millisecond to fill.
    count = 2**10 if any("ocp" in name for name in study.inputs) else 2**14
    built = [study.production.built(study.named(part)) for part in np.split(cells[:count], 16)]
    ratio = np.concatenate([each.np_ratio for each in built])
    (nominal,) = study.production.built({}).np_ratio
    shares = (np.mean(ratio < 1), np.mean([each.overfilled for each in built]))
    row = (nominal, ratio.mean(), ratio.std(), *quantiles(ratio).values(), *shares)
    return pd.DataFrame([row], columns=_COLUMNS)
