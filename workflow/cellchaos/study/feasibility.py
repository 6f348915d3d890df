"""Which cells can finish a test, by Fisher's (1936) linear discriminant."""

import numpy as np

ALWAYS_FEASIBLE = 10.0


def fit_feasibility(design: np.ndarray, is_infeasible: np.ndarray) -> np.ndarray:
    """(term, metric), for the linear terms in `design` and `is_infeasible` as (cell, metric).

    The result has a standard deviation of 1, and is below 0 for as many cells as are infeasible.
    """
    coefficients = np.zeros((design.shape[1], is_infeasible.shape[1]))
    for own, is_so in zip(coefficients.T, is_infeasible.T, strict=True):
        if is_so.all():
            own[0] = -ALWAYS_FEASIBLE
        elif not is_so.any():
            own[0] = ALWAYS_FEASIBLE
        else:
            own[:] = np.linalg.lstsq(design, np.where(is_so, -1.0, 1.0))[0]
            own /= (design @ own).std()
            own[0] -= np.quantile(design @ own, is_so.mean())
    return coefficients
