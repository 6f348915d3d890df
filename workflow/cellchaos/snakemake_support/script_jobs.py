"""Sending this workflow's `script:` jobs to the fork server, in place of a new Python each.

Snakemake still writes the script with its preamble. Only the process that runs it differs.
"""

import atexit
import json
import os
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from cellchaos.fingerprint import ROOT, python_path
from cellchaos.snakemake_support.internals import find, has, uses_only

_SCRIPTS = (ROOT / "workflow/scripts").resolve()
_SERVER = "cellchaos.snakemake_support.fork_server"
_STDOUT_AND_STDERR = (1, 2)

# What Snakemake's shell sets for a job of one thread.
_LIBRARIES = ("OMP", "GOTO", "OPENBLAS", "MKL", "NUMEXPR")
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in _LIBRARIES} | {"VECLIB_MAXIMUM_THREADS": "1"}
_TEMPORARY_FOLDERS = ("TMPDIR", "TMP", "TEMPDIR", "TEMP")

# A job with any of these needs a process that is set up by Snakemake.
_SPECIAL = ("conda_env", "container_img", "env_modules", "bench_record", "shadow_dir")
# All that Snakemake's own `execute_script` is known to look at.
_KNOWN_NAMES = """sys executable container_img conda_env env_modules _is_python_env
    _get_python_version MIN_PY_VERSION logger warning format ON_WINDOWS replace _execute_cmd"""


class _Client:
    """Starts a fork server, and asks it to run jobs."""

    def __init__(self, workflow: Any) -> None:
        self.workflow = workflow
        self._requests, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        # The server inherits the block, so that Ctrl-C reaches only its jobs.
        usual_mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            self._process = subprocess.Popen(
                # -P, or a file in the study's folder could pass for a library.
                [sys.executable, "-P", "-m", _SERVER, str(theirs.fileno())],
                env=os.environ | _ONE_THREAD | {"PYTHONPATH": python_path()},
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, usual_mask)
            theirs.close()

    def preload(self, script: Path) -> None:
        with suppress(OSError):
            self._requests.send(bytes(script))

    def run(self, script: Path, file: str, environment: dict[str, str]) -> int | None:
        """The exit status of `file`, which is `script` with a preamble. None without a server."""
        job = {"file": file, "directory": str(Path.cwd()), "environment": environment}
        ours, theirs = socket.socketpair()
        with ours, suppress(OSError, ValueError):
            with theirs:
                descriptors = [theirs.fileno(), *_STDOUT_AND_STDERR]
                socket.send_fds(self._requests, [bytes(script)], descriptors)
            ours.sendall(json.dumps(job).encode() + b"\n")
            return int(ours.makefile("rb").readline())
        return None

    def stop(self) -> None:
        self._requests.close()
        self._process.terminate()
        self._process.wait()


_client: _Client | None = None


def start_fork_server(workflow: Any) -> None:
    """Call it early: the server imports on another core while Snakemake reads the study."""
    global _client
    if _client and _client.workflow is workflow:  # as the second module of one host
        return
    _stop_fork_server()
    if _may_run_scripts_here(workflow) and _replace_execute_script():
        with suppress(OSError):
            _client = _Client(workflow)


@atexit.register
def _stop_fork_server() -> None:
    global _client
    if _client:
        _client.stop()
    _client = None


def preload_needed_scripts() -> None:
    """Have the server import what this run's jobs will need, in the order of their rules."""
    if _client is None or not has(_client.workflow, "dag.needrun_jobs", "rules"):
        return
    needed = {job.rule for job in _client.workflow.dag.needrun_jobs()}
    scripts = [_script_of(rule) for rule in _client.workflow.rules if rule in needed]
    for script in filter(None, scripts):
        _client.preload(script)
    if not any(scripts):
        _stop_fork_server()


def _script_of(rule: Any) -> Path | None:
    if not has(rule, "script", "basedir") or not rule.script:
        return None
    return _if_ours(Path(str(rule.basedir), str(rule.script)))


def _if_ours(script: Path) -> Path | None:
    """A host's scripts may count on a Python of their own."""
    script = script.resolve()
    return script if script.parent == _SCRIPTS else None


def _may_run_scripts_here(workflow: Any) -> bool:
    """The executor is not chosen yet. But a cluster needs --jobs, which sets `nodes`."""
    return (
        sys.platform == "linux"  # the system libraries of macOS do not survive a fork
        and find(workflow, "is_main_process", False)
        and not find(workflow, "output_settings.dryrun", True)
        and find(workflow, "resource_settings.nodes", "unknown") is None
        and not find(workflow, "deployment_settings.deployment_method", True)
    )


def _replace_execute_script() -> bool:
    """Whether scripts now come to us, which needs them to be run in the way that we know."""
    try:
        from snakemake.script import PythonScript
    except ImportError:
        return False
    usual = find(PythonScript, "execute_script", None)
    if find(usual, "__module__", None) == __name__:
        return True
    if not uses_only(usual, _KNOWN_NAMES.split()):
        return False

    def execute_script(job: Any, fname: str, *more: Any, **named: Any) -> None:
        status = None
        script = _plain_script(job)
        if _client and script:
            status = _client.run(script, fname, _environment(job))
        if status is None:
            usual(job, fname, *more, **named)
        elif status:
            raise subprocess.CalledProcessError(status, fname)

    PythonScript.execute_script = execute_script
    return True


def _plain_script(job: Any) -> Path | None:
    """The job's script, if it is ours and needs no more than this Python and one thread."""
    from snakemake.shell import shell

    if any(find(job, name, "unknown") is not None for name in _SPECIAL):
        return None
    if find(job, "threads", None) != 1 or not has(job, "path", "resources.get"):
        return None
    if find(shell, "_process_prefix", True) or find(shell, "_process_suffix", True):
        return None
    return _if_ours(Path(str(job.path)))


def _environment(job: Any) -> dict[str, str]:
    folder = job.resources.get("tmpdir")
    temporary = dict.fromkeys(_TEMPORARY_FOLDERS, str(folder)) if folder else {}
    return os.environ | _ONE_THREAD | temporary
