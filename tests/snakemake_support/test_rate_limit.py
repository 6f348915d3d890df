"""A site's limit on submissions holds on its cluster, and slows no local run."""

import os

import pytest

# Passes for a cluster, and stops at the first job to tell the limit that it is under.
MOCK_CLUSTER = """
import os
from snakemake.executors import local
from snakemake_interface_executor_plugins.settings import CommonSettings

common_settings = CommonSettings(
    non_local_exec=True, implies_no_shared_fs=False, job_deploy_sources=False
)

class Executor(local.Executor):
    def run_job(self, job):
        limiter = self.workflow.scheduler.job_rate_limiter
        print(f"{limiter.max_jobs} jobs in {limiter.timespan:g} s", flush=True)
        os._exit(0)
"""
SITE = "max-jobs-per-timespan: 50/1m\n"
OLD_LINE = "max-jobs-per-timespan: 100000/1s\n"


@pytest.fixture
def at_site(project):
    (project.folder / "site").mkdir()
    (project.folder / "site/config.yaml").write_text(SITE)
    return project


def as_an_earlier_release_wrote_it(project):
    project.edit("profiles/default/profile.yaml", "scheduler:", f"{OLD_LINE}scheduler:")


def on_cluster(project, *arguments):
    plugin = project.folder / "plugins/snakemake_executor_plugin_mock"
    plugin.mkdir(parents=True, exist_ok=True)
    (plugin / "__init__.py").write_text(MOCK_CLUSTER)
    env = os.environ | {"PYTHONPATH": str(plugin.parent)}
    flags = ("--executor", "mock", "--jobs", "5", "--profile", "site")
    return project.run(*flags, *arguments, cores=None, env=env).output


def test_the_sites_limit_holds_on_a_cluster(at_site):
    assert "50 jobs in 60 s" in on_cluster(at_site)


def test_it_holds_in_the_folder_of_an_earlier_release_too(at_site):
    as_an_earlier_release_wrote_it(at_site)
    assert "50 jobs in 60 s" in on_cluster(at_site, "--nolock")
    typed = ("--max-jobs-per-timespan", "100000/1s")
    assert "100000 jobs in 1 s" in on_cluster(at_site, "--nolock", *typed)


def test_a_local_run_is_not_limited(at_site):
    run = at_site.run("--profile", "site", "--until", "simulate", "--config", "samples=50")
    assert run.jobs["simulate"] > 50
    assert "rate limit" not in run.output
