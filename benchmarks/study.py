"""The default study from empty results, by stage: wall time and peak memory, on 2 cores.

./run --peers python benchmarks/study.py            one sample per job, and bundled
./run --peers python benchmarks/study.py --scale    1,000 to 10,000 samples, bundled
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

REPOSITORY = Path(__file__).resolve().parents[1]


def snakemake(folder: Path, *arguments: str) -> tuple[float, dict[str, float], str]:
    """Seconds, the peak MB of each kind of process, and what was printed."""
    command = [sys.executable, "-m", "snakemake", "--cores", "2", *arguments]
    env = os.environ | {"NUMBA_CACHE_DIR": str(folder / "numba")}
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
            time.sleep(0.1)
        seconds = time.perf_counter() - started
        log.seek(0)
        output = log.read()
    if main.returncode:
        sys.exit(output)
    return seconds, peaks, output


def stage_seconds(output: str) -> dict[str, float]:
    """From the end of the stage before to the end of each stage, by the lines of progress."""
    ends = {}
    for minutes, seconds, rule in re.findall(r"^\[ ?(\d+):(\d+)\] ([a-z]+)", output, re.M):
        ends[rule] = 60 * int(minutes) + int(seconds)
    order = pd.Series(ends)[
        ["simulate", "gather", "fit", "statistics", "decide", "figures", "report"]
    ]
    return order.cummax().diff().fillna(order).to_dict()


def measure(folder: Path, name: str, *settings: str) -> None:
    arguments = ("--config", f"name={name}", *settings)
    total, peaks, output = snakemake(folder, *arguments)
    again, _, _ = snakemake(folder, *arguments)
    peaks["simulate"] = peaks.pop("snakemake")  # these jobs run in Snakemake's own process
    table = pd.DataFrame({"seconds": stage_seconds(output), "peak MB": peaks}).dropna()
    print(f"\n{' '.join(settings)}: {total:.0f} s in all, {again:.1f} s with nothing to do")
    print(table.round().astype(int).T.to_string(), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--scale", action="store_true")
    scale = parser.parse_args().scale
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        for name in ("workflow", "profiles", "config"):
            shutil.copytree(REPOSITORY / name, folder / name)
        shutil.copy(REPOSITORY / "Snakefile", folder)
        tiny = ("name=tiny", "samples=3", "validation_samples=1")
        seconds, peaks, _ = snakemake(folder, "--until", "simulate", "--config", *tiny)
        print(f"First start, with compiling: {seconds:.0f} s, {peaks['snakemake']:.0f} MB")
        if scale:
            for samples in (1000, 4000, 10_000):
                measure(folder, f"n{samples}", f"samples={samples}", "samples_per_job=200")
        else:
            for bundle in (1, 200):
                measure(folder, f"bundle{bundle}", f"samples_per_job={bundle}")


if __name__ == "__main__":
    main()
