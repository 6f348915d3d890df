def delivered_fits(wildcards):
    if study.config.refine and not os.path.exists(stamps("statistics")[0]):
        # Snakemake overlooks changes to a job that waits for a checkpoint.
        workflow.dag.forcerules.add(rules.statistics.rule)
    size, rounds = delivered_round()
    return {
        "gathered": expand(GATHERED, rate=RATES, **size),
        "screened": expand(SCREENED, **size),
        "fits": expand(FITTED, rate=RATES, **size),
        "rounds": rounds,
    }


rule statistics:
    """Means, standard deviations and Sobol' indices from the coefficients."""
    input:
        stamps("statistics"),
        unpack(delivered_fits),
    output:
        tables(*stages.STATISTICS_TABLES),
        surrogate=f"{RESULTS}/surrogate.npz",
    log:
        f"{LOGS}/statistics.log",
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(10),
    params:
        study=study,
    script:
        "../scripts/statistics_tables.py"


rule decide:
    """Rank the inputs, and find pass rates and the gain from halving each tolerance."""
    input:
        stamps("decide"),
        samples=tables("samples")[0],
        surrogate=rules.statistics.output.surrogate,
    output:
        tables(*stages.DECISION_TABLES),
    log:
        f"{LOGS}/decide.log",
    resources:
        mem_mb=doubling(800),
        runtime=doubling(10),
    params:
        study=study,
    script:
        "../scripts/decide.py"
