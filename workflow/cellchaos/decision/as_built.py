"""The balance of the electrodes in cells as they are built."""

import numpy as np
import pandas as pd

from cellchaos.config.definition import Study
from cellchaos.decision.population import QUANTILES, quantiles
from cellchaos.study.direct import np_ratios

_CELLS = 2**14
_CELLS_WITH_OWN_CURVES = 2**10
_BATCHES = 16
_COLUMNS = ("nominal", "mean", "std", *QUANTILES, "share_below_1", "share_overfilled")


def as_built_table(study: Study, cells: np.ndarray) -> pd.DataFrame:
    """One row on the N/P ratio, or none with a fixed start. It needs no surrogate."""
    if not study.production.as_built:
        return pd.DataFrame(columns=_COLUMNS)
    # A cell with curves of its own takes a millisecond to fill.
    has_own_curves = any("ocp" in name for name in study.inputs)
    cells = cells[: _CELLS_WITH_OWN_CURVES if has_own_curves else _CELLS]
    built = [study.production.built(study.named(part)) for part in np.split(cells, _BATCHES)]
    ratio = np_ratios(study, cells)
    (nominal,) = np_ratios(study, study.nominal())
    shares = (np.mean(ratio < 1), np.concatenate([each.overfilled for each in built]).mean())
    row = (nominal, ratio.mean(), ratio.std(), *quantiles(ratio).values(), *shares)
    return pd.DataFrame([row], columns=_COLUMNS)
