"""Batching samples into files, each named after its first and last: 00200-00399.npz."""

import re
from pathlib import Path

BATCH = re.compile(r"(\d+)-(\d+)\.npz")


def plan_batches(folder: Path, samples: int, per_job: int) -> list[str]:
    """The names of files that cover the first `samples` samples, in order.

    Files that exist are used whatever their size, and new ones only fill the gaps. So neither a
    change of `samples` nor one of `samples_per_job` repeats a simulation.
    """
    spans = (BATCH.fullmatch(path.name) for path in folder.glob("*.npz"))
    stored = dict(sorted((int(span[1]), int(span[2])) for span in spans if span))
    files = []
    first = 0
    while first < samples:
        last = stored.get(first, first)
        if first not in stored:
            while last + 1 < samples and (last + 1) % per_job and last + 1 not in stored:
                last += 1
        files.append(f"{first:05d}-{last:05d}.npz")
        first = max(last, first) + 1
    return files
