"""Refusing a study that cannot be fitted, or is too large to run, before any job starts."""

import math
from collections.abc import Mapping

from cellchaos.errors import InputError
from cellchaos.request.config import Config
from cellchaos.uq.basis import basis_size
from cellchaos.uq.distributions import Distribution

MAX_TERMS = 20_000
MAX_SAMPLES = 100_000
MAX_ENTRIES = 100_000_000  # of the matrix Ψ: samples × terms
MAX_JOBS = 20_000


def check_limits(config: Config, inputs: Mapping[str, Distribution]) -> None:
    order_key = "refine.max_order" if config.refine else "fit.order"
    samples_key = "refine.max_samples" if config.refine else "samples"
    order, samples = config.highest_order, config.most_samples
    terms = basis_size(len(inputs), order)
    if terms > MAX_TERMS:
        raise InputError(
            f"{order_key}: order {order} in {len(inputs)} inputs makes a basis of {terms:,} terms, "
            f"and the limit is {MAX_TERMS:,}. Lower {order_key}, or fix some inputs."
        )

    per_set = (math.ceil(n / config.samples_per_job) for n in (samples, config.validation_samples))
    jobs = len(config.rates) * (sum(per_set) + 1)
    if jobs > MAX_JOBS:
        enough = 10 ** math.ceil(math.log10(config.samples_per_job * jobs / 2000))
        raise InputError(
            f"samples_per_job: the study makes {jobs:,} simulate jobs, and the limit is "
            f"{MAX_JOBS:,}. Set samples_per_job to {enough} or more, or lower {samples_key}."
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

    first_terms = basis_size(len(inputs), config.fit.order)
    if config.samples < fewest_samples(config, first_terms):
        raise InputError(
            f"fit.method: least_squares needs more samples than its {first_terms:,} terms, and "
            f"samples is {config.samples:,}. Raise samples, lower fit.order, or use bpdn."
        )
    for name, law in inputs.items():
        if law.data and (distinct := len(set(law.data))) <= order:
            raise InputError(
                f"{order_key}: order {order} needs {order + 1} different measurements of {name}, "
                f"and there are {distinct}. Add measurements, or lower {order_key}."
            )


def fewest_samples(config: Config, terms: int) -> int:
    return terms + 1 if config.fit.method == "least_squares" else 3
