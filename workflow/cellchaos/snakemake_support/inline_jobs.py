"""Inline execution: very short jobs run in the scheduler's own thread.

Handing a job of a millisecond to another thread and back costs half as much again, since the two
take turns at Python's lock. Longer jobs gain from threads, because the solver releases that lock.
"""

import time
from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from functools import partial
from typing import Any

_SHORT = 0.005  # s
_TRIALS = 3  # jobs of a kind that may be long before we give up: the first ones load the solver


class InlinePool:
    """Stands in for an executor's pool of threads, and learns which kinds of job are short."""

    def __init__(self) -> None:
        self._submitted: list[tuple[Future, Callable[[], Any]]] = []
        self._short_kinds: set[Hashable] = set()
        self._trials: Counter[Hashable] = Counter()

    def suits(self, kind: Hashable) -> bool:
        return kind in self._short_kinds or self._trials[kind] < _TRIALS

    def submit(self, function: Callable[..., Any], *arguments: Any, **named: Any) -> Future:
        future: Future = Future()
        self._submitted.append((future, partial(function, *arguments, **named)))
        return future

    @contextmanager
    def in_place_of_threads(self, executor: Any, kind: Hashable) -> Iterator[None]:
        """What is submitted runs at the end, once Snakemake has recorded that it has started."""
        threads = executor.pool
        executor.pool = self
        try:
            yield
        finally:
            executor.pool = threads
        started = time.thread_time()
        self._run_submitted()
        self._trials[kind] += 1
        if time.thread_time() - started < _SHORT:
            self._short_kinds.add(kind)

    def _run_submitted(self) -> None:
        while self._submitted:
            future, work = self._submitted.pop(0)
            try:
                result = work()
            except Exception as error:
                future.set_exception(error)
            else:
                future.set_result(result)
