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
        assess_round(wildcards, input.fits, output[0], log[0])
