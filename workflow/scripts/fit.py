"""Fit one test."""

from typing import Any

from cellchaos.config.definition import Study
from cellchaos.line.wide_samples import simulate_wide
from cellchaos.snakemake_support.job import run_job
from cellchaos.study.fitting import fit_test
from cellchaos.study.gathering import Gathered
from cellchaos.study.record_files import write_record


@run_job
def main(job: Any, study: Study) -> None:
    gathered = Gathered.read(job.input.gathered)
    fit = fit_test(study, int(job.wildcards.order), gathered, simulate_wide(study, gathered))
    write_record(job.output[0], fit)
    print(f"{len(fit.expansion.coefficients):,} terms in use, {len(fit.problems)} BPDN problems.")
    print(f"Largest duality gap: {fit.problems['gap'].max(initial=0):.1e}.")
