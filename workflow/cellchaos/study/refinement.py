"""The paper's Algorithm 2: more samples, or a higher order, until the validation error is met."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cellchaos.config.limits import fewest_samples
from cellchaos.config.study_config import Config
from cellchaos.study.storage import read_arrays, write_arrays
from cellchaos.uq.basis import basis_size

HELPS = 0.9  # more samples have helped if they cut the error to this share or less


class Round(NamedTuple):
    samples: int
    order: int
    error: float  # the largest relative validation error of any output


def next_round(config: Config, inputs: int, history: Sequence[Round]) -> tuple[int, int] | None:
    """The samples and order to fit next, or None when the target or both limits are reached."""
    if not history:
        return config.samples, config.fit.order
    samples, order, error = history[-1]
    if config.refine is None or error <= config.refine.target:
        return None
    same_order = [done.error for done in history if done.order == order]
    stalled = len(same_order) > 1 and error > HELPS * same_order[-2]
    needed = fewest_samples(config, basis_size(inputs, order + 1))
    can_raise = order < config.highest_order and samples >= needed
    if can_raise and (stalled or samples == config.most_samples):
        return samples, order + 1
    if samples < config.most_samples:
        return min(2 * samples, config.most_samples), order
    return None


def best_round(history: Sequence[Round]) -> Round:
    return min(history, key=lambda done: done.error)


def assess(fit_files: Sequence[str], samples: int, order: int) -> Round:
    errors = [read_arrays(file, "relative_error")[0] for file in fit_files]
    return Round(samples, order, float(np.nanmax(np.concatenate([[0], *errors]))))


def write_round(path: str | Path, done: Round) -> None:
    write_arrays(path, **done._asdict())


def read_round(path: str | Path) -> Round:
    return Round(*(value.item() for value in read_arrays(path, *Round._fields)))
