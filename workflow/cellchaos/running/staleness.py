"""Telling Snakemake what is stale and what is not, where its own view is wrong or slow."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any


def insist_on(workflow: Any, files: Iterable[Path]) -> None:
    """Have missing files made. Snakemake would not, while the results that need them exist."""
    workflow.dag.forcefiles.update(file.as_posix() for file in files if not file.exists())


def leave_out_inputs(workflow: Any, output: Path, inputs: Iterable[Path]) -> bool:
    """Whether a job may keep quiet about its inputs, because its output is newer than all.

    That spares a run with nothing to do from building thousands of jobs to find them done.
    """
    asked = workflow.dag_settings
    forced = asked.forceall or asked.forcerun or asked.forcetargets or workflow.touch
    if workflow.executor_plugin is None or forced or asked.until or asked.omit_from or asked.batch:
        return False
    persistence = workflow.persistence
    try:
        made = output.stat().st_mtime_ns
        if any(file.stat().st_mtime_ns > made for file in inputs):
            return False
    except OSError:
        return False
    if not hasattr(persistence, "quiet_jobs"):
        persistence.quiet_jobs, usual = set(), persistence.input_changed
        persistence.input_changed = lambda job, **file: (
            usual(job, **file) if persistence.quiet_jobs.isdisjoint(job.output) else ()
        )
    persistence.quiet_jobs.add(output.as_posix())
    return True
