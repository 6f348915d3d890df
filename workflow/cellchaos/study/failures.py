"""Discharges that failed: listing them, and deciding whether the study may go on without them."""

import shlex
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from cellchaos.errors import DischargeError
from cellchaos.p2d.settings import SolverSettings
from cellchaos.request.config import rate_text
from cellchaos.request.definition import Study
from cellchaos.request.limits import fewest_samples
from cellchaos.study.gathering import SAMPLE_SETS, Gathered
from cellchaos.study.storage import write_table
from cellchaos.uq.basis import basis_size


def failure_table(study: Study, gathered: Mapping[float, Gathered]) -> pd.DataFrame:
    rows = []
    for rate, results in gathered.items():
        for name in SAMPLE_SETS:
            samples = getattr(results, name)
            for sample, reason in zip(np.flatnonzero(samples.failed), samples.reasons, strict=True):
                values = samples.inputs[sample].tolist()
                rows.append([rate, name, sample, reason, *values, command(study, rate, values)])
    return pd.DataFrame(rows, columns=["rate", "set", "sample", "reason", *study.inputs, "command"])


def command(study: Study, rate: float, sample: list[float]) -> str:
    """The shell command that repeats one discharge exactly."""
    config = study.config
    values = {} if config.temperature is None else {"temperature": config.temperature}
    words = ["cellchaos", "discharge", str(config.cell), "--rate", rate_text(rate)]
    for name, value in (values | dict(zip(study.inputs, sample, strict=True))).items():
        words += ["--set", f"{name}={value!r}"]
    for name, value in config.solver:
        if value != getattr(SolverSettings(), name):
            words += ["--solver", f"{name}={value!r}"]
    return shlex.join(words)


def screen(study: Study, gathered: Mapping[float, Gathered], table_path: Path) -> None:
    """Stop the study, leaving the table of failures, if it cannot do without them."""
    table = failure_table(study, gathered)
    for rate, results in gathered.items():
        failed = table[table["rate"] == rate]
        if len(failed) and (objection := _objection(study, results)):
            write_table(table_path, table)
            first = failed.iloc[0]
            raise DischargeError(
                f"{len(table):,} of the study's discharges failed. {table_path} lists them.\n"
                f"The first at {rate:g}C is {first['set']} sample {first['sample']}: "
                f"{first['reason']}\nTo reproduce it:\n\n"
                f"    {'./run ' * Path('run').is_file()}{first['command']}\n\n{objection}"
            )


def _objection(study: Study, results: Gathered) -> str | None:
    training, validation = results.training.failed, results.validation.failed
    share = np.r_[training, validation].mean()
    terms = basis_size(len(study.inputs), study.config.fit.order)
    if results.nominal.failed.any():
        return "The study cannot go on without the nominal cell at every rate."
    if validation.all() or np.sum(~training) < fewest_samples(study.config, terms):
        return "Too few samples are left to fit and validate. Narrow the inputs, or add samples."
    if share > study.config.allowed_failures:
        return (
            f"That is {share:.1%} of the samples at this rate. To go on without them, which can "
            f"bias the result, set allowed_failures to {np.ceil(share * 100) / 100:g} or more."
        )
    return None
