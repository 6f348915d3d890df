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
