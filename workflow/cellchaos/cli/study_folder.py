"""The study in the present folder, and `cellchaos clean`."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from cellchaos.config.definition import Study, define_study
from cellchaos.errors import CellchaosError, InputError, excerpt
from cellchaos.sheets.documents import read_value
from cellchaos.study.batch_files import BATCH
from cellchaos.study.stages import simulation_folders


def study_here(overlays: Sequence[str], assignments: Sequence[str]) -> Study:
    overrides = {}
    for text in assignments:
        key, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"--config {excerpt(text)}: write it as KEY=VALUE.")
        overrides[key] = read_value(value, f"--config {key}")
    return define_study(Path("config/config.yaml"), overrides, [Path(file) for file in overlays])


def _is_unused(file: Path, needed: int) -> bool:
    batch = BATCH.fullmatch(file.name)
    return batch is not None and int(batch[1]) >= needed and file.resolve() == file


def clean(study: Study) -> None:
    """Only files that the rule `simulate` can have written are removed, and no link is followed."""
    if any(Path(".snakemake/locks").glob("*")):
        raise CellchaosError(
            "Snakemake is running in this folder. Wait for it, or after a crash run "
            "`snakemake --unlock`."
        )
    config = study.config
    root = (study.folder / "simulations").resolve()
    counts = {
        "nominal": 1,
        "training": config.most_samples,
        "validation": config.validation_samples,
    }
    needed = {
        root / folder.relative_to("simulations"): counts[name]
        for folders in simulation_folders(study).values()
        for name, folder in folders.items()
    }
    unused = [
        file
        for file in root.glob(f"{'[0-9a-f]' * 12}/*/*/*.npz")
        if _is_unused(file, needed.get(file.parent, 0))
    ]
    if not unused:
        print(f"Nothing to remove: {study.folder} holds no simulations of other settings.")
        return
    size = sum(file.stat().st_size for file in unused) / 1e6
    print(
        f"Removing {len(unused):,} files of unused simulations, "
        f"{size:,.1f} MB, from {study.folder}.",
        flush=True,
    )
    try:
        for file in unused:
            file.unlink()
    except OSError as error:
        raise CellchaosError(
            f"{error.filename}: {error.strerror}. Check its permissions."
        ) from None
    for folder in sorted({parent for file in unused for parent in file.parents[:3]}, reverse=True):
        with suppress(OSError):  # something else is in it
            folder.rmdir()
