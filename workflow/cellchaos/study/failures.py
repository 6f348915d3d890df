"""Simulations that failed: listing them, and deciding whether the study may go on without them."""

import shlex
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from cellchaos.cell.charge import at_state_of_charge
from cellchaos.errors import DischargeError, InputError
from cellchaos.p2d.resolution import resolution_for
from cellchaos.p2d.settings import SolverSettings
from cellchaos.protocol.procedure import Procedure
from cellchaos.request.definition import Study
from cellchaos.request.limits import fewest_samples
from cellchaos.study.gathering import SAMPLE_SETS, Gathered
from cellchaos.study.storage import write_table
from cellchaos.uq.basis import basis_size


def failure_table(study: Study, gathered: Mapping[str, Gathered]) -> pd.DataFrame:
    rows, rates = [], study.config.rates_by_name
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
    config, procedure = study.config, study.tests[test]
    words = ["cellchaos", "discharge", str(config.cell), "--rate", test.removesuffix("C")]
    if test in config.tests:
        words = ["cellchaos", "simulate", str(config.cell), *(s.text for s in procedure.steps)]
    if procedure.heat_transfer is not None:
        words += ["--heat-transfer", repr(procedure.heat_transfer)]
    for name, value in _start(
        study, procedure, dict(zip(study.inputs, sample, strict=True))
    ).items():
        words += ["--set", f"{name}={value!r}"]
    cells, modes, _ = resolution_for(study.cell, procedure, config.solver)
    for name, value in config.solver.model_copy(update={"cells": cells, "particle_modes": modes}):
        if value != getattr(SolverSettings(), name):
            words += ["--solver", f"{name}={value!r}"]
    return shlex.join(words)


def _start(study: Study, procedure: Procedure, values: dict[str, float]) -> dict[str, float]:
    """A sample's values, with the temperature and stoichiometries at which it starts the test."""
    changed = {name: value for name, value in values.items() if name != "formation_loss"}
    if asked := procedure.temperature or study.config.temperature:
        offset = values.get("temperature", study.cell.temperature) - study.cell.temperature
        changed["temperature"] = (
            asked + offset if procedure.temperature else values.get("temperature", asked)
        )
    if study.production.as_built or procedure.state_of_charge is not None:
        with suppress(InputError):  # an impossible cell, which the command then shows
            cell = study.production.checked(values)
            if procedure.state_of_charge is not None:
                cell = at_state_of_charge(cell, study.cell, procedure.state_of_charge)
            starts = {
                n: v for n, v in cell.parameters().items() if n.endswith("initial_stoichiometry")
            }
            for side in ("anode", "cathode"):  # in a blend, each material's own
                own = {name: value for name, value in starts.items() if name.startswith(side)}
                changed |= {n: v for n, v in own.items() if len(own) == 1 or n.count(".") == 2}  # type: ignore[misc]
    return changed


def screen(study: Study, gathered: Mapping[str, Gathered], table_path: Path) -> None:
    """Stop the study, leaving the table of failures, if it cannot do without them."""
    table = failure_table(study, gathered)
    for test, results in gathered.items():
        failed = table[table["test"] == test]
        if len(failed) and (objection := _objection(study, results)):
            write_table(table_path, table)
            first = failed.iloc[0]
            raise DischargeError(
                f"{len(table):,} of the study's simulations failed. {table_path} lists them.\n"
                f"The first of {test} is {first['set']} sample {first['sample']}: "
                f"{first['reason']}\nTo reproduce it:\n\n"
                f"    {'./run ' * Path('run').is_file()}{first['command']}\n\n{objection}"
            )


def _objection(study: Study, results: Gathered) -> str | None:
    training, validation = results.training.failed, results.validation.failed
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
