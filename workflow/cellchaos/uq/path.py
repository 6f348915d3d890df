"""The lasso path by ADMM:  min ‖Ψα − u‖²/2N + λ‖α‖₁,  approximately, for many outputs u at once.

Each λ gives the BPDN solution for the γ that equals its residual, so lowering λ step by step traces
the whole range of γ. The iteration is ADMM in single precision, in which two matrix products serve
all outputs. It only ranks values of γ and suggests terms: bpdn.py computes what is delivered.
"""

import numpy as np
from scipy.linalg import eigh

PENALTY_RATIO = 0.6  # from one step of the path to the next
_RELAXATION = 1.8


class LassoPath:
    """The iteration on some rows of Ψ (without its constant term). Arrays are (output, term).

    The constant is not penalised, which is the same as centring Ψ and u over those rows.
    """

    def __init__(self, design: np.ndarray, outputs: np.ndarray, rows: np.ndarray) -> None:
        centred = design[rows]
        centred -= centred.mean(axis=0)
        self._count = len(centred)
        correlation = outputs[rows].T @ centred / self._count
        eigenvalues, directions = _principal_directions(centred)
        self.largest_penalty = np.abs(correlation).max(axis=1)
        self.coefficients = np.zeros(correlation.shape, np.float32)
        self._subgradient = np.zeros_like(self.coefficients)
        self._directions = directions.astype(np.float32)
        self._eigenvalues = eigenvalues.astype(np.float32)
        self._least_squares = (correlation @ directions.T / eigenvalues).astype(np.float32)

    def advance(self, outputs: np.ndarray, penalty: np.ndarray, iterations: int = 6) -> np.ndarray:
        """Move the chosen outputs to the given penalties, and return their coefficients."""
        sparse = self.coefficients[outputs]
        least_squares = self._least_squares[outputs]
        # ADMM converges in a few iterations with the step of approximate message passing.
        rho = np.maximum(1 - np.count_nonzero(sparse, axis=1) / self._count, 0.05)
        threshold = (penalty / rho).astype(np.float32)[:, None]
        shrinkage = self._eigenvalues / (self._eigenvalues + rho.astype(np.float32)[:, None])
        dual = self._subgradient[outputs] * threshold
        for _ in range(iterations):
            misfit = least_squares - (sparse - dual) @ self._directions.T
            dense = sparse + dual + _RELAXATION * ((shrinkage * misfit) @ self._directions - dual)
            dual = np.clip(dense, -threshold, threshold)
            sparse = dense - dual
        self.coefficients[outputs] = sparse
        self._subgradient[outputs] = dual / threshold
        return sparse


def _principal_directions(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nonzero eigenvalues of ΨᵀΨ/N and their eigenvectors as rows, by the smaller product."""
    rows, columns = matrix.shape
    wide = rows < columns
    values, vectors = eigh(matrix @ matrix.T if wide else matrix.T @ matrix, driver="evd")
    kept = values > 1e-10 * values[-1]
    values = values[kept]
    vectors = vectors[:, kept]
    directions = (vectors / np.sqrt(values)).T @ matrix if wide else vectors.T
    return values / rows, directions
