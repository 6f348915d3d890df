# What the terminal shows. Snakemake's full account stays in .snakemake/log/, and --verbose.

from cellchaos.snakemake_support.progress import Progress
from cellchaos.snakemake_support.scheduling import take_over

progress = Progress(workflow)


onstart:
    if not take_over(workflow, list(TEST_IN)):
        logger.info(
            "This Snakemake schedules in its own way. Raise samples_per_job if that is slow."
        )
    progress.start()


onsuccess:
    if progress.done["report"] and not workflow.touch:
        findings = Path(rules.report.output.findings).read_text("utf-8")
        progress.show(f"\n{findings}\nThe report is {rules.report.output.page}\n")


onerror:
    progress.explain_failures()
