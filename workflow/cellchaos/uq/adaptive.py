"""Growing a basis toward the terms that matter (see Lüthen, Marelli and Sudret 2022).

From order 2, each round keeps the terms in use and adds the most promising of their forward
neighbours. A fifth of the training samples takes no part in that, and says
when to stop.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cellchaos.uq.basis import ADAPTIVE_TERMS, Basis, basis_size
from cellchaos.uq.cross_validation import MAX_STEPS
from cellchaos.uq.distributions import Distribution
from cellchaos.uq.path import PENALTY_RATIO, LassoPath

HIGHEST_DEGREE = 16  # of one input
MOST_KEPT, MOST_ADDED, MOST_PARENTS = 350, 150, 150
MOST_ROUNDS, PATIENCE = 12, 3
WORTHWHILE = 0.97  # a round must bring the error down to this share


def starting_basis(distributions: Sequence[Distribution]) -> Basis:
    order = 2 if basis_size(len(distributions), 2) <= ADAPTIVE_TERMS else 1
    return Basis.total_order(distributions, order, HIGHEST_DEGREE)


def grow_basis(
    start: Basis, samples: np.ndarray, outputs: np.ndarray, weights: np.ndarray
) -> tuple[Basis, np.ndarray]:
    """A basis for some outputs, and each one's error on samples that had no say in choosing it.

    `weights` says how much each output counts.
    """
    used = np.arange(len(samples)) % 5 != 0
    basis, best, best_error, idle = start, (start, np.ones_like(weights)), np.inf, 0
    for _ in range(MOST_ROUNDS):
        coefficients, misses = _sparse_fit(basis.evaluate(samples)[:, 1:], outputs, used)
        errors = np.sqrt(np.mean(misses[~used] ** 2, axis=0))
        error = float(np.linalg.norm(errors * weights))
        idle = 0 if error < WORTHWHILE * best_error else idle + 1
        if error < best_error:
            best, best_error = (basis, errors), error
        if idle == PATIENCE or error < 1e-5:
            break
        sizes = np.linalg.norm(coefficients * weights, axis=1)
        active = 1 + np.argsort(-sizes, kind="stable")[: min(np.count_nonzero(sizes), MOST_KEPT)]
        # Each input's own term stays, so that no input is lost for good in an early round.
        kept = np.union1d(active, np.flatnonzero(basis.degrees.sum(axis=1) <= 1))
        candidates, prior = _neighbours(basis, active[:MOST_PARENTS], np.r_[0, sizes], kept)
        added = _most_promising(candidates, prior, samples[used], misses[used] * weights)
        basis = replace(basis, degrees=np.vstack([basis.degrees[kept], added]))
    return best


def _sparse_fit(
    design: np.ndarray, outputs: np.ndarray, used: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Coefficients (term, output) and misses (sample, output), at the best held-out error."""
    path, every = LassoPath(design, outputs, used), np.arange(outputs.shape[1])
    design, misses = design.astype(np.float32), outputs[used].mean(axis=0) - outputs
    coefficients, least = path.coefficients.copy(), np.mean(misses[~used] ** 2, axis=0)
    since = np.zeros_like(every)
    for step in range(1, MAX_STEPS):
        if not (active := every[since < 4]).size:
            break
        trial = path.advance(active, path.largest_penalty[active] * PENALTY_RATIO**step)
        missed = design @ trial.T - outputs[:, active]
        missed -= missed[used].mean(axis=0)
        better = (error := np.mean(missed[~used] ** 2, axis=0)) < least[active]
        since[active] = np.where(better, 0, since[active] + 1)
        won = active[better]
        coefficients[won], misses[:, won], least[won] = (
            trial[better],
            missed[:, better],
            error[better],
        )
    return coefficients.T, misses


def _neighbours(
    basis: Basis, parents: np.ndarray, sizes: np.ndarray, kept: np.ndarray
) -> tuple[Basis, np.ndarray]:
    """Terms one degree higher in one input, or two, because a symmetric response has no odd terms.

    With each comes the size to expect of it: its parents', times the weight of the raised input.
    """
    steps = np.eye(basis.degrees.shape[1], dtype=np.int8)
    weight = np.sqrt((basis.degrees > 0).T @ sizes**2 / (sizes @ sizes + 1e-300)) + 0.01
    parents, sizes = np.r_[0, parents], np.r_[sizes.max() + 1e-12, sizes[parents]]
    raised = (basis.degrees[parents, None] + np.vstack([steps, 2 * steps])).reshape(-1, len(steps))
    expected = np.outer(sizes, np.r_[weight, weight**2 / 3]).ravel()
    taken = {row.tobytes() for row in basis.degrees[kept]}
    new: dict[bytes, float] = defaultdict(float)
    possible = np.all(raised <= basis.highest_degrees, axis=1)
    for row, size in zip(raised[possible], expected[possible].tolist(), strict=True):
        if (key := row.tobytes()) not in taken:
            new[key] += size
    degrees = np.frombuffer(b"".join(new), np.int8).reshape(-1, len(steps))
    return replace(basis, degrees=degrees), np.array(list(new.values()))


def _most_promising(
    candidates: Basis, prior: np.ndarray, samples: np.ndarray, misses: np.ndarray
) -> np.ndarray:
    """Among thousands of terms many match the misses by chance, so the prior has a say too."""
    match = np.zeros((len(candidates.degrees), misses.shape[1]))
    norm = np.zeros(len(match))
    for rows in np.array_split(np.arange(len(samples)), 1 + len(samples) // 1000):
        design = candidates.evaluate(samples[rows])
        match += design.T @ misses[rows]
        norm += np.einsum("st,st->t", design, design)
    # A term that is far smaller on the samples than over its distribution lives in an unseen tail.
    seen = norm > 0.3 * len(samples)
    score = np.where(seen, np.sum(match**2, axis=1) / np.maximum(norm, len(samples)), 0)
    count = min(MOST_ADDED, max(len(samples) // 2, 2), int(np.count_nonzero(score)))
    # A few by their match alone, or an input that acts only with others would never be found.
    surprising = np.argsort(-score, kind="stable")[: count // 8]
    score = np.sqrt(score) * prior**2
    score[surprising] = np.inf
    return candidates.degrees[np.argsort(-score, kind="stable")[:count]]
