"""How the error in the final capacity falls with N, for BPDN, least squares and Monte Carlo."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from cellchaos.config.definition import Study
from cellchaos.reproduction.samples import solve_all
from cellchaos.study.gathering import Gathered
from cellchaos.uq.basis import basis_size
from cellchaos.uq.cross_validation import held_out_folds
from cellchaos.uq.expansion import Expansion, validation_errors
from cellchaos.uq.regression import fit_bpdn, fit_least_squares

FACTORS = (1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 2, 4)  # of the study's own number of samples


def one_repeat(study: Study, gathered: Mapping[float, Gathered], repeat: int) -> pd.DataFrame:
    """Each method's estimates from growing parts of one fresh set of samples."""
    sizes = sorted({max(10, round(factor * study.config.samples)) for factor in FACTORS})
    samples = study.draw(f"convergence-{repeat}", range(sizes[-1]))
    cutoff = np.full(2, study.cell.cutoff_voltage)
    final = np.column_stack([solve_all(study, r, samples, cutoff)[:, 0, -1] for r in gathered])
    held_out = np.column_stack([g.validation.curves[:, 0, -1] for g in gathered.values()])
    finished = np.isfinite(held_out).all(axis=1)
    held_out_inputs = next(iter(gathered.values())).validation.inputs[finished]

    frames = []
    for size in sizes:
        row = {"repeat": repeat, "rate": list(gathered), "samples": size}
        moments = {"mean": final[:size].mean(axis=0), "std": final[:size].std(axis=0, ddof=1)}
        frames.append(pd.DataFrame(row | {"method": "monte_carlo"} | moments))
        for method, order, expansion in _fits(study, samples[:size], final[:size]):
            _, error = validation_errors(expansion.predict(held_out_inputs), held_out[finished])
            moments = {"mean": expansion.mean, "std": np.sqrt(expansion.variance)}
            fit = {"method": method, "order": order, "error_over_std": error}
            frames.append(pd.DataFrame(row | fit | moments))
    return pd.concat(frames)


def _fits(
    study: Study, samples: np.ndarray, outputs: np.ndarray
) -> Iterator[tuple[str, int, Expansion]]:
    order = study.config.fit.order
    folds = held_out_folds(len(samples), study.config.fit.folds)
    basis = study.basis(order)
    design = basis.evaluate(samples)
    yield "bpdn", order, Expansion(basis, fit_bpdn(design, outputs, folds).coefficients)
    affordable = [p for p in range(1, order + 1) if basis_size(samples.shape[1], p) < len(samples)]
    if affordable:
        terms = basis.degrees.sum(axis=1) <= affordable[-1]
        coefficients = fit_least_squares(design[:, terms], outputs)
        yield "least_squares", affordable[-1], Expansion(basis.subset(terms), coefficients)


def with_errors(estimates: pd.DataFrame, reference: Mapping[float, np.ndarray]) -> pd.DataFrame:
    """Errors of mean and standard deviation, as shares of the reference sample's std."""
    mean = estimates["rate"].map({rate: values.mean() for rate, values in reference.items()})
    std = estimates["rate"].map({rate: values.std() for rate, values in reference.items()})
    return estimates.assign(
        mean_error=(estimates["mean"] - mean).abs() / std,
        std_error=(estimates["std"] - std).abs() / std,
    )
