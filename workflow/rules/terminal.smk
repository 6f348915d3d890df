# What the terminal shows. Snakemake's full account stays in .snakemake/log/, and --verbose.

from cellchaos.running.progress import Progress

progress = Progress(workflow)


onstart:
    for warning in study.warnings:
        logger.warning(f"Warning: {warning}")
    progress.start()


onsuccess:
    if progress.done["report"]:
        findings = Path(rules.report.output.findings).read_text("utf-8")
        progress.show(f"\n{findings}\nThe report is {rules.report.output.page}\n")


onerror:
    progress.explain_failures()
