"""A fork server: it imports the libraries once, and runs each script job in a child of its own.

It is a fresh process with one thread, because Snakemake's own has many and cannot fork safely.
That of `multiprocessing` will not do: its children run the calling program's main module again.
"""

import ast
import gc
import json
import os
import runpy
import select
import signal
import socket
import sys
import traceback
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

_LONGEST_PATH = 4096  # bytes
_INTERRUPTED = 128 + signal.SIGINT  # the exit status, as a shell gives it
_JOB_DESCRIPTORS = 3  # its own socket, stdout and stderr
_LONGEST_NAME = 15  # of a process, in Linux

# What most jobs import at some time, be it only inside a function.
_COMMON = (
    "import snakemake.iocontainers, snakemake.logging",
    "import cellchaos.snakemake_support.job",
    "import pandas",
    "import scipy.stats",
    "import cellchaos.p2d.batches",
    # numba fills its tables of types at its first use, even to load code from the cache.
    "import numba; numba.njit(lambda: None)()",
)


class ForkServer:
    """A request is a script's path: with a job's descriptors to run it, without to preload."""

    def __init__(self, requests: socket.socket) -> None:
        self._requests = requests
        self._to_preload = deque(_COMMON)
        self._running: dict[int, socket.socket] = {}  # by process, where its exit status goes

    def serve(self) -> None:
        """Until Snakemake closes its end. Requests go before preloading."""
        signal.signal(signal.SIGCHLD, self._report_finished)
        signal.signal(signal.SIGTERM, lambda *_: sys.exit())
        while True:
            is_asked = select.select([self._requests], [], [], 0)[0]
            if self._to_preload and not is_asked:
                _preload(self._to_preload.popleft())
                continue
            message, descriptors, *_ = socket.recv_fds(
                self._requests, _LONGEST_PATH, _JOB_DESCRIPTORS
            )
            if not message:
                return
            script = Path(os.fsdecode(message))
            if descriptors:
                self._fork(script, *descriptors)
            else:
                self._to_preload += _imports_of(script)

    def _fork(self, script: Path, channel: int, stdout: int, stderr: int) -> None:
        for statement in _imports_of(script):
            _preload(statement)
        gc.freeze()  # or the child's collector would copy every page that it searches
        client = socket.socket(fileno=channel)
        child = os.fork()
        if child == 0:
            self._requests.close()
            for other in self._running.values():
                other.close()
            os.dup2(stdout, sys.stdout.fileno())
            os.dup2(stderr, sys.stderr.fileno())
            _run_and_exit(script, client)
        os.close(stdout)
        os.close(stderr)
        self._running[child] = client
        # Ctrl-C is blocked here. One that came while this job waited was meant for it too.
        if signal.SIGINT in signal.sigpending():
            os.kill(child, signal.SIGINT)
        signal.raise_signal(signal.SIGCHLD)  # in case the child ended before it was listed

    def _report_finished(self, *_: Any) -> None:
        for child in list(self._running):
            # A second signal can interrupt this, and report the child first.
            with suppress(OSError):
                ended, status = os.waitpid(child, os.WNOHANG)
                if ended:
                    with self._running.pop(child) as client:
                        client.sendall(b"%d\n" % os.waitstatus_to_exitcode(status))


def _imports_of(script: Path) -> list[str]:
    try:
        statements = ast.parse(script.read_bytes()).body
    except (OSError, SyntaxError):  # which the job will report
        return []
    return [ast.unparse(x) for x in statements if isinstance(x, ast.Import | ast.ImportFrom)]


def _preload(statement: str) -> None:
    """A job that needs a broken module imports it again, and reports the error as its own."""
    with suppress(Exception):
        exec(statement, {})


def _run_and_exit(script: Path, client: socket.socket) -> NoReturn:
    """With no handlers at exit: they are the server's, and would remove its temporary files."""
    status = 1
    try:
        _become_job(script, client)
        status = 0
    except SystemExit as stop:
        if isinstance(stop.code, int | None):
            status = stop.code or 0
        else:
            print(stop.code, file=sys.stderr)
    except KeyboardInterrupt:
        status = _INTERRUPTED
    except BaseException:
        traceback.print_exc()
    finally:
        with suppress(OSError):
            sys.stdout.flush()
            sys.stderr.flush()
        os._exit(status)


def _become_job(script: Path, client: socket.socket) -> None:
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
    job = json.loads(client.makefile("rb").readline())
    os.chdir(job["directory"])
    os.environ.clear()
    os.environ.update(job["environment"])
    with suppress(OSError):  # for `top`, where all jobs have the server's command line
        Path("/proc/self/comm").write_text(script.stem[:_LONGEST_NAME])
    gc.enable()
    runpy.run_path(job["file"], run_name="__main__")


if __name__ == "__main__":
    gc.disable()  # imports leave hardly any garbage
    ForkServer(socket.socket(fileno=int(sys.argv[1]))).serve()
