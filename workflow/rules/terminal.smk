# What the terminal shows. Snakemake's full account stays in .snakemake/log/, and --verbose.

from cellchaos.running.progress import Progress
from cellchaos.running.scheduling import Scheduler

progress = Progress(workflow)


onstart:
    Scheduler.take_over(workflow, list(TEST_IN))
    progress.start()


onsuccess:
    if progress.done["report"] and not workflow.touch:
        findings = Path(rules.report.output.findings).read_text("utf-8")
        progress.show(f"\n{findings}\nThe report is {rules.report.output.page}\n")


onerror:
    progress.explain_failures()
