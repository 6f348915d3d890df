"""Benchmark of whole studies on 2 cores: wall time, and peak memory by stage.

./run python benchmarks/study.py                   the default study
./run python benchmarks/study.py --scale           the same at 1,000 and 10,000 samples, bundled
./run python benchmarks/study.py --cell FILE       a new study of a cell, and the production line
./run python benchmarks/study.py --beside FOLDER   three cases, in turns with another checkout
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import psutil

from cellchaos.cli.starter import write_study

REPOSITORY = Path(__file__).resolve().parents[1]
PRODUCTION_LINE = "config/examples/production-line.yaml"
CHANGED_SPEC = "config/examples/changed-spec.yaml"  # written into each copy
SPEC_BEFORE = "max: 8.8 mΩ"
SPEC_AFTER = "max: 8.7 mΩ"
MEMORY_INTERVAL = 0.25  # s between readings


class Case(NamedTuple):
    arguments: tuple[str, ...]
    is_from_scratch: bool  # or else it goes on from the case before it


CASES = {
    "production line": Case(("--configfile", PRODUCTION_LINE), is_from_scratch=True),
    "after a changed spec": Case(("--configfile", CHANGED_SPEC), is_from_scratch=False),
    "the paper's study": Case((), is_from_scratch=True),
}


class Workflow(NamedTuple):
    folder: Path
    python: str = sys.executable


class Timing(NamedTuple):
    seconds: float
    cpu_seconds: float
    peaks: dict[str, float]  # MB, by kind of process
    output: str


def snakemake(workflow: Workflow, *arguments: str, with_memory: bool = True) -> Timing:
    """Reading the memory takes some time of its own, so a comparison goes without."""
    folder = workflow.folder
    command = [workflow.python, "-m", "snakemake", "--cores", "2", *arguments]
    env = os.environ | {"NUMBA_CACHE_DIR": str(folder.parent / "numba")}
    peaks: dict[str, float] = defaultdict(float)
    with tempfile.TemporaryFile("w+") as log:
        started = time.perf_counter()
        cpu_before = children_cpu_seconds()
        main = psutil.Popen(command, cwd=folder, env=env, stdout=log, stderr=subprocess.STDOUT)
        while with_memory and main.poll() is None:
            update_peaks(main, peaks)
            time.sleep(MEMORY_INTERVAL)
        main.wait()
        seconds = time.perf_counter() - started
        log.seek(0)
        output = log.read()
    if main.returncode:
        sys.exit(output)
    return Timing(seconds, children_cpu_seconds() - cpu_before, peaks, output)


def children_cpu_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def update_peaks(main: psutil.Process, peaks: dict[str, float]) -> None:
    """The fork server names each job after its script. Simulations run in Snakemake's process."""
    with suppress(psutil.Error, OSError, TypeError):
        for process in (main, *main.children(recursive=True)):
            stage = "simulate" if process is main else process.name().partition("_")[0]
            status = Path(f"/proc/{process.pid}/status").read_text()
            megabytes = int(re.search(r"VmHWM:\s*(\d+)", status)[1]) / 1024
            peaks[stage] = max(peaks[stage], megabytes)


def stage_ends(output: str) -> dict[str, float]:
    """When each stage's last job ended, by the lines of progress. Stages overlap."""
    lines = re.findall(r"^\[ ?(\d+):(\d+)\] ([a-z]+)", output, re.M)
    return {rule: 60 * int(minutes) + int(seconds) for minutes, seconds, rule in lines}


def measure(title: str, workflow: Workflow, *arguments: str) -> None:
    first = snakemake(workflow, *arguments)
    again = min(snakemake(workflow, *arguments, with_memory=False).seconds for _ in range(3))
    table = pd.DataFrame({"ends at, s": stage_ends(first.output), "peak MB": first.peaks}).dropna()
    print(f"\n{title}: {first.seconds:.0f} s in all, {again:.1f} s with nothing to do")
    print(table.sort_values("ends at, s").round().astype(int).T.to_string(), flush=True)


