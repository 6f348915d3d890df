"""Whole studies from empty results on 2 cores: wall time, and peak memory by stage.

./run python benchmarks/study.py               the default study
./run python benchmarks/study.py --scale       the same at 1,000 and 10,000 samples, bundled
./run python benchmarks/study.py --cell FILE   a new study of a cell, and the production line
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

import pandas as pd
import psutil

from cellchaos.cli.starter import write_study

REPOSITORY = Path(__file__).resolve().parents[1]


def snakemake(folder: Path, *arguments: str) -> tuple[float, dict[str, float], str]:
    """Seconds, the peak MB of each kind of process, and what was printed."""
    command = [sys.executable, "-m", "snakemake", "--cores", "2", *arguments]
    env = os.environ | {"NUMBA_CACHE_DIR": str(folder.parent / "numba")}
    peaks: dict[str, float] = defaultdict(float)
    with tempfile.TemporaryFile("w+") as log:
        started = time.perf_counter()
        main = psutil.Popen(command, cwd=folder, env=env, stdout=log, stderr=subprocess.STDOUT)
        while main.poll() is None:
            with suppress(psutil.Error, OSError, TypeError):
                for process in (main, *main.children(recursive=True)):
                    script = re.search(r"\.(\w+)\.py$", " ".join(process.cmdline()))
                    status = Path(f"/proc/{process.pid}/status").read_text()
                    name = script[1].partition("_")[0] if script else "snakemake"
                    peaks[name] = max(
                        peaks[name], int(re.search(r"VmHWM:\s*(\d+)", status)[1]) / 1024
                    )
            time.sleep(0.25)
        seconds = time.perf_counter() - started
        log.seek(0)
        output = log.read()
    if main.returncode:
        sys.exit(output)
    return seconds, peaks, output


def stage_ends(output: str) -> dict[str, float]:
    """When each stage's last job ended, by the lines of progress. Stages overlap."""
    lines = re.findall(r"^\[ ?(\d+):(\d+)\] ([a-z]+)", output, re.M)
    return {rule: 60 * int(minutes) + int(seconds) for minutes, seconds, rule in lines}


def measure(title: str, folder: Path, *arguments: str) -> float:
    total, peaks, output = snakemake(folder, *arguments)
    again = min(snakemake(folder, *arguments)[0] for _ in range(3))
    peaks["simulate"] = peaks.pop("snakemake")  # these jobs run in Snakemake's own process
    table = pd.DataFrame({"ends at, s": stage_ends(output), "peak MB": peaks}).dropna()
    print(f"\n{title}: {total:.0f} s in all, {again:.1f} s with nothing to do")
    print(table.sort_values("ends at, s").round().astype(int).T.to_string(), flush=True)
    return total


def checkout(folder: Path) -> Path:
    """A copy of the workflow whose solver is compiled."""
    for name in ("workflow", "profiles", "config"):
        shutil.copytree(REPOSITORY / name, folder / name)
    shutil.copy(REPOSITORY / "Snakefile", folder)
    tiny = ("name=tiny", "samples=3", "validation_samples=1")
    seconds, peaks, _ = snakemake(folder, "--until", "simulate", "--config", *tiny)
    print(f"{folder.name}: first start takes {seconds:.0f} s, {peaks['snakemake']:.0f} MB")
    return folder


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--scale", action="store_true")
    parser.add_argument("--cell", type=Path)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        today = checkout(Path(temporary, "today"))
        if options.scale:
            for samples in (1000, 10_000):
                settings = (f"name=n{samples}", f"samples={samples}", "samples_per_job=200")
                measure(f"{samples:,} samples, bundled", today, "--config", *settings)
        elif options.cell:
            write_study(Path(temporary, "new"), options.cell)
            measure(f"A new study of {options.cell.name}", Path(temporary, "new"))
            example = "config/examples/production-line.yaml"
            measure("The production line", today, "--configfile", example)
        else:
            measure("The paper's study", today)


if __name__ == "__main__":
    main()
