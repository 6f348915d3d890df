"""Running inside a host workflow, as a module or an include, without changing what the host does.

A host has neither our profile nor, for a module, our handlers.
"""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from cellchaos.fingerprint import ROOT
from cellchaos.snakemake_support.internals import find, has

_RULES = (ROOT / "workflow/rules").resolve()


def is_module(workflow: Any) -> bool:
    return find(workflow, "modifier.parent_modifier", None) is not None


@cache
def is_our_rule(rule: Any) -> bool:
    """By the file that defines its action, since a host may rename it."""
    file = find(rule, "run_func.__code__.co_filename", "")
    return Path(file).resolve().parent == _RULES


def hosts_handler(workflow: Any, event: str) -> Callable[[Any], None]:
    """What a host has declared so far for `onstart` or the like, which an include would replace."""
    if is_module(workflow):
        return _do_nothing
    return find(workflow, f"_{event}", _do_nothing)


def before_first_job(workflow: Any, prepare: Callable[[], None]) -> bool:
    """Like `onstart`, but it holds in a module too, and no later `onstart` replaces it."""
    if not has(workflow, "execute", "_onstart"):
        return False
    usual_execute = workflow.execute

    def execute(*arguments: Any, **named: Any) -> Any:
        declared = workflow._onstart

        def onstart(*log: Any) -> None:
            prepare()
            declared(*log)

        workflow._onstart = onstart
        return usual_execute(*arguments, **named)

    workflow.execute = execute
    return True


def keep_run_jobs_in_process(workflow: Any) -> None:
    """As --force-use-threads does, but for our `run:` jobs alone."""
    scheduler = find(workflow, "scheduler", None)
    local = find(scheduler, "_local_executor", None) or find(scheduler, "_executor", None)
    if not has(local, "run_single_job", "use_threads") or local.use_threads:
        return
    usual = local.run_single_job

    def run_single_job(job: Any) -> Any:
        # Only the scheduler's thread starts our jobs, and the flag is read at once.
        asked = local.use_threads
        local.use_threads = asked or (is_our_rule(job.rule) and not job.is_shadow)
        try:
            return usual(job)
        finally:
            local.use_threads = asked

    local.run_single_job = run_single_job


def _do_nothing(_log: Any) -> None:
    pass
