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
    conda:
        ENVIRONMENT
    resources:
        mem_mb=doubling(all_outputs_memory),
        runtime=doubling(10),
    params:
        study=study,
    script:
        "../scripts/statistics_tables.py"


rule plan:
    """Draw the possible lines, find the yield and the plan, and check both by simulation."""
    input:
        stamps("plan"),
        tables("samples", "metric_fits"),
        surrogate=rules.statistics.output.surrogate,
    output:
        tables(*stages.PLAN_TABLES),
        line=f"{RESULTS}/line.npz",
    log:
        f"{LOGS}/plan.log",
    priority: 10
    conda:
        ENVIRONMENT
    resources:
        mem_mb=doubling(all_outputs_memory),
        runtime=doubling(10 + len(TESTS) * (1 + study.config.validation_samples // 5000)),
    params:
        study=study,
    script:
        "../scripts/plan.py"


rule decide:
    """Rank the inputs, find each metric's distribution, and check the surrogate."""
    input:
        stamps("decide"),
        tables("samples", "sobol", "metric_fits", "pass_rates", "mean_doubts", "spreads"),
        surrogate=rules.statistics.output.surrogate,
        line=rules.plan.output.line,
    output:
        tables(*stages.DECISION_TABLES),
    log:
        f"{LOGS}/decide.log",
    priority: 10
    conda:
        ENVIRONMENT
    resources:
        mem_mb=doubling(all_outputs_memory),
        runtime=doubling(10),
    params:
        study=study,
    script:
        "../scripts/decide.py"
