"""Simulations that failed: listing them, and deciding whether the study may go on without them."""

import shlex
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from cellchaos.cell.parts import Ingredient
from cellchaos.cell.stack import ELECTRODES
from cellchaos.config.definition import Study
from cellchaos.config.limits import fewest_samples
from cellchaos.errors import DischargeError, InputError
from cellchaos.p2d.settings import SolverSettings
from cellchaos.p2d.setup.resolution import resolution_for
from cellchaos.p2d.setup.starting import at_start
from cellchaos.protocol.procedure import Procedure
from cellchaos.study.gathering import SAMPLE_SETS, Gathered
from cellchaos.study.storage import write_table
from cellchaos.uq.basis import basis_size


def failure_table(study: Study, gathered: Mapping[str, Gathered]) -> pd.DataFrame:
    rows = []
    rates = study.config.rates_by_name
    for test, results in gathered.items():
        for name in SAMPLE_SETS:
            samples = getattr(results, name)
            for sample, reason in zip(np.flatnonzero(samples.failed), samples.reasons, strict=True):
                values = samples.inputs[sample].tolist()
                again = command(study, test, values)
                rows.append([rates.get(test), name, sample, reason, *values, again, test])
    columns = ["rate", "set", "sample", "reason", *study.inputs, "command", "test"]
    return pd.DataFrame(rows, columns=columns)


def command(study: Study, test: str, sample: list[float]) -> str:
    """The shell command that repeats one run."""
    config = study.config
    procedure = study.tests[test]
    words = ["cellchaos", "discharge", str(config.cell), "--rate", test.removesuffix("C")]
    if test in config.tests:
        words = ["cellchaos", "simulate", str(config.cell), *(s.text for s in procedure.steps)]
    for step in procedure.prepare:
        words += ["--prepare", step.text]
    if procedure.heat_transfer is not None:
        words += ["--heat-transfer", repr(procedure.heat_transfer)]
    values = dict(zip(study.inputs, sample, strict=True))
    for name, value in _start(study, procedure, values).items():
        words += ["--set", f"{name}={value!r}"]
    cells, modes, _ = resolution_for(study.cell, procedure, config.solver)
    for name, value in config.solver.model_copy(update={"cells": cells, "particle_modes": modes}):
        if value != getattr(SolverSettings(), name):
            words += ["--solver", f"{name}={value!r}"]
    return shlex.join(words)


def _start(study: Study, procedure: Procedure, values: dict[str, float]) -> dict[str, float]:
    """A sample's values, with the temperature and stoichiometries at which it starts the test."""
    changed = {name: value for name, value in values.items() if name != "formation_loss"}
    try:
        cell = at_start(study.production.checked(values), study.cell, procedure)
    except InputError:  # an impossible cell, which the command then shows
        return changed
    if procedure.temperature or study.config.temperature:
        changed["temperature"] = cell.temperature
    if study.production.as_built or procedure.state_of_charge is not None:
        for side in ELECTRODES:
            for material, _ in getattr(cell, side).materials:
                part = f"{side}.{material.name}" if isinstance(material, Ingredient) else side
                changed[f"{part}.initial_stoichiometry"] = material.initial_stoichiometry
    return changed


def screen(study: Study, gathered: Mapping[str, Gathered], table_path: Path) -> None:
    """Stop the study, leaving the table of failures, if it cannot do without them."""
    table = failure_table(study, gathered)
    for test, results in gathered.items():
        failed = table[table["test"] == test]
        objection = _objection(study, results) if len(failed) else None
        if objection:
            runner = "./run " if Path("run").is_file() else ""
            write_table(table_path, table)
            first = failed.iloc[0]
            raise DischargeError(
                f"{len(table):,} of the study's simulations failed. {table_path} lists them.\n"
                f"The first of {test} is {first['set']} sample {first['sample']}: "
                f"{first['reason']}\nTo reproduce it:\n\n"
                f"    {runner}{first['command']}\n\n{objection}"
            )


def _objection(study: Study, results: Gathered) -> str | None:
    training = results.training.failed
    validation = results.validation.failed
    share = np.r_[training, validation].mean()
    terms = basis_size(len(study.inputs), study.config.fit.order)
    if results.nominal.failed.any():
        return "The study cannot go on without the nominal cell in every test."
    if validation.all() or np.sum(~training) < fewest_samples(study.config, terms):
        return "Too few samples are left to fit and validate. Narrow the inputs, or add samples."
    if share > study.config.allowed_failures:
        return (
            f"That is {share:.1%} of the samples of this test. To go on without them, which can "
            f"bias the result, set allowed_failures to {np.ceil(share * 100) / 100:g} or more."
        )
    return None
