"""The entry point of every script: the job that Snakemake gave it, and its log."""

import atexit
import gc
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

from cellchaos.config.definition import Study
from cellchaos.errors import CellchaosError
from cellchaos.study.storage import write_table

# Most of a short job is importing, and searching those objects for garbage then and at exit.
gc.set_threshold(100_000)
atexit.register(gc.freeze)


def run_job(work: Callable[[Any, Study], None]) -> None:
    """Call `work(job, study)`. A problem that the user can cure is logged without a traceback."""
    job = sys.modules["__main__"].snakemake
    started = time.perf_counter()
    with Path(job.log[0]).open("w", encoding="utf-8") as log, redirect_stdout(log):
        with redirect_stderr(log):
            try:
                work(job, job.params.study)
            except CellchaosError as error:
                print(f"Error: {error}")
                sys.exit(1)
            except Exception:
                traceback.print_exc()
                sys.exit(1)
        print(f"Finished {job.rule} in {time.perf_counter() - started:.1f} s.")


def write_tables(job: Any, **tables: Any) -> None:
    """Write each DataFrame to the job's output of the same name."""
    outputs = {Path(file).stem: file for file in job.output}
    for name, table in tables.items():
        write_table(outputs[name], table)
