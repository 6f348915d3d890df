rule settings:
    """Record a stage's settings in a file named after them (see cellchaos/study/stages.py)."""
    output:
        f"{RESULTS}/settings/{{stage}}-{{digest}}.json",
    log:
        f"{LOGS}/settings/{{stage}}-{{digest}}.log",
    priority: 2
    localrule: True
    resources:
        mem_mb=100,
    run:
        record_settings(wildcards.stage, output[0], log[0])
