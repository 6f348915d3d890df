"""The jobs of `snakemake reproduce`, which each rule names as its `task`."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from cellchaos.config.definition import Study
from cellchaos.reproduction import collocation, convergence, saltelli
from cellchaos.reproduction.claims import claims_table
from cellchaos.reproduction.mesh_convergence import resolution_table
from cellchaos.snakemake_support.job import run_job, write_tables
from cellchaos.study.gathering import Gathered
from cellchaos.study.storage import read_arrays, read_table, write_arrays, write_table


def _by_rate(study: Study, read: Callable[[str], Any], files: list[str]) -> dict[float, Any]:
    return dict(zip(study.config.rates, map(read, files), strict=True))


def saltelli_block(job: Any, study: Study) -> None:
    rate = float(job.wildcards.rate)
    block = int(job.wildcards.block)
    write_arrays(job.output[0], values=saltelli.run_block(study, rate, block, job.params.blocks))


def saltelli_estimate(job: Any, study: Study) -> None:
    indices, capacities = saltelli.estimate(study, job.input.blocks)
    write_table(job.output.indices, indices.assign(rate=float(job.wildcards.rate)))
    write_arrays(job.output.capacities, values=capacities)


def convergence_repeat(job: Any, study: Study) -> None:
    gathered = _by_rate(study, Gathered.read, job.input.gathered)
    write_table(job.output[0], convergence.one_repeat(study, gathered, int(job.wildcards.repeat)))


def comparisons(job: Any, study: Study) -> None:
    gathered = _by_rate(study, Gathered.read, job.input.gathered)
    reference = _by_rate(study, lambda file: read_arrays(file, "values")[0], job.input.capacities)
    indices, repeats = (
        pd.concat(map(read_table, files), ignore_index=True)
        for files in (job.input.indices, job.input.repeats)
    )
    write_tables(
        job,
        saltelli=saltelli.compare(indices, read_table(job.input.sobol)),
        collocation=collocation.collocation_table(study, gathered[collocation.RATE]),
        convergence=convergence.with_errors(repeats, reference),
        solver_convergence=resolution_table(study),
    )


def claims(job: Any, study: Study) -> None:
    write_tables(job, claims=claims_table(study))


JOBS = (saltelli_block, saltelli_estimate, convergence_repeat, comparisons, claims)


@run_job
def main(job: Any, study: Study) -> None:
    {work.__name__: work for work in JOBS}[job.params.task](job, study)
