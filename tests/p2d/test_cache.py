"""Where the compiled solver is kept."""

import os
import shutil
import subprocess
import sys

from support import POUCH

import cellchaos
from cellchaos.p2d.compiling import cache

DISCHARGE = ["-c", "import sys, cellchaos.cli as c; sys.exit(c.main())", "discharge", str(POUCH)]
# Even root cannot write where this is in force.
READ_ONLY = "import tempfile; tempfile.TemporaryFile = lambda **_: open('/', 'w'); "


def run(arguments, **variables):
    command = [sys.executable, *arguments]
    return subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)


def test_a_filled_cache_that_cannot_be_written_is_used(pouch, tmp_path):
    cellchaos.discharge(pouch)
    shutil.copytree(
        cache._folder(), tmp_path / cache._folder().name, ignore=shutil.ignore_patterns("*.lock")
    )
    before = set(tmp_path.rglob("*"))
    done = run(["-c", READ_ONLY + DISCHARGE[1], *DISCHARGE[2:]], NUMBA_CACHE_DIR=str(tmp_path))
    assert (done.returncode, done.stderr) == (0, "")
    assert set(tmp_path.rglob("*")) == before


def test_running_without_the_compiler_gets_a_message():
    done = run(DISCHARGE, NUMBA_DISABLE_JIT="1")
    assert done.stderr.startswith("Error: NUMBA_DISABLE_JIT is set")
