def gather_memory(wildcards):
    """The training runs, and the outputs a few times over."""
    samples, steps = int(wildcards.samples), len(study.tests[wildcards.test].steps)
    return 400 + 0.02 * samples * steps + output_memory(wildcards)


def output_memory(wildcards):
    cells = int(wildcards.samples) + study.config.validation_samples
    return 50e-6 * limits.curve_values(study.config, int(wildcards.samples)) + 0.002 * cells


rule gather:
    """Read one test's outputs off its simulations."""
    input:
        stamps("gather.{test}"),
        unpack(simulations),
    output:
        GATHERED,
    log:
        f"{LOGS}/gather/n{{samples}}-{{test}}.log",
    priority: 1
    conda:
        ENVIRONMENT
    resources:
        mem_mb=doubling(gather_memory),
        runtime=doubling(10),
    params:
        study=study,
    script:
        "../scripts/gather.py"


rule screen:
    """Stop here, after all simulations, if more of them have failed than is allowed."""
    input:
        stamps("screen"),
        gathered=expand(GATHERED, test=TESTS, allow_missing=True),
    output:
        touch(SCREENED),
    log:
        f"{LOGS}/screen/n{{samples}}.log",
    priority: 1
    retries: 0
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
    params:
        study=study,
        failures=on_disk(tables("failures")[0]),
    script:
        "../scripts/screen.py"
