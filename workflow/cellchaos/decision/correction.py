"""The one correction of counted shares: linear interpolation through shares that are known."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

_RAREST = 1e-12


def corrected(shares: ArrayLike, counted: ArrayLike, known: ArrayLike) -> np.ndarray:
    """Shares that were counted like those in `counted`, which are in truth `known`.

    The curve rises from 0 to 1 through those points. explorer.js does the same.
    """
    x, firsts = np.unique(np.r_[counted, 0, 1], return_index=True)
    y = np.maximum.accumulate(np.r_[known, 0, 1][firsts])
    return np.interp(np.asarray(shares), x, y)


def probit(share: np.ndarray | float) -> np.ndarray:
    """How many standard deviations of a normal metric a limit is away, if this share passes it."""
    return ndtri(np.clip(share, _RAREST, 1 - _RAREST))
