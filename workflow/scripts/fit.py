"""Fit one rate."""

from typing import Any

from cellchaos.request.definition import Study
from cellchaos.running.job import run_job
from cellchaos.study.fitting import fit_rate
from cellchaos.study.gathering import Gathered


@run_job
def main(job: Any, study: Study) -> None:
    basis = study.basis(int(job.wildcards.order))
    fit = fit_rate(basis, Gathered.read(job.input.gathered), study.config.fit)
    fit.write(job.output[0])
    print(f"{len(basis.degrees):,} terms, {len(fit.problems)} BPDN problems.")
    print(f"Largest duality gap: {fit.problems['gap'].max(initial=0):.1e}.")
