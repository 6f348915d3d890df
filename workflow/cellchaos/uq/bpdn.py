"""Basis pursuit denoising,  min ‖α‖₁  subject to  ‖Ψα − u‖₂ ≤ γ,  solved by CVXPY.

CVXPY takes a minute on a whole basis, so it gets a working set. Terms that are clearly nonzero in a
guess enter with their sign, as |α| = sα; terms of unknown sign enter as |α|; the others stay out.
The result is then checked against the whole basis, and each term that contradicts its role enters
with an unknown sign for another round.
"""

import math
import warnings

import cvxpy as cp
import numpy as np
from scipy.linalg import lapack, solve_triangular

_SLACK = 1e-5  # how far an outside term's correlation may exceed that of the working set
_ADDED_PER_ROUND = 100
# Clarabel can fail at the tight tolerances where γ is nearly ‖u‖, and then manages with its own.
_TOLERANCES: tuple[dict[str, float], ...] = (
    dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-10),
    {},
)


class _DegenerateError(ArithmeticError):
    """The working set has no solution with these signs."""


def solve_bpdn(
    design: np.ndarray, output: np.ndarray, gamma: float, guess: np.ndarray
) -> tuple[np.ndarray, float]:
    """The coefficients and their relative duality gap. Ψ's columns should have norms near 1.

    Where CVXPY finds no solution the guess is returned, with an infinite gap.
    """
    if np.linalg.norm(output) <= gamma * (1 + 1e-8):
        return np.zeros(design.shape[1]), 0.0
    try:
        return _solve(design, output, gamma, guess)
    except _DegenerateError:
        return guess, math.inf


def _solve(
    design: np.ndarray, output: np.ndarray, gamma: float, guess: np.ndarray
) -> tuple[np.ndarray, float]:
    output = output / gamma
    guess = guess / gamma
    correlation = np.abs(design.T @ (output - design @ guess))
    signs = np.where(np.abs(guess) > 0.1 * correlation.max(), np.sign(guess), 0)
    unsigned = (signs == 0) & ((guess != 0) | (correlation > 0.96 * correlation.max()))

    while True:  # every round makes more terms unsigned, so this ends
        try:
            coefficients, feasible = _solve_working_set(design, output, signs, unsigned)
        except _DegenerateError:
            if not signs.any():
                raise
            wrong = (signs != 0) & (np.abs(guess) <= np.median(np.abs(guess[signs != 0])))
        else:
            residual = output - design @ coefficients
            correlation = np.abs(design.T @ residual)
            wrong = coefficients * signs < 0
            working = unsigned | (signs != 0)
            level = (1 + _SLACK) * correlation[working].max(initial=0) if feasible else 0.0
            outside = np.flatnonzero(~working & (correlation > level))
            wrong[outside[np.argsort(-correlation[outside])[:_ADDED_PER_ROUND]]] = True
        if not wrong.any():
            break
        unsigned |= wrong
        signs[wrong] = 0

    if not feasible:
        raise _DegenerateError(f"no coefficients reach a residual of γ = {gamma:g}")
    primal = np.abs(coefficients).sum()
    dual = (output @ residual - np.linalg.norm(residual)) / max(correlation.max(), 1e-300)
    # In units of γ. Below a thousandth of it, the gap is no longer taken as relative.
    return gamma * coefficients, abs(primal - dual) / max(primal, 1e-3)


def _solve_working_set(
    design: np.ndarray, output: np.ndarray, signs: np.ndarray, unsigned: np.ndarray
) -> tuple[np.ndarray, bool]:
    """BPDN with γ = 1 on the working set or, with False, least squares if that cannot reach γ.

    With [Ψ_signed Ψ_unsigned u] = QR, the first entries of the residual Qᵀ(Ψα − u) take the place
    of the signed coefficients as variables. That leaves CVXPY only the small corner of R.
    """
    signed = np.flatnonzero(signs)
    free = np.flatnonzero(unsigned)
    columns = np.vstack([design.T[signed], design.T[free], output]).T
    # LAPACK's recursive QR, which at this size is quicker than scipy.linalg.qr.
    size = min(columns.shape)
    triangle = np.triu(lapack.dgeqrt(min(size, 32), columns, overwrite_a=True)[0][:size])
    count = signed.size
    leading = triangle[:count, :count]
    coupling = triangle[:count, count:]
    corner = triangle[count:, count:]
    if not corner.size or np.any(np.abs(np.diag(leading)) < 1e-7):
        raise _DegenerateError("the signed terms are not independent")

    head = np.zeros(count)
    values = np.linalg.lstsq(corner[:, :-1], corner[:, -1])[0]
    feasible = bool(np.linalg.norm(corner @ np.r_[values, -1]) < 1 - 1e-9)
    if feasible:
        cost = solve_triangular(leading, signs[signed], trans="T")
        head, values = _solve_cone(cost, -cost @ coupling[:, :-1], corner)
    coefficients = np.zeros(design.shape[1])
    coefficients[free] = values
    coefficients[signed] = solve_triangular(leading, head - coupling @ np.r_[values, -1])
    return coefficients, feasible


def _solve_cone(
    head_cost: np.ndarray, value_cost: np.ndarray, corner: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """min cᵀz + dᵀα + ‖α‖₁  subject to  ‖(z, corner · (α, −1))‖₂ ≤ 1."""
    # One idle entry each, because CVXPY has no empty variables.
    head = cp.Variable(head_cost.size + 1)
    values = cp.Variable(value_cost.size + 1)
    tail = np.c_[corner[:, :-1], np.zeros(len(corner))] @ values - corner[:, -1]
    cost = np.r_[head_cost, 0] @ head + np.r_[value_cost, 0] @ values + cp.norm1(values)
    problem = cp.Problem(cp.Minimize(cost), [cp.SOC(1, cp.hstack([head, tail]))])
    for tolerances in _TOLERANCES:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # accuracy is judged by the gap on the whole basis
                # Without a fresh start CVXPY would keep the solver, and its tolerances.
                problem.solve(solver=cp.CLARABEL, warm_start=False, max_threads=1, **tolerances)
        except cp.SolverError:
            continue
        solved = problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)
        if solved and head.value is not None and values.value is not None:
            found = values.value[:-1]
            return head.value[:-1], np.where(np.abs(found) > 1e-9, found, 0.0)
    raise _DegenerateError(f"CVXPY ended with status '{problem.status}'")
