# The memory (MB) and the time (minutes) that jobs ask a cluster for.


def doubling(base):
    """A resource that doubles with each attempt. `base` may be a function of the wildcards."""
    size = base if callable(base) else lambda wildcards: base
    return lambda wildcards, attempt: round(size(wildcards) * 2 ** (attempt - 1))


def simulate_resource(least, per_thousand_steps):
    """Only a cluster, which needs --jobs, gets the function: it costs as much as a discharge."""

    def needed(wildcards):
        steps = len(study.tests[TEST_IN[wildcards.folder]].steps)
        steps *= int(wildcards.last) - int(wildcards.first) + 1
        return least + per_thousand_steps * (steps // 1000)

    return doubling(needed) if launch.has_job_limit(workflow) else least


def gather_memory(wildcards):
    """The training runs, and the outputs a few times over."""
    samples, steps = int(wildcards.samples), len(study.tests[wildcards.test].steps)
    return 400 + 0.02 * samples * steps + output_memory(wildcards)


def output_memory(wildcards):
    cells = int(wildcards.samples) + study.config.validation_samples
    return 50e-6 * limits.curve_values(study.config, int(wildcards.samples)) + 0.002 * cells


def fit_size(wildcards):
    """Millions of entries in the matrix Ψ."""
    return int(wildcards.samples) * fit_terms(wildcards) / 1e6


def fit_terms(wildcards):
    return limits.terms_of(study.config, len(study.inputs), int(wildcards.order))


def fit_memory(wildcards):
    coefficients = fit_terms(wildcards) * study.config.points * 7 / 1e6
    return 600 + 80 * (fit_size(wildcards) + coefficients) + output_memory(wildcards)


def all_outputs_memory(wildcards):
    values = limits.curve_values(study.config, study.config.most_samples) * len(study.config.rates)
    return 1000 + 20e-6 * values + 0.5 * study.config.points * len(study.config.rates)
