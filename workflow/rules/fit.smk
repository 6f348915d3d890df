def fit_size(wildcards):
    """Millions of entries in the matrix Ψ."""
    return int(wildcards.samples) * fit_terms(wildcards) / 1e6


def fit_terms(wildcards):
    return limits.terms_of(study.config, len(study.inputs), int(wildcards.order))


def fit_memory(wildcards):
    coefficients = fit_terms(wildcards) * study.config.points * 7 / 1e6
    return 600 + 80 * (fit_size(wildcards) + coefficients) + output_memory(wildcards)


rule fit:
    """Fit one test's polynomial chaos, and measure its validation error."""
    input:
        stamps("fit.{test}"),
        gathered=GATHERED,
    output:
        FITTED,
    log:
        f"{LOGS}/fit/n{{samples}}-p{{order}}-{{test}}.log",
    priority: 1
    conda:
        ENVIRONMENT
    resources:
        mem_mb=doubling(fit_memory),
        runtime=doubling(lambda wildcards: 10 + 2 * fit_size(wildcards)),
    params:
        study=study,
    script:
        "../scripts/fit.py"


checkpoint assess:
    """One round of refinement: its error decides whether there is another."""
    input:
        SCREENED,
        fits=expand(FITTED, test=TESTS, allow_missing=True),
    output:
        f"{RESULTS}/fits/n{{samples}}-p{{order}}/round-{DIGESTS['statistics']}.npz",
    log:
        f"{LOGS}/assess/n{{samples}}-p{{order}}.log",
    localrule: True
    resources:
        mem_mb=100,
    run:
        done = refinement.assess(input.fits, int(wildcards.samples), int(wildcards.order))
        refinement.write_round(output[0], done)
        outcome = f"{done.samples:,} samples at order {done.order}: error {done.error:.2%}"
        Path(log[0]).write_text(outcome + "\n")
        progress.show(outcome)


def delivered_round():
    """The samples and order that the tables come from, and the rounds that led there."""
    if study.config.refine is None:
        return {"samples": study.config.samples, "order": study.config.fit.order}, []
    history, files = [], []
    while size := refinement.next_round(study.config, len(study.inputs), history):
        files.append(checkpoints.assess.get(samples=size[0], order=size[1]).output[0])
        with launch.plain_errors():
            history.append(refinement.read_round(files[-1]))
    best = refinement.best_round(history)
    return {"samples": best.samples, "order": best.order}, files
