STAGE_OUTPUTS = {
    "statistics": rules.statistics.output,
    "infer": rules.infer.output,
    "rank": rules.rank.output,
    "plan": rules.plan.output,
    "reproduce": tables(*stages.REPRODUCTION_TABLES),
}

for group in FIGURES:

    rule:
        name:
            f"figures_{group}"
        input:
            stamps(f"figures.{group}"),
            [STAGE_OUTPUTS[stage] for stage in stages.FIGURE_SOURCES[group]],
        output:
            list(figure_files(group)),
        log:
            f"{LOGS}/figures/{group}.log",
        # The longest first, so that both cores finish together.
        priority: len(FIGURES[group])
        conda:
            ENVIRONMENT
        resources:
            mem_mb=doubling(600),
            runtime=doubling(10),
        params:
            study=study,
            group=group,
        script:
            "../scripts/figures.py"


rule report:
    input:
        stamps("report"),
        [STAGE_OUTPUTS[stage] for stage in ("statistics", "infer", "rank", "plan")],
        study_figures(),
        reproduction=reproduction_figures,
    output:
        page=report(f"{RESULTS}/report.html", category="Decision", labels={"figure": "Report"}),
        findings=f"{RESULTS}/findings.txt",
        workbook=[f"{RESULTS}/report.xlsx"] if study.specs else [],
    log:
        f"{LOGS}/report.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=400,
    params:
        study=study,
    script:
        "../scripts/report.py"
