"""`cellchaos check` and `cellchaos clean`, for the study in the present folder."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from cellchaos.errors import CellchaosError, InputError, excerpt
from cellchaos.protocol.procedure import Procedure
from cellchaos.report.wording import limits_text
from cellchaos.request.definition import Study, define_study
from cellchaos.request.limits import check_jobs
from cellchaos.sheets.documents import read_value
from cellchaos.study.batches import BATCH
from cellchaos.study.preview import preview
from cellchaos.study.stages import simulation_folders


def study_here(overlays: Sequence[str], assignments: Sequence[str]) -> Study:
    overrides = {}
    for text in assignments:
        key, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"--config {excerpt(text)}: write it as KEY=VALUE.")
        overrides[key] = read_value(value, f"--config {key}")
    return define_study(Path("config/config.yaml"), overrides, [Path(file) for file in overlays])


def describe(study: Study) -> str:
    config, cell, width = study.config, study.cell, max(map(len, [*study.rows, *study.specs]))
    jobs, doubts = check_jobs(config, config.samples_per_job), study.warnings + preview(study)
    size = (
        f"{cell.current_density * cell.area:.4g} A"
        if cell.area
        else f"{cell.current_density:g} A/m²"
    )
    lines = [
        f"The study '{config.name}', with results in {study.folder}",
        f"Cell: {config.cell}, at {cell.temperature:g} K; 1C is "
        f"{size}, down to {cell.cutoff_voltage:g} V",
        "Start: fixed, with every cell at the same stoichiometries",
    ]
    if study.production.as_built:
        source = "assumed" if config.formation_loss is None else "as given"
        loss = study.production.values["formation_loss"]
        lines[-1] = f"Start: as built, with a formation loss of {loss:.2%} of the anode ({source})"
    sections = {
        f"Inputs, from {config.inputs}": [f"{n:<{width}}  {_input(study, n)}" for n in study.rows],
        "Rank correlations": [
            f"{a} with {b}: {r:+.2f}" for (a, b), r in study.correlations.items()
        ],
        "Rates": [", ".join(f"{rate:g}C" for rate in config.rates)] * bool(config.rates),
        "Tests": [line for name, test in config.tests.items() for line in _test(name, test)],
        "Specs": [f"{name:<{width}}  {limits_text(spec)}" for name, spec in study.specs.items()],
        "Target yield": [f"{100 * config.target_yield:g}%"] if config.target_yield else [],
    }
    for title, entries in sections.items():
        lines += ["", f"{title}:", *(f"  {entry}" for entry in entries)] * bool(entries)
    lines += [
        "",
        f"{config.samples:,} training and {config.validation_samples:,} validation samples: "
        f"{'up to ' * bool(config.refine)}{jobs:,} simulate jobs "
        f"of {config.samples_per_job:,} each",
        "",
    ]
    return "\n".join(lines + ([f"Warning: {doubt}" for doubt in doubts] or ["No warnings."]))


def _input(study: Study, name: str) -> str:
    row = study.rows[name]
    text = f"{row.law.family}, {row.range_text}" + f", {len(row.law.data)} values" * bool(
        row.law.data
    )
    if study.config.target_yield:
        cost = row.cost_to_halve
        text += ", left alone by the plan" if math.isnan(cost) else f", {cost:g} to halve"
    return text


def _test(name: str, test: Procedure) -> Iterator[str]:
    charge, temperature, cooling = test.state_of_charge, test.temperature, test.heat_transfer
    conditions = (
        "the cell's state of charge" if charge is None else f"{100 * charge:g}% charged",
        "the cell's temperature" if temperature is None else f"{temperature - 273.15:.4g} °C",
        "isothermal" if cooling is None else f"cooled by {cooling:g} W/(m² K)",
    )
    yield f"{name}: {', '.join(conditions)}"
    yield from (f"  {step.text}" for step in test.steps)


def clean(study: Study) -> None:
    """Only files that the rule `simulate` can have written are removed, and no link is followed."""
    if any(Path(".snakemake/locks").glob("*")):
        raise CellchaosError(
            "Snakemake is running in this folder. Wait for it, or after a crash run "
            "`snakemake --unlock`."
        )
    config, root = study.config, (study.folder / "simulations").resolve()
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
        if (batch := BATCH.fullmatch(file.name))
        and int(batch[1]) >= needed.get(file.parent, 0)
        and file.resolve() == file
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