def compiled_copy(checkout: Path, folder: Path, python: str = sys.executable) -> Workflow:
    """A copy of a checkout's workflow, whose solver is compiled."""
    for name in ("workflow", "profiles", "config"):
        shutil.copytree(checkout / name, folder / name)
    shutil.copy(checkout / "Snakefile", folder)
    workflow = Workflow(folder, python)
    tiny = ("name=tiny", "samples=3", "validation_samples=1")
    first = snakemake(workflow, "--until", "simulate", "--config", *tiny)
    peak = first.peaks["simulate"]
    print(f"{folder.name}: first start takes {first.seconds:.0f} s, {peak:.0f} MB", flush=True)
    return workflow


def prepare_cases(workflow: Workflow) -> None:
    config = (workflow.folder / PRODUCTION_LINE).read_text("utf-8")
    if SPEC_BEFORE not in config:
        sys.exit(f"{PRODUCTION_LINE} of {workflow.folder.name} has no `{SPEC_BEFORE}` to change.")
    (workflow.folder / CHANGED_SPEC).write_text(config.replace(SPEC_BEFORE, SPEC_AFTER), "utf-8")
    # Not timed: it compiles what the later stages need.
    snakemake(workflow, "--configfile", PRODUCTION_LINE, with_memory=False)


def time_case(workflow: Workflow, case: Case) -> Timing:
    if case.is_from_scratch:
        for name in ("results", ".snakemake"):
            shutil.rmtree(workflow.folder / name)
        os.sync()  # or this run would pay for writing the last one's files
    return snakemake(workflow, *case.arguments, with_memory=False)


def compare(today: Workflow, other: Workflow, repeats: int) -> None:
    """In turns, and each goes first as often, so that a drift of the machine hits both alike."""
    workflows = [today, other]
    for workflow in workflows:
        prepare_cases(workflow)
    rows = []
    for _ in range(repeats):
        for title, case in CASES.items():
            for workflow in workflows:
                timing = time_case(workflow, case)
                rows.append((title, workflow.folder.name, timing.seconds, timing.cpu_seconds))
                print("{}, {}: {:.1f} s, {:.1f} s of CPU".format(*rows[-1]), flush=True)
        workflows.reverse()
    times = pd.DataFrame(rows, columns=["case", "checkout", "wall", "CPU"])
    for kind in ("wall", "CPU"):
        table = times.pivot_table(kind, "case", "checkout", aggfunc="median", sort=False)
        table["ratio"] = table[today.folder.name] / table[other.folder.name]
        print(f"\nSeconds of {kind} time, median of {repeats}\n{table.round(2).to_string()}")


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--scale", action="store_true")
    parser.add_argument("--cell", type=Path)
    parser.add_argument("--beside", type=Path, help="a checkout in which ./run has built .venv")
    parser.add_argument("--repeats", type=int, default=3, help="of each case, with --beside")
    options = parser.parse_args()
    others_python = options.beside and options.beside.resolve() / ".venv/bin/python"
    if others_python and not others_python.exists():
        parser.error(f"{options.beside} has no .venv. Run `./run true` there.")
    with tempfile.TemporaryDirectory() as temporary:
        today = compiled_copy(REPOSITORY, Path(temporary, "today"))
        if options.beside:
            other = compiled_copy(options.beside, Path(temporary, "other"), str(others_python))
            compare(today, other, options.repeats)
        elif options.scale:
            for samples in (1000, 10_000):
                settings = (f"name=n{samples}", f"samples={samples}", "samples_per_job=200")
                measure(f"{samples:,} samples, bundled", today, "--config", *settings)
        elif options.cell:
            new = Workflow(Path(temporary, "new"))
            write_study(new.folder, options.cell)
            measure(f"A new study of {options.cell.name}", new)
            measure("The production line", today, "--configfile", PRODUCTION_LINE)
        else:
            measure("The paper's study", today)


if __name__ == "__main__":
    main()
