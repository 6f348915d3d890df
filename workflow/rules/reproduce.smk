# `snakemake reproduce`: the study checked against the paper, other methods and finer solutions.

from cellchaos.reproduction.paper import require_paper_study

RATES = [test.removesuffix("C") for test in TESTS[: len(study.config.rates)]]
CHECKS = f"{RESULTS}/reproduction"
SALTELLI_BLOCKS = max(1, study.config.reproduce.saltelli_samples // 512)
CONVERGENCE_REPEATS = 4


rule saltelli_block:
    """Simulate one bundle of Saltelli's design."""
    input:
        reproduction_settings,
    output:
        temp(f"{CHECKS}/saltelli/{{rate}}C/{{block}}.npz"),
    log:
        f"{LOGS}/reproduce/saltelli-{{rate}}C-{{block}}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=doubling(700),
        runtime=doubling(10),
    params:
        study=study,
        task="saltelli_block",
        blocks=SALTELLI_BLOCKS,
    script:
        "../scripts/reproduce.py"


rule saltelli_estimate:
    input:
        reproduction_settings,
        blocks=expand(rules.saltelli_block.output, block=range(SALTELLI_BLOCKS), allow_missing=True),
    output:
        indices=f"{CHECKS}/saltelli/{{rate}}C.csv",
        capacities=f"{CHECKS}/saltelli/{{rate}}C.npz",
    log:
        f"{LOGS}/reproduce/saltelli-{{rate}}C.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=doubling(400 + 30 * SALTELLI_BLOCKS),
        runtime=doubling(10),
    params:
        study=study,
        task="saltelli_estimate",
    script:
        "../scripts/reproduce.py"


rule convergence_repeat:
    """Estimate the final capacity from growing numbers of fresh samples, by three methods."""
    input:
        reproduction_settings,
        gathered=validation_runs,
    output:
        f"{CHECKS}/convergence/{{repeat}}.csv",
    log:
        f"{LOGS}/reproduce/convergence-{{repeat}}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=doubling(1200),
        runtime=doubling(10),
    params:
        study=study,
        task="convergence_repeat",
    script:
        "../scripts/reproduce.py"


rule comparisons:
    """Set the study beside Saltelli sampling, collocation, other fits and finer meshes."""
    input:
        reproduction_settings,
        gathered=validation_runs,
        sobol=tables("sobol")[0],
        indices=expand(rules.saltelli_estimate.output.indices, rate=RATES),
        capacities=expand(rules.saltelli_estimate.output.capacities, rate=RATES),
        repeats=expand(rules.convergence_repeat.output, repeat=range(CONVERGENCE_REPEATS)),
    output:
        tables("saltelli", "collocation", "convergence", "solver_convergence"),
    log:
        f"{LOGS}/reproduce/comparisons.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(10),
    params:
        study=study,
        task="comparisons",
    script:
        "../scripts/reproduce.py"


rule claims:
    input:
        reproduction_settings,
        tables("statistics", "sobol", "samples", "ranking", "collocation"),
    output:
        tables("claims"),
    log:
        f"{LOGS}/reproduce/claims.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=doubling(700),
        runtime=doubling(10),
    params:
        study=study,
        task="claims",
    script:
        "../scripts/reproduce.py"
