"""Short digests of settings and source code, by which stale results are told from fresh ones."""

import hashlib
import json
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parent
# The folder with the Snakefile: inside the package when installed, above it in a checkout.
ROOT = PACKAGE / "bundled" if (PACKAGE / "bundled").is_dir() else PACKAGE.parents[1]


def digest(value: object) -> str:
    """A digest of anything that JSON can hold, whatever the order of its keys."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:12]


@cache
def source_digest(*patterns: str) -> str:
    """A digest of the files that match glob patterns, in the package or among the scripts."""
    contents = hashlib.sha256()
    for pattern in patterns:
        files = sorted(
            (ROOT / "workflow" if pattern.startswith("scripts/") else PACKAGE).glob(pattern)
        )
        if not files:
            raise FileNotFoundError(f"no source file matches {pattern}")
        for file in files:
            contents.update(file.read_bytes())
    return contents.hexdigest()[:12]
