"""Refusing a study that cannot be fitted, or is too large to run, before any job starts."""

import math
from collections.abc import Collection

from cellchaos.config.study_config import Config
from cellchaos.errors import InputError
from cellchaos.protocol.recorded import SERIES
from cellchaos.uq.basis import ADAPTIVE_TERMS, basis_size

MAX_TERMS = 20_000
MAX_SAMPLES = 100_000
MAX_ENTRIES = 100_000_000  # of the matrix Ψ: samples × terms
MAX_JOBS = 20_000
_ADVISED_JOBS = 2000
_FEWEST_FOR_BPDN = 3
MAX_SIMULATED_STEPS = 1_000_000  # simulated in all; a discharge is one
MAX_VALUES = 75_000_000  # of one rate's curves


def check_limits(config: Config, inputs: Collection[str]) -> None:
    order_key = "refine.max_order" if config.refine else "fit.order"
    samples_key = "refine.max_samples" if config.refine else "samples"
    order = config.highest_order
    samples = config.most_samples
    terms = terms_of(config, len(inputs), order)
    if terms > MAX_TERMS:
        raise InputError(
            f"{order_key}: order {order} in {len(inputs)} inputs makes a basis of {terms:,} terms, "
            f"and the limit is {MAX_TERMS:,}. Lower {order_key}, or set fit.basis to adaptive."
        )
    if samples > MAX_SAMPLES:
        raise InputError(
            f"{samples_key} is {samples:,}, over the limit of {MAX_SAMPLES:,}. Lower it."
        )
    if samples * terms > MAX_ENTRIES:
        raise InputError(
            f"{samples_key}: {samples:,} samples × {terms:,} terms make {samples * terms:,} matrix "
            f"entries, and the limit is {MAX_ENTRIES:,}. Lower {samples_key} or {order_key}."
        )
    _check_volume(config, samples_key)

    first_terms = terms_of(config, len(inputs), config.fit.order)
    if config.samples < fewest_samples(config, first_terms):
        raise InputError(
            f"fit.method: least_squares needs more samples than its {first_terms:,} terms, and "
            f"samples is {config.samples:,}. Raise samples, lower fit.order, or use bpdn."
        )


def _check_volume(config: Config, samples_key: str) -> None:
    cells = config.most_samples + config.validation_samples
    steps = cells * sum(len(test.all_steps) for test in config.procedures.values())
    if steps > MAX_SIMULATED_STEPS:
        raise InputError(
            f"the study simulates {steps:,} discharges and other steps, and the limit is "
            f"{MAX_SIMULATED_STEPS:,}. Lower {samples_key} or validation_samples, or drop rates "
            "or tests."
        )
    values = curve_values(config, config.most_samples)
    if values > MAX_VALUES:
        raise InputError(
            f"points: {cells:,} samples at {config.points} points make {values:,} values per rate, "
            f"and the limit is {MAX_VALUES:,}. Lower points, {samples_key} or validation_samples."
        )


def check_jobs(config: Config, samples_per_job: int) -> int:
    """The number of simulate jobs, if it is not too large."""
    counts = (config.most_samples, config.validation_samples)
    jobs = len(config.procedures) * (sum(math.ceil(n / samples_per_job) for n in counts) + 1)
    if jobs > MAX_JOBS:
        enough = 10 ** math.ceil(math.log10(samples_per_job * jobs / _ADVISED_JOBS))
        raise InputError(
            f"samples_per_job: the study makes {jobs:,} simulate jobs, and the limit is "
            f"{MAX_JOBS:,}. Set samples_per_job to {enough} or more, or use fewer samples."
        )
    return jobs


def curve_values(config: Config, samples: int) -> int:
    per_cell = config.points * (1 + len(SERIES)) if config.rates else 0
    return (samples + config.validation_samples) * per_cell


def terms_of(config: Config, inputs: int, order: int) -> int:
    """The most terms that one fit works with."""
    return ADAPTIVE_TERMS if config.fit.basis == "adaptive" else basis_size(inputs, order)


def fewest_samples(config: Config, terms: int) -> int:
    return terms + 1 if config.fit.method == "least_squares" else _FEWEST_FOR_BPDN
