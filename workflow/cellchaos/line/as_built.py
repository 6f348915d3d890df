"""The balance of the electrodes in cells as they are built."""

from collections.abc import Iterator

import numpy as np

from cellchaos.config.definition import Study
from cellchaos.line.best_estimate import QUANTILES
from cellchaos.study.direct import np_ratios
from cellchaos.study.schema import AsBuiltRow

_CELLS = 2**14
_CELLS_WITH_OWN_CURVES = 2**10
_BATCHES = 16


def as_built_rows(study: Study, cells: np.ndarray) -> Iterator[AsBuiltRow]:
    """One row on the N/P ratio, or none with a fixed start. It needs no surrogate."""
    if not study.production.as_built:
        return
    # A cell with curves of its own takes a millisecond to fill.
    has_own_curves = any("ocp" in name for name in study.inputs)
    cells = cells[: _CELLS_WITH_OWN_CURVES if has_own_curves else _CELLS]
    built = [study.production.built(study.named(part)) for part in np.split(cells, _BATCHES)]
    ratio = np_ratios(study, cells)
    (nominal,) = np_ratios(study, study.nominal())
    yield AsBuiltRow(
        nominal=nominal,
        mean=ratio.mean(),
        std=ratio.std(),
        **{name: float(np.quantile(ratio, share)) for name, share in QUANTILES.items()},
        share_below_1=float(np.mean(ratio < 1)),
        share_overfilled=np.concatenate([each.overfilled for each in built]).mean(),
    )
