"""From the fits to the surrogate and the tables of statistics. docs/results.md describes them."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from cellchaos.request.definition import Study
from cellchaos.request.names import si_unit
from cellchaos.study.fitting import Fit
from cellchaos.study.gathering import Gathered
from cellchaos.study.quantities import QUANTITIES, capacity_column
from cellchaos.study.refinement import Round, best_round
from cellchaos.study.surrogate import Surrogate
from cellchaos.uq.expansion import Expansion


def assemble(
    study: Study, order: int, gathered: Mapping[float, Gathered], fits: Mapping[float, Fit]
) -> Surrogate:
    coefficients = np.hstack([fit.coefficients for fit in fits.values()])
    whole = Expansion(study.basis(order), coefficients).pruned()
    by_term = whole.coefficients.reshape(-1, len(fits), len(QUANTITIES), study.config.points)
    drawn = next(iter(gathered.values())).training.inputs
    ranges = [
        law.extent() if law.is_bounded else (values.min(), values.max())
        for law, values in zip(study.inputs.values(), drawn.T, strict=True)
    ]
    return Surrogate(
        inputs=np.array(list(study.inputs)),
        sampled_range=np.array(ranges),
        rates=np.array(list(fits)),
        coordinates=np.array([results.coordinates for results in gathered.values()]),
        **vars(whole.basis),
        coefficients=np.ascontiguousarray(by_term.swapaxes(0, 1)),
    )


def _points(surrogate: Surrogate) -> pd.DataFrame:
    levels = {
        "rate": surrogate.rates,
        "qoi": list(QUANTITIES),
        "point": range(surrogate.coordinates.shape[-1]),
    }
    index = pd.MultiIndex.from_product(levels.values(), names=list(levels))
    return index.to_frame(index=False).assign(coordinate=surrogate.coordinates.ravel())


def statistics_table(
    surrogate: Surrogate, gathered: Mapping[float, Gathered], fits: Mapping[float, Fit]
) -> pd.DataFrame:
    expansions = [surrogate.expansion(rate, qoi) for rate in fits for qoi in QUANTITIES]
    return _points(surrogate).assign(
        mean=np.ravel([expansion.mean for expansion in expansions]),
        std=np.sqrt(np.ravel([expansion.variance for expansion in expansions])),
        nominal=np.ravel([results.nominal.outputs for results in gathered.values()]),
        relative_error=np.ravel([fit.relative_error for fit in fits.values()]),
        error_over_std=np.ravel([fit.error_over_std for fit in fits.values()]),
    )


def sobol_table(surrogate: Surrogate) -> pd.DataFrame:
    """A point that does not vary has no indices, and no rows."""
    indices = [surrogate.expansion(r, qoi).sobol() for r in surrogate.rates for qoi in QUANTITIES]
    first, total = np.transpose(indices, (1, 0, 3, 2))
    table = _points(surrogate).merge(pd.DataFrame({"input": surrogate.inputs}), how="cross")
    return table.assign(first=first.ravel(), total=total.ravel()).dropna()


def samples_table(study: Study, gathered: Mapping[float, Gathered]) -> pd.DataFrame:
    frames = []
    for name in ("training", "validation"):
        by_rate = {rate: getattr(results, name) for rate, results in gathered.items()}
        frame = pd.DataFrame(next(iter(by_rate.values())).inputs, columns=list(study.inputs))
        for rate, samples in by_rate.items():
            frame[capacity_column(rate)] = samples.outputs[:, 0, -1]
        frames.append(frame)
    table = pd.concat(frames, keys=["training", "validation"], names=["set", "sample"])
    return table.reset_index()


def inputs_table(study: Study, surrogate: Surrogate) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "input": surrogate.inputs,
            "distribution": [law.family for law in study.inputs.values()],
            "unit": [si_unit(name, study.cell) for name in study.inputs],
            "nominal": study.nominal()[0],
            "low": surrogate.sampled_range[:, 0],
            "high": surrogate.sampled_range[:, 1],
            "mean": surrogate.shifts[:, 0],
            "std": surrogate.scales[:, 0],
        }
    )


def refinement_table(rounds: Sequence[Round]) -> pd.DataFrame:
    return pd.DataFrame(rounds).assign(delivered=[done is best_round(rounds) for done in rounds])


def problem_tables(fits: Mapping[float, Fit]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The BPDN problems that were solved, and the cross-validation curve of each."""
    solved, curves = [], []
    for rate, fit in fits.items():
        for quantity, qoi in enumerate(QUANTITIES):
            for number, problem in enumerate(fit.problems[fit.problems["quantity"] == quantity]):
                key = (rate, qoi, number)
                solved.append((*key, problem["terms"], problem["gamma"], problem["gap"]))
                curves += [
                    (*key, *at) for at in zip(problem["grid"], problem["error"], strict=True)
                ]
    keys = ["rate", "qoi", "problem"]
    return (
        pd.DataFrame(solved, columns=[*keys, "terms", "gamma", "duality_gap"]),
        pd.DataFrame(curves, columns=[*keys, "gamma", "held_out_error"]).dropna(),
    )
