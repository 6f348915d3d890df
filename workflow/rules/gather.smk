def gather_memory(wildcards):
    return 400 + 0.03 * (int(wildcards.samples) + study.config.validation_samples)


rule gather:
    """Read one rate's quantities off its discharges, at common points."""
    input:
        stamps("gather"),
        unpack(simulations),
    output:
        GATHERED,
    log:
        f"{LOGS}/gather/n{{samples}}-{{rate}}C.log",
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
        gathered=expand(GATHERED, rate=RATES, allow_missing=True),
    output:
        touch(SCREENED),
    log:
        f"{LOGS}/screen/n{{samples}}.log",
    retries: 0
    localrule: True
    resources:
        mem_mb=500,
    params:
        study=study,
        failures=tables("failures")[0],
    script:
        "../scripts/screen.py"
