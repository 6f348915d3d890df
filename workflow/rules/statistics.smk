def delivered_fits(wildcards):
    if study.config.refine and not on_disk(stamp("statistics")).exists():
        # Snakemake overlooks changes to a job that waits for a checkpoint.
        workflow.dag.forcerules.add(rules.statistics.rule)
    size, rounds = delivered_round()
    return {
        "gathered": expand(GATHERED, test=TESTS, **size),
        "screened": expand(SCREENED, **size),
        "fits": expand(FITTED, test=TESTS, **size),
        "rounds": rounds,
    }


def all_outputs_memory(wildcards):
    values = limits.curve_values(study.config, study.config.most_samples) * len(study.config.rates)
    return 1000 + 20e-6 * values + 0.5 * study.config.points * len(study.config.rates)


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
        mem_mb=doubling(all_outputs_memory),
        runtime=doubling(10),
    params:
        study=study,
    script:
        "../scripts/statistics_tables.py"


rule decide:
    """Rank the inputs, find each metric's distribution and pass rate, and check the surrogate."""
    input:
        stamps("decide"),
        tables("samples", "sobol", "metric_fits"),
        surrogate=rules.statistics.output.surrogate,
    output:
        tables(*stages.DECISION_TABLES),
    log:
        f"{LOGS}/decide.log",
    priority: 10
    resources:
        mem_mb=doubling(all_outputs_memory),
        runtime=doubling(10),
    params:
        study=study,
    script:
        "../scripts/decide.py"


rule plan:
    """The yield, the cheapest plan that reaches the target, and fresh simulations under it."""
    input:
        stamps("plan"),
        tables("samples"),
        surrogate=rules.statistics.output.surrogate,
    output:
        tables(*stages.PLAN_TABLES),
    log:
        f"{LOGS}/plan.log",
    resources:
        mem_mb=doubling(all_outputs_memory),
        runtime=doubling(10 + len(TESTS) * study.config.validation_samples // 5000),
    params:
        study=study,
    script:
        "../scripts/plan.py"
