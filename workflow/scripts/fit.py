"""Fit one test."""

from typing import Any

from cellchaos.config.definition import Study
from cellchaos.snakemake_support.job import run_job
from cellchaos.study.fitting import fit_test
from cellchaos.study.gathering import Gathered


@run_job
def main(job: Any, study: Study) -> None:
    fit = fit_test(study, int(job.wildcards.order), Gathered.read(job.input.gathered))
    fit.write(job.output[0])
    print(f"{len(fit.expansion.coefficients):,} terms in use, {len(fit.problems)} BPDN problems.")
    print(f"Largest duality gap: {fit.problems['gap'].max(initial=0):.1e}.")
