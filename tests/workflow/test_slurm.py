"""The Slurm profile, on a real cluster of one node.

The daemons run in a network namespace that has nothing but loopback, and with a configuration, a
key and a socket of their own. The machine's Slurm, if it has one, is neither read nor touched.
"""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
from support import ALL_TABLES

SEARCH_PATH = os.pathsep.join([os.environ["PATH"], "/usr/sbin", "/sbin"])
CLIENTS = ("sbatch", "srun", "squeue", "sinfo", "scancel", "scontrol", "sacct", "sacctmgr")
CONFIGURATION = """
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0
ReturnToService=2
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=test Nodes=localhost Default=YES State=UP
"""


def wait_for(condition, what):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.1)


@pytest.fixture
def cluster():
    """The command prefix and the environment that lead into the cluster."""
    needed = ("munged", "slurmctld", "slurmd", "sbatch", "unshare", "nsenter", "ip")
    if missing := [name for name in needed if not shutil.which(name, path=SEARCH_PATH)]:
        pytest.skip(f"lacks {missing}: install munge slurmctld slurmd slurm-client iproute2")
    if os.geteuid() or subprocess.run(["unshare", "--net", "--uts", "true"]).returncode:
        pytest.skip("needs root, and the right to make a network namespace")

    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-")))
        env = prepare(folder)

        def start(*command):
            process = stack.enter_context(subprocess.Popen(command, env=env))
            stack.callback(process.terminate)
            return process

        # The resolver ignores a machine whose only address is 127.0.0.1, hence the second one.
        network = "hostname localhost && ip link set lo up && ip address add 127.0.0.2/8 dev lo"
        munged = f"munged --foreground --force --key-file {folder}/munge.key " + " ".join(
            f"--{option} {folder}/munge.{option}" for option in ("socket", "pid-file", "seed-file")
        )
        first = start("unshare", "--net", "--uts", "sh", "-c", f"{network} && exec {munged}")
        wait_for((folder / "munge.socket").exists, "munged")
        inside = ["nsenter", "--target", str(first.pid), "--net", "--uts"]
        start(*inside, "slurmctld", "-D")
        start(*inside, "slurmd", "-D")

        def ask(*command):
            return subprocess.run(
                [*inside, *command], env=env, capture_output=True, text=True
            ).stdout

        wait_for(lambda: ask("sinfo", "--noheader", "--format=%T").strip() == "idle", "the node")
        stack.callback(wait_for, lambda: not ask("squeue", "--noheader"), "the jobs to end")
        stack.callback(ask, "scancel", "--partition=test")
        yield inside, env, ask


def prepare(folder):
    (folder / "slurm.conf").write_text(CONFIGURATION.format(folder=folder))
    (folder / "munge.key").touch(mode=0o600)
    (folder / "munge.key").write_bytes(os.urandom(128))
    (folder / "bin").mkdir()
    # The plugin removes SLURM_CONF, without which srun would ask DNS for a controller.
    for name in CLIENTS:
        real = shlex.quote(shutil.which(name, path=SEARCH_PATH))
        wrapper = folder / "bin" / name
        wrapper.write_text(f'#!/bin/sh\nSLURM_CONF={folder}/slurm.conf exec {real} "$@"\n')
        wrapper.chmod(0o755)
    path = os.pathsep.join([f"{folder}/bin", str(Path(sys.executable).parent), SEARCH_PATH])
    outside = {key: value for key, value in os.environ.items() if not key.startswith("SLURM_")}
    return outside | {"PATH": path, "SLURM_CONF": f"{folder}/slurm.conf"}


@pytest.mark.slurm
def test_a_study_on_slurm_gives_the_tables_of_a_local_run(cluster, project, finished):
    inside, env, ask = cluster
    # The first attempt at the fit dies, as one that runs out of memory would.
    dies_once = "    if job.resources.mem_mb < 1000:\n        raise MemoryError\n    fit ="
    project.edit("workflow/scripts/fit.py", "    fit =", dies_once)
    # As in the folders of the first release. Arrays must be submitted whole all the same.
    project.edit("profiles/default/profile.yaml", "greedy", "greedy\nscheduler-subsample: 2")
    # --config replaces the profile's own, and the samples must be bundled all the same.
    run = project.run(
        *("--profile", "profiles/slurm", "--slurm-status-command", "squeue"),
        *("--slurm-init-seconds-before-status-checks", "2", "--slurm-array-jobs", "simulate"),
        *("--set-resources", "gather:mem_mb=777", "--config", "name=small"),
        cores=None,
        prefix=inside,
        env=env,
    )
    assert run.jobs["simulate"] == 3
    assert project.tables(ALL_TABLES) == finished.tables(ALL_TABLES)
    assert (project.results / "report.html").exists()

    listing = ask("squeue", "--noheader", "--states=all", "--sort=i", "--format=%k %T %m")
    jobs = [line.removeprefix("rule_").split() for line in listing.splitlines()]
    assert [job[1:] for job in jobs if job[0].startswith("fit")] == [
        ["FAILED", "600M"],
        ["COMPLETED", "1200M"],
    ]
    # The rule asks for 800 MB, which reaches Slurm rounded up.
    assert {job[2] for job in jobs if job[0].startswith("simulate")} <= {"800M", "801M"}
    submitted = {job[0].partition("_")[0] for job in jobs}
    assert submitted == {
        "simulate",
        "gather",
        "fit",
        "statistics",
        "infer",
        "rank",
        "plan",
        "figures",
    }


@pytest.mark.parametrize("overrides", [(), ("--config", "name=other")])
def test_the_profile_makes_the_default_study_a_few_dozen_jobs(project, overrides):
    project.configure(samples=1000, validation_samples=1000, rates=[0.25, 1, 4])
    run = project.run("--profile", "profiles/slurm", "--dry-run", *overrides, cores=None)
    assert run.jobs["simulate"] == 33


def test_a_local_dry_run_is_not_taken_for_a_cluster(project):
    assert project.run("--dry-run", "--jobs", "2", cores=None).jobs["simulate"] == 16 + 6 + 1


def test_the_job_limit_counts_the_jobs_that_a_cluster_would_get(project):
    project.configure(rates=[0.25, 1, 4], validation_samples=1000)
    more = ("--dry-run", "--config", "samples=6000")
    assert project.run("--profile", "profiles/slurm", *more, cores=None).jobs["simulate"] == 108
    assert "21,003 simulate jobs" in project.run(*more, succeeds=False).output


def test_a_retried_simulation_asks_for_more_whatever_else_is_set(project):
    project.edit(
        "workflow/rules/simulate.smk",
        "        simulate_batch",
        "        assert resources.mem_mb > 800\n        simulate_batch",
    )
    flags = ("--executor", "local", "--jobs", "2", "--set-resources", "fit:mem_mb=8000")
    project.run("--profile", "profiles/slurm", *flags, "--until", "simulate")
    assert len(project.simulations()) == 3
