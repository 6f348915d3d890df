"""Staleness checks: what must run again, where Snakemake's own view is wrong or slow."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from cellchaos.snakemake_support.internals import has

_FORCING = ("forceall", "forcerun", "forcetargets", "until", "omit_from", "batch")
_NEEDED = ("touch", "executor_plugin", "persistence.input_changed")


def insist_on(workflow: Any, files: Iterable[Path]) -> None:
    """Have missing files made. Snakemake would not, while the results that need them exist.

    Without this it still sees that a job's inputs have changed, as long as it keeps its records.
    """
    if has(workflow, "dag.forcefiles.update"):
        workflow.dag.forcefiles.update(file.as_posix() for file in files if not file.exists())


def insist_on_rule(workflow: Any, rule: Any) -> None:
    if has(workflow, "dag.forcerules.add") and has(rule, "rule"):
        workflow.dag.forcerules.add(rule.rule)


def leave_out_inputs(workflow: Any, output: Path, inputs: Iterable[Path]) -> bool:
    """Whether a job may keep quiet about its inputs, because its output is newer than all.

    That spares a run with nothing to do from building thousands of jobs to find them done.
    """
    if not has(workflow, *_NEEDED, *(f"dag_settings.{name}" for name in _FORCING)):
        return False
    is_forced = any(getattr(workflow.dag_settings, name) for name in _FORCING)
    if workflow.executor_plugin is None or workflow.touch or is_forced:
        return False
    persistence = workflow.persistence
    try:
        made = output.stat().st_mtime_ns
        if any(file.stat().st_mtime_ns > made for file in inputs):
            return False
    except OSError:
        return False
    if not hasattr(persistence, "quiet_jobs"):
        persistence.quiet_jobs = set()
        usual = persistence.input_changed
        persistence.input_changed = lambda job, *more, **named: (
            usual(job, *more, **named) if persistence.quiet_jobs.isdisjoint(job.output) else ()
        )
    persistence.quiet_jobs.add(output.as_posix())
    return True
