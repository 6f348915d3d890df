"""Sequential Monte Carlo with a tempered likelihood (Del Moral, Doucet and Jasra 2006).

The prior is standard normal. After each step of the tempering, the draws are resampled and then
moved by Hamiltonian Monte Carlo, which can follow a thin, curved ridge.
"""

from collections.abc import Callable

import numpy as np

# From points (draw, unknown) to their log likelihoods and the gradients of those.
Likelihood = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]

_KEPT_SHARE = 0.7  # of the effective sample size, by each step
_MOVES_PER_STEP = 2
_LAST_MOVES = 12
_PATH = 1.2  # the length of a move, in units of the prior
_MOST_LEAPFROG_STEPS = 50
_ACCEPTED = 0.75
_FIRST_STEP_SIZE = 0.3
_FARTHEST = 8.0  # beyond which a move has diverged, and will be refused


def draw_posterior(
    likelihood: Likelihood, points: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """`points` are draws from the prior."""
    power = 0.0
    step_size = _FIRST_STEP_SIZE
    while power < 1:
        values, _ = likelihood(points)
        rise = _tempering_step(values, 1 - power)
        power = 1.0 if rise == 1 - power else power + rise
        weights = np.exp(rise * (values - values.max()))
        marks = (np.arange(len(points)) + rng.random()) / len(points)
        points = points[
            (weights.cumsum() / weights.sum()).searchsorted(marks).clip(max=len(points) - 1)
        ]
        for _ in range(_LAST_MOVES if power == 1 else _MOVES_PER_STEP):
            points, accepted = _hamiltonian_move(likelihood, power, points, step_size, rng)
            step_size *= np.exp(accepted - _ACCEPTED)
    return points


def _tempering_step(values: np.ndarray, most: float) -> float:
    rise = most
    while True:
        weights = np.exp(rise * (values - values.max()))
        if weights.sum() ** 2 >= _KEPT_SHARE * len(values) * (weights @ weights):
            return rise
        rise *= 0.8


def _hamiltonian_move(
    likelihood: Likelihood,
    power: float,
    start: np.ndarray,
    step_size: float,
    rng: np.random.Generator,
) -> tuple[np.ndarray, float]:
    """The new points, and the share of them that moved."""

    def energy_and_force(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, gradients = likelihood(points)
        return np.sum(points**2, axis=1) / 2 - power * values, power * gradients - points

    step_sizes = step_size * rng.uniform(0.5, 1.5, (len(start), 1))
    momenta = rng.standard_normal(start.shape)
    energy, force = energy_and_force(start)
    before = energy + np.sum(momenta**2, axis=1) / 2
    points = start
    for _ in range(int(np.clip(_PATH / step_size, 1, _MOST_LEAPFROG_STEPS))):
        momenta = momenta + step_sizes / 2 * force
        points = np.clip(points + step_sizes * momenta, -_FARTHEST, _FARTHEST)
        energy, force = energy_and_force(points)
        momenta = momenta + step_sizes / 2 * force
    after = energy + np.sum(momenta**2, axis=1) / 2
    is_accepted = np.log(rng.random(len(start))) < before - after
    return np.where(is_accepted[:, None], points, start), float(is_accepted.mean())
