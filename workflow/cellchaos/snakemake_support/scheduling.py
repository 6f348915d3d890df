"""Job scheduling: Snakemake's own, made fit for thousands of jobs of a millisecond each."""

import _thread
import signal
import threading
from collections import deque
from collections.abc import Sequence
from itertools import islice
from typing import Any

from cellchaos.snakemake_support.host import is_our_rule
from cellchaos.snakemake_support.inline_jobs import InlinePool
from cellchaos.snakemake_support.internals import has, uses_only

# The members that are replaced, and all that Snakemake's own are known to look at.
_REPLACED = {
    "open_jobs": "list workflow dag ready_jobs",
    "remaining_jobs": "workflow dag needrun_jobs running finished failed",
    "run": "_run_performed _executor run_jobs",
    "progress": "logger info dict LogEvent PROGRESS finished_jobs len workflow dag",
}
_NEEDED = (
    *("local_exec", "dag.ready_jobs", "scheduler.schedule", "scheduler.subsample"),
    *("scheduler._open_jobs.release", "scheduler.running"),
)


def take_over(workflow: Any, tests: Sequence[str]) -> bool:
    """Speed up the workflow's scheduler, if it is the one that we know."""
    if not has(workflow, *_NEEDED) or not isinstance(workflow.dag.ready_jobs, set):
        return False
    if has(workflow.scheduler, "_usual"):  # by another module of the same host
        return True
    usual = type(workflow.scheduler)
    for member, names in _REPLACED.items():
        if not uses_only(getattr(usual, member, None), names.split()):
            return False
    workflow.scheduler.__class__ = type(usual.__name__, (usual,), _members())
    workflow.scheduler.begin(usual, tests)
    return True


def _is_ours(job: Any) -> bool:
    return not job.is_group() and is_our_rule(job.rule)


def _is_simulation(job: Any) -> bool:
    return _is_ours(job) and "sample_set" in job.wildcards_dict


def _test_of(simulation: Any) -> str:
    return simulation.wildcards_dict["folder"]


def _members() -> dict[str, Any]:
    """Python lets an object change its class only to one with the same first base."""
    return {name: x for name, x in vars(_FastScheduler).items() if not name.startswith("__")}


class _FastScheduler:
    """Locally it finishes one test at a time, whose fit then runs beside the next one's jobs.

    Snakemake's own looks at every job whenever it starts one, which takes longer than the job.
    """

    workflow: Any
    running: set[Any]
    _usual: Any  # Snakemake's own class
    _open_jobs: threading.Semaphore
    _tests: Sequence[str]
    _queue: deque[Any]  # the simulations that are ready, in order
    _queued: set[Any]
    _offered: Sequence[Any] = ()
    _interrupted: bool
    _executor: Any
    _inline: InlinePool

    def begin(self, usual: Any, tests: Sequence[str]) -> None:
        self._usual = usual
        self._tests = tests
        self._queue = deque()
        self._queued = set()
        self._interrupted = False
        self._inline = InlinePool()
        # The profile of an older study folder asks for it, and it leaves job arrays unsubmitted.
        self.subsample = None
        in_main = threading.current_thread() is threading.main_thread()
        if in_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, self._interrupt)

    def progress(self) -> None:
        """Thousands of these lines are costly, and say no more than those on each finished job."""
        if not self._queued:
            self._usual.progress(self)

    def run(self, jobs: Sequence[Any], *more: Any, **named: Any) -> None:
        short = [job for job in jobs if self._may_run_inline(job)]
        others = [job for job in jobs if job not in short]
        if others:  # first, so that they run meanwhile
            self._usual.run(self, others, *more, **named)
        for job in short:
            with self._inline.in_place_of_threads(self._executor, _test_of(job)):
                self._usual.run(self, [job], *more, **named)

    def _may_run_inline(self, job: Any) -> bool:
        return (
            job in self._queued
            and job.wildcards_dict["first"] == job.wildcards_dict["last"]
            and self._inline.suits(_test_of(job))
            and has(self._executor, "pool.submit")
            # A group submits its jobs from another thread, at any time.
            and not any(other.is_group() for other in self.running)
        )

    def schedule(self) -> Any:
        try:
            return self._usual.schedule(self)
        finally:
            if signal.getsignal(signal.SIGINT) == self._interrupt:
                signal.signal(signal.SIGINT, signal.default_int_handler)

    def _interrupt(self, *_: Any) -> None:
        """Raised at a random place, Ctrl-C can be swallowed or leave a lock held. So it waits."""
        signal.signal(signal.SIGINT, signal.default_int_handler)
        self._interrupted = True
        _thread.start_new_thread(self._open_jobs.release, ())

    @property
    def open_jobs(self) -> list[Any]:
        if self._interrupted:
            raise KeyboardInterrupt
        ready = self.workflow.dag.ready_jobs
        if not self.workflow.local_exec:
            return list(ready)
        self._queued.difference_update(job for job in self._offered if job not in ready)
        while self._queue and self._queue[0] not in self._queued:
            self._queue.popleft()
        others = ready - self._queued if len(ready) != len(self._queued) else set()
        new = [job for job in others if _is_simulation(job)]
        self._queue += sorted(new, key=self._place)
        self._queued.update(new)
        waiting = (job for job in self._queue if job in self._queued)
        self._offered = list(islice(waiting, self.workflow.cores))
        return [*self._beside_simulations(others.difference(new)), *self._offered]

    def _beside_simulations(self, jobs: set[Any]) -> list[Any]:
        """They leave the simulations a core: those share one process, so cannot catch up later."""
        if not self._queued or not jobs:
            return list(jobs)
        busy = sum(not _is_simulation(job) for job in self.running)
        free = max(self.workflow.cores - 1 - busy, 0)
        # Jobs that run in this process are over at once, and a host's are not ours to delay.
        scripts = [job for job in jobs if _is_ours(job) and job.is_script]
        scripts.sort(key=lambda job: -job.priority)
        return [*jobs.difference(scripts), *scripts[:free]]

    def _place(self, job: Any) -> int:
        test = _test_of(job)
        return self._tests.index(test) if test in self._tests else 0

    @property
    def remaining_jobs(self) -> list[Any]:
        """Needed only to weigh temporary files, of which simulations have none, and at the end."""
        return [] if self._queued else self._usual.remaining_jobs.fget(self)
