"""Running the workflow from Python."""

import json
import os
import re
import signal
import subprocess
import sys
from collections import deque
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cellchaos.errors import CellchaosError, InputError, excerpt
from cellchaos.fingerprint import ROOT, python_path

if TYPE_CHECKING:
    from cellchaos.api.finished_study import FinishedStudy

_KEPT_LINES = 60
_CHATTER = re.compile(
    r"Using workflow|Assuming unrestricted|host:|Building DAG|Using shell|Provided "
    r"|Rules claiming|Complete log"
)


def snakefile() -> str:
    """The workflow, for a Snakefile to include or to use as a module.

    Returns:
        The path of cellchaos's own Snakefile.

    Example:
        >>> cellchaos.snakefile().endswith("Snakefile")
        True
    """
    return str(ROOT / "Snakefile")


def run_study(
    folder: str | PathLike[str] = ".", cores: int = 1, **settings: Any
) -> "FinishedStudy":
    """Run a study's workflow, as `snakemake` does in its folder, and print its progress.

    What is done already is not done again. It works inside Jupyter too.

    Args:
        folder: With a Snakefile and config/, as `cellchaos init` writes it.
        cores: How many jobs may run at once.
        **settings: Any keys of config/config.yaml, which replace the file's for this run.

    Returns:
        The finished study, as from `load_study`. A failure raises a `CellchaosError`.

    Example:
        >>> study = cellchaos.run_study(".", cores=2, samples=16)
        >>> len(study.tables["samples"].query("set == 'training'"))
        16
    """
    from cellchaos.api.finished_study import (
        load_study,  # pandas would slow every start of a Snakefile
    )

    folder = Path(folder)
    if not any((folder / name).is_file() for name in ("Snakefile", "workflow/Snakefile")):
        raise InputError(f"{folder}: holds no Snakefile. Make a study with `cellchaos init`.")
    if isinstance(cores, bool) or not isinstance(cores, int) or cores < 1:
        raise InputError(f"cores is {excerpt(cores)}, but should be a whole number, 1 or more.")
    command = [sys.executable, "-m", "snakemake", "--cores", str(cores)]
    if settings:
        command += ["--config", *(f"{key}={_as_typed(x)}" for key, x in settings.items())]
    _run(command, folder)
    return load_study(folder / _results_of(folder, settings))


def _as_typed(value: Any) -> str:
    """Snakemake takes nothing after the = for None."""
    return "" if value is None else json.dumps(value, default=_plain, ensure_ascii=False)


def _plain(value: Any) -> Any:
    """Paths, and numpy's numbers and arrays."""
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _run(command: list[str], folder: Path) -> None:
    """In a process of its own, because Snakemake needs the event loop that Jupyter holds."""
    added = {"PYTHONPATH": python_path(), "PYTHONIOENCODING": "utf-8"}
    latest: deque[str] = deque(maxlen=_KEPT_LINES)
    with subprocess.Popen(
        command,
        cwd=folder,
        env=os.environ | added,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    ) as process:
        assert process.stdout
        try:
            for line in process.stdout:
                latest.append(line)
                if not _CHATTER.match(line):
                    print(line, end="", file=sys.stderr, flush=True)
        except KeyboardInterrupt:  # Snakemake must get the time to unlock the folder
            process.send_signal(signal.SIGINT)
            process.communicate()
            raise
    if process.returncode:
        output = "".join(latest)
        _, mark, message = output.rpartition("\nError: ")
        raise CellchaosError(
            message.strip() if mark else f"The study in {folder} failed:\n{output}"
        )


def _results_of(folder: Path, settings: dict[str, Any]) -> Path:
    from cellchaos.config.config_files import read_config

    layer = json.loads(json.dumps(settings, default=_plain))
    return read_config(folder / "config/config.yaml", {"run_study": layer}).folder
