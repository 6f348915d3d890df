def fit_size(wildcards):
    """Millions of entries in the matrix Ψ."""
    return int(wildcards.samples) * basis_size(len(study.inputs), int(wildcards.order)) / 1e6


rule fit:
    """Fit one rate's polynomial chaos, and measure its validation error."""
    input:
        stamps("fit"),
        # Waited for, but no cause to fit again: it is remade whenever any rate changes.
        ancient(SCREENED),
        gathered=GATHERED,
    output:
        FITTED,
    log:
        f"{LOGS}/fit/n{{samples}}-p{{order}}-{{rate}}C.log",
    resources:
        mem_mb=doubling(lambda wildcards: 600 + 80 * fit_size(wildcards)),
        runtime=doubling(lambda wildcards: 10 + 2 * fit_size(wildcards)),
    params:
        study=study,
    script:
        "../scripts/fit.py"


checkpoint assess:
    """One round of refinement: its error decides whether there is another."""
    input:
        expand(FITTED, rate=RATES, allow_missing=True),
    output:
        f"{RESULTS}/fits/n{{samples}}-p{{order}}/round-{DIGESTS['statistics']}.npz",
    log:
        f"{LOGS}/assess/n{{samples}}-p{{order}}.log",
    localrule: True
    resources:
        mem_mb=100,
    run:
        done = refinement.assess(input, int(wildcards.samples), int(wildcards.order))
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
        try:
            history.append(refinement.read_round(files[-1]))
        except CellchaosError as error:
            stop(error)
    best = refinement.best_round(history)
    return {"samples": best.samples, "order": best.order}, files
