"""Where the compiled solver is kept."""

import os
import subprocess
import sys

import pytest
from support import POUCH

DISCHARGE = ["-c", "import sys, cellchaos.cli as c; sys.exit(c.main())", "discharge", str(POUCH)]
# It stands in for the solver, which takes 20 s to compile.
SMALL_SOLVER = """
from cellchaos.p2d.compiling.jit import entry_point

@entry_point
def follow_nothing(x: float) -> float:
    return 2 * x
"""
# Even root cannot write where this is in force.
JOB = """
import sys, tempfile
usual = tempfile.TemporaryFile
def refusing(dir):
    if str(dir).startswith(tuple(sys.argv[1:])):
        raise PermissionError(dir)
    return usual(dir=dir)
tempfile.TemporaryFile = refusing
from small_solver import follow_nothing
assert follow_nothing(2.0) == 4
"""


def run(arguments, **variables):
    command = [sys.executable, *arguments]
    return subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)


@pytest.fixture
def job(tmp_path, monkeypatch):
    """Runs a process whose cache is `shared`, and returns what it says."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "small_solver.py").write_text(SMALL_SOLVER)
    (tmp_path / "tmp").mkdir()
    places = {"NUMBA_CACHE_DIR": "shared", "XDG_CACHE_HOME": "home", "TMPDIR": "tmp"}
    for variable, name in places.items():
        monkeypatch.setenv(variable, str(tmp_path / name))

    def said(read_only=(), **variables):
        done = run(["-c", JOB, *(str(tmp_path / name) for name in read_only)], **variables)
        assert done.returncode == 0, done.stderr
        return done.stderr

    return said


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def test_a_filled_cache_that_cannot_be_written_is_used(job, tmp_path):
    assert job() == "Compiling the solver, which takes 20 s, once.\n"
    before = contents(tmp_path / "shared")
    assert job(read_only=["shared"]) == ""
    assert contents(tmp_path / "shared") == before


@pytest.mark.parametrize(
    ("read_only", "elsewhere"),
    [(["shared"], "home/cellchaos"), (["shared", "home"], f"tmp/cellchaos-cache-{os.getuid()}")],
    ids=["home", "no home"],
)
def test_a_read_only_cache_of_another_processor_is_compiled_once_elsewhere(
    job, tmp_path, read_only, elsewhere
):
    job(NUMBA_CPU_NAME="generic")
    before = contents(tmp_path / "shared")
    said = job(read_only)
    assert f"{tmp_path / 'shared'} is read-only" in said
    assert f"into {tmp_path / elsewhere}, which takes 20 s, once" in said
    assert job(read_only) == ""
    assert contents(tmp_path / "shared") == before


def test_a_temporary_folder_that_others_can_write_is_not_used(job, tmp_path):
    folder = tmp_path / f"tmp/cellchaos-cache-{os.getuid()}"
    folder.mkdir()
    folder.chmod(0o777)
    assert "in every job. Set NUMBA_CACHE_DIR" in job(read_only=["shared", "home"])
    assert not any(folder.iterdir())


def test_running_without_the_compiler_gets_a_message():
    done = run(DISCHARGE, NUMBA_DISABLE_JIT="1")
    assert done.stderr.startswith("Error: NUMBA_DISABLE_JIT is set")
