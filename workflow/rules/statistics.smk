def delivered_fits(wildcards):
    if study.config.refine and not on_disk(stamp("statistics")).exists():
        # Snakemake overlooks changes to a job that waits for a checkpoint.
        staleness.insist_on_rule(workflow, rules.statistics)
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
        tables("samples", "sobol", "metric_fits", "pass_rates", "mean_doubts"),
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
