"""Script jobs as children of the fork server, and in Snakemake's own way where that cannot be."""

import json
import os
import signal
import time
from types import SimpleNamespace

import psutil
import pytest

from cellchaos.snakemake_support import script_jobs

PROBE = """
import json, os, sys, time
from pathlib import Path
import psutil

server = psutil.Process().parent()
is_forked = "fork_server" in " ".join(psutil.Process().cmdline())
Path(snakemake.output[0]).write_text(json.dumps({
    "server": server.pid if is_forked else None,
    "threads": os.environ["OMP_NUM_THREADS"],
    "tmpdir": os.environ["TMPDIR"],
    "is_clean": not hasattr(sys, "left_by_a_job"),
}))
sys.left_by_a_job = True
print("Said by", snakemake.rule)
if snakemake.rule == "kills_server" and is_forked:
    server.kill()
if snakemake.rule == "sleeps":
    Path("asleep").write_text(str(server.pid))
    time.sleep(600)
"""
RULE = """
rule {name}:
    input: {after}
    output: "{name}.json"
    threads: {threads}
    resources: tmpdir="scratch"
    script: "{folder}/probe.py"
"""
# As a later Snakemake might: it looks at one thing more before it runs a script.
LATER = """
from snakemake.script import PythonScript
usual = PythonScript.execute_script
PythonScript.execute_script = lambda job, file, edit: job.rulename and usual(job, file, edit)
"""


def add_probes(project, *names, **options):
    """Rules that run one after the other. `options` change the rules that they are named for."""
    for folder in (".", "workflow/scripts"):
        (project.folder / folder / "probe.py").write_text(PROBE)
    after = []
    with (project.folder / "Snakefile").open("a") as snakefile:
        for name in names:
            settings = {"threads": 1, "folder": "workflow/scripts"} | options.get(name, {})
            snakefile.write(RULE.format(name=name, after=after, **settings))
            after = [f"{name}.json"]


def seen_by(project, name):
    return json.loads((project.folder / f"{name}.json").read_text())


def test_our_plain_scripts_share_a_server_and_nothing_else_does(project):
    names = ("first", "second", "hosts", "threaded", "kills_server", "last")
    add_probes(project, *names, hosts={"folder": "."}, threaded={"threads": 2})
    output = project.run("last").output
    first, second, *others = (seen_by(project, name) for name in names)
    assert first["server"]
    assert first == second
    assert first | {"server": None} == seen_by(project, "hosts")
    assert [other["server"] for other in others] == [None] * 4
    assert seen_by(project, "threaded")["threads"] == "2"
    assert "Said by first" in output


def test_another_way_of_running_scripts_is_left_alone(project):
    add_probes(project, "first")
    snakefile = project.folder / "Snakefile"
    snakefile.write_text(LATER + snakefile.read_text())
    project.run("first")
    assert seen_by(project, "first")["server"] is None


def test_ctrl_c_ends_a_job_and_the_server(project):
    add_probes(project, "sleeps")
    project.edit("Snakefile", "rule sleeps:", "rule sleeps:\n    default_target: True")
    asleep = project.folder / "asleep"
    with project.start() as process:
        while not (asleep.exists() and asleep.read_text()):
            assert process.poll() is None
            time.sleep(0.01)
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(timeout=60) != 0
    assert not psutil.pid_exists(int(asleep.read_text()))
    assert not any(project.folder.glob(".snakemake/locks/*"))


@pytest.fixture
def client():
    started = script_jobs._Client(SimpleNamespace())
    yield started
    started.stop()


def test_a_jobs_exit_status_and_error_are_its_own(client, tmp_path, capfd):
    statuses = {
        "pass": 0,
        "raise SystemExit(3)": 3,
        "raise SystemExit('a reason')": 1,
        "import no_such_module": 1,
        "not Python": 1,
        "import signal; signal.raise_signal(9)": -signal.SIGKILL,
        "import signal; signal.raise_signal(15)": -signal.SIGTERM,
    }
    script = tmp_path / "script.py"
    for source, status in statuses.items():
        script.write_text(source)
        assert client.run(script, str(script), {}) == status
    printed = capfd.readouterr().err
    assert "a reason" in printed
    assert printed.count("No module named 'no_such_module'") == 1
