FIGURE_TABLES = {
    "decision": tables("statistics", "samples", *stages.DECISION_TABLES),
    "tests": tables("samples", "traces", "end_of_line", *stages.DECISION_TABLES),
    "end_of_line": tables("end_of_line", "tested_histogram", *stages.DECISION_TABLES),
    "plan": tables(*stages.PLAN_TABLES),
    "spread": tables("statistics"),
    "sensitivity": tables("sobol"),
    "accuracy": tables("statistics", "fits", "cross_validation", "refinement"),
    "reproduction": tables(*stages.REPRODUCTION_TABLES),
}

for group in FIGURES:

    rule:
        name:
            f"figures_{group}"
        input:
            stamps("figures"),
            FIGURE_TABLES[group],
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
        tables(*stages.STATISTICS_TABLES, *stages.DECISION_TABLES, *stages.PLAN_TABLES),
        rules.plan.output.line,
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
