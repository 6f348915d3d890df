"""With a Snakemake whose internals differ, the workflow leaves them alone."""

from types import SimpleNamespace

import pytest
from support import STATISTICS_TABLES

from cellchaos.snakemake_support import host, launch, rate_limit, script_jobs, staleness
from cellchaos.snakemake_support.scheduling import take_over

# As a later Snakemake might: it asks one thing more of a job before offering it.
LATER = """
from snakemake.scheduling.job_scheduler import JobScheduler
JobScheduler.open_jobs = property(lambda s: [j for j in s.workflow.dag.ready_jobs if j.rule])
"""


def test_missing_parts_are_not_touched(tmp_path):
    bare = SimpleNamespace()
    staleness.insist_on(bare, [tmp_path / "missing"])
    assert not take_over(bare, [])
    assert not staleness.leave_out_inputs(bare, tmp_path, [])
    assert not host.before_first_job(bare, print)
    host.keep_run_jobs_in_process(bare)
    host.hosts_handler(bare, "onstart")("a log")
    rate_limit.adjust_rate_limit(bare, is_module=False)
    script_jobs.start_fork_server(bare)
    script_jobs.preload_needed_scripts()
    assert not vars(bare)


def test_a_study_opens_without_any_of_snakemakes_internals(project, monkeypatch):
    monkeypatch.chdir(project.folder)
    bare = SimpleNamespace()
    study = launch.open_study(bare, {"seed": 3})
    assert (study.config.seed, study.folder.as_posix()) == (3, "results/small")
    assert not launch.is_target(bare, bare)
    # This could be a cluster, which single samples would flood.
    assert launch.samples_per_job(bare, {}, study) == launch.CLUSTER_BUNDLE
    assert launch.samples_per_job(bare, {"samples_per_job": 1}, study) == 1


def test_the_installed_snakemake_is_taken_over(finished):
    assert "schedules in its own way" not in (finished.folder / "output.txt").read_text()


@pytest.mark.slow
def test_another_scheduler_gives_the_same_tables(project, finished):
    snakefile = project.folder / "Snakefile"
    snakefile.write_text(LATER + snakefile.read_text())
    assert "schedules in its own way" in project.run("statistics").output
    assert project.tables(STATISTICS_TABLES) == finished.tables(STATISTICS_TABLES)
