"""Short jobs run in the scheduler's thread, and long ones go back to the pool."""

from types import SimpleNamespace

from cellchaos.snakemake_support import inline_jobs
from cellchaos.snakemake_support.inline_jobs import InlinePool


def test_a_kind_of_job_stays_inline_only_if_one_of_its_first_is_short(monkeypatch):
    clock = []
    monkeypatch.setattr(inline_jobs, "time", SimpleNamespace(thread_time=lambda: sum(clock)))
    pool = InlinePool()
    executor = SimpleNamespace(pool="threads")
    for kind, durations in {"discharge": [20, 0.001, 1], "life": [1, 1, 1]}.items():
        for seconds in durations:
            assert pool.suits(kind)
            with pool.in_place_of_threads(executor, kind):
                future = executor.pool.submit(clock.append, seconds)
                assert not future.done()
            assert future.done()
    assert executor.pool == "threads"
    assert pool.suits("discharge")
    assert not pool.suits("life")


def test_a_jobs_error_reaches_its_future():
    executor = SimpleNamespace(pool="threads")
    with InlinePool().in_place_of_threads(executor, "discharge"):
        future = executor.pool.submit(int, "no number")
    assert isinstance(future.exception(), ValueError)
