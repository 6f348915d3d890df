"""Basis-adaptive sparse polynomial chaos (see Lüthen, Marelli and Sudret 2022).

From order 2, each round keeps the terms in use and adds the most promising of their forward
neighbours. A fifth of the training samples takes no part in that, and says
when to stop.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cellchaos.uq.basis import ADAPTIVE_TERMS, Basis, basis_size
from cellchaos.uq.cross_validation import MOST_PENALTIES
from cellchaos.uq.distributions import Distribution
from cellchaos.uq.path import PENALTY_RATIO, LassoPath

HIGHEST_DEGREE = 16  # of one input
MOST_KEPT = 350
MOST_ADDED = 150
MOST_PARENTS = 150
MOST_ROUNDS = 12
PATIENCE = 3
WORTHWHILE = 0.97  # a round must bring the error down to this share
_HELD_OUT_EVERY = 5
EXACT = 1e-5  # of the standard deviation
_PENALTIES_PAST_BEST = 4
_LEAST_WEIGHT = 0.01  # of an input that has shown no effect so far
_SEEN = 0.3  # of a term's variance, on the samples
_SURPRISING_EVERY = 8
_SAMPLES_AT_A_TIME = 1000


def starting_basis(distributions: Sequence[Distribution]) -> Basis:
    order = 2 if basis_size(len(distributions), 2) <= ADAPTIVE_TERMS else 1
    return Basis.total_order(distributions, order, HIGHEST_DEGREE)


def grow_basis(
    start: Basis,
    samples: np.ndarray,
    outputs: np.ndarray,
    weights: np.ndarray,
    enough: float = EXACT,
) -> tuple[Basis, np.ndarray]:
    """A basis for some outputs, and each one's error on samples that had no say in choosing it.

    `weights` says how much each output counts, and `enough` at which error the growth stops.
    """
    used = np.arange(len(samples)) % _HELD_OUT_EVERY != 0
    basis = start
    best = (start, np.ones_like(weights))
    best_error = np.inf
    idle = 0
    for _ in range(MOST_ROUNDS):
        coefficients, residuals = _sparse_fit(basis.evaluate(samples)[:, 1:], outputs, used)
        errors = np.sqrt(np.mean(residuals[~used] ** 2, axis=0))
        error = float(np.linalg.norm(errors * weights))
        idle = 0 if error < WORTHWHILE * best_error else idle + 1
        if error < best_error:
            best = (basis, errors)
            best_error = error
        if idle == PATIENCE or error < enough:
            break
        sizes = np.linalg.norm(coefficients * weights, axis=1)
        active = 1 + np.argsort(-sizes, kind="stable")[: min(np.count_nonzero(sizes), MOST_KEPT)]
        # Each input's own term stays, so that no input is lost for good in an early round.
        kept = np.union1d(active, np.flatnonzero(basis.degrees.sum(axis=1) <= 1))
        candidates, prior = _neighbours(basis, active[:MOST_PARENTS], np.r_[0, sizes], kept)
        added = _most_promising(candidates, prior, samples[used], residuals[used] * weights)
        basis = replace(basis, degrees=np.vstack([basis.degrees[kept], added]))
    return best


def _sparse_fit(
    design: np.ndarray, outputs: np.ndarray, used: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Coefficients (term, output) and residuals (sample, output), at the best held-out error."""
    path = LassoPath(design, outputs, used)
    every = np.arange(outputs.shape[1])
    design = design.astype(np.float32)
    residuals = outputs[used].mean(axis=0) - outputs
    coefficients = path.coefficients.copy()
    least = np.mean(residuals[~used] ** 2, axis=0)
    since = np.zeros_like(every)
    for step in range(1, MOST_PENALTIES):
        active = every[since < _PENALTIES_PAST_BEST]
        if not active.size:
            break
        trial = path.advance(active, path.largest_penalty[active] * PENALTY_RATIO**step)
        trial_residuals = design @ trial.T - outputs[:, active]
        trial_residuals -= trial_residuals[used].mean(axis=0)
        error = np.mean(trial_residuals[~used] ** 2, axis=0)
        better = error < least[active]
        since[active] = np.where(better, 0, since[active] + 1)
        won = active[better]
        coefficients[won] = trial[better]
        residuals[:, won] = trial_residuals[:, better]
        least[won] = error[better]
    return coefficients.T, residuals


def _neighbours(
    basis: Basis, parents: np.ndarray, sizes: np.ndarray, kept: np.ndarray
) -> tuple[Basis, np.ndarray]:
    """Terms one degree higher in one input, or two, because a symmetric response has no odd terms.

    With each comes the size to expect of it: its parents', times the weight of the raised input.
    """
    steps = np.eye(basis.degrees.shape[1], dtype=np.int8)
    weight = np.sqrt((basis.degrees > 0).T @ sizes**2 / (sizes @ sizes + 1e-300)) + _LEAST_WEIGHT
    sizes = np.r_[sizes.max() + 1e-12, sizes[parents]]
    parents = np.r_[0, parents]
    raised = (basis.degrees[parents, None] + np.vstack([steps, 2 * steps])).reshape(-1, len(steps))
    expected = np.outer(sizes, np.r_[weight, weight**2 / 3]).ravel()
    taken = {row.tobytes() for row in basis.degrees[kept]}
    new: dict[bytes, float] = defaultdict(float)
    possible = np.all(raised <= HIGHEST_DEGREE, axis=1)
    for row, size in zip(raised[possible], expected[possible].tolist(), strict=True):
        key = row.tobytes()
        if key not in taken:
            new[key] += size
    degrees = np.frombuffer(b"".join(new), np.int8).reshape(-1, len(steps))
    return replace(basis, degrees=degrees), np.array(list(new.values()))


def _most_promising(
    candidates: Basis, prior: np.ndarray, samples: np.ndarray, residuals: np.ndarray
) -> np.ndarray:
    """Among thousands of terms many match the residuals by chance, so the prior has a say too."""
    match = np.zeros((len(candidates.degrees), residuals.shape[1]))
    norm = np.zeros(len(match))
    for rows in np.array_split(np.arange(len(samples)), 1 + len(samples) // _SAMPLES_AT_A_TIME):
        design = candidates.evaluate(samples[rows])
        match += design.T @ residuals[rows]
        norm += np.einsum("st,st->t", design, design)
    # A term that is far smaller on the samples than over its distribution lives in an unseen tail.
    seen = norm > _SEEN * len(samples)
    score = np.where(seen, np.sum(match**2, axis=1) / np.maximum(norm, len(samples)), 0)
    count = min(MOST_ADDED, max(len(samples) // 2, 2), int(np.count_nonzero(score)))
    # A few by their match alone, or an input that acts only with others would never be found.
    surprising = np.argsort(-score, kind="stable")[: count // _SURPRISING_EVERY]
    score = np.sqrt(score) * prior**2
    score[surprising] = np.inf
    return candidates.degrees[np.argsort(-score, kind="stable")[:count]]
