"""From the fits to the surrogate and the tables of statistics. docs/results.md describes them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd

from cellchaos.cell.names import si_unit
from cellchaos.config.definition import Study
from cellchaos.study.fitting import Fit
from cellchaos.study.gathering import Gathered
from cellchaos.study.quantities import QUANTITIES
from cellchaos.study.refinement import Round, best_round
from cellchaos.study.schema import InputRow, RoundRow
from cellchaos.study.surrogate import Surrogate
from cellchaos.uq.expansion import side_by_side

_CORRELATED_CELLS = 2**14


def assemble(study: Study, gathered: Mapping[str, Gathered], fits: Mapping[str, Fit]) -> Surrogate:
    whole = side_by_side([fit.expansion for fit in fits.values()])
    is_curve = np.concatenate(
        [
            np.repeat([True, False], [g.coordinates.size, g.metric_names.size])
            for g in gathered.values()
        ]
    )
    shape = (len(study.config.rates), len(QUANTITIES), study.config.points)
    curves = whole.coefficients[:, is_curve].reshape(len(whole.coefficients), *shape)
    drawn = next(iter(gathered.values())).training.inputs
    ranges = [
        distribution.extent() if distribution.is_bounded else (values.min(), values.max())
        for distribution, values in zip(study.inputs.values(), drawn.T, strict=True)
    ]
    return Surrogate(
        inputs=np.array(list(study.inputs)),
        sampled_range=np.array(ranges),
        rates=np.array(study.config.rates, float),
        coordinates=_joined(g.coordinates for g in gathered.values()).reshape(shape),
        **asdict(whole.basis),
        coefficients=np.ascontiguousarray(curves.swapaxes(0, 1)),
        metrics=np.concatenate([results.metric_names for results in gathered.values()]),
        metric_coefficients=whole.coefficients[:, ~is_curve],
        feasibility=np.hstack([fit.feasibility for fit in fits.values()]),
    )


def _joined(arrays: Iterable[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.empty(0), *map(np.ravel, arrays)])


def _points(surrogate: Surrogate) -> pd.DataFrame:
    levels = {
        "rate": surrogate.rates,
        "qoi": list(QUANTITIES),
        "point": range(surrogate.coordinates.shape[-1]),
    }
    index = pd.MultiIndex.from_product(levels.values(), names=list(levels))
    return index.to_frame(index=False).assign(coordinate=surrogate.coordinates.ravel())


def _of_rates(study: Study, fits: Mapping[str, Fit]) -> tuple[list[Fit], slice]:
    """The rates' fits, and which of their outputs are curves."""
    curves = slice(len(QUANTITIES) * study.config.points)
    return [fits[name] for name in study.config.rates_by_name], curves


def statistics_table(
    study: Study, surrogate: Surrogate, gathered: Mapping[str, Gathered], fits: Mapping[str, Fit]
) -> pd.DataFrame:
    of_rates, curves = _of_rates(study, fits)
    expansions = [fit.expansion.outputs(curves) for fit in of_rates]
    moments = [(expansion.mean, np.sqrt(expansion.variance)) for expansion in expansions]
    if study.correlations and expansions:  # the coefficients speak of independent inputs
        cells = study.distribution.spread_evenly(_CORRELATED_CELLS, study.config.seed)
        for place, expansion in enumerate(expansions):
            values = expansion.predict(cells)
            std = np.where(expansion.variance > 0, values.std(axis=0), 0)
            moments[place] = (values.mean(axis=0), std)
    return _points(surrogate).assign(
        mean=_joined(mean for mean, _ in moments),
        std=_joined(std for _, std in moments),
        nominal=_joined(results.nominal.curves for results in gathered.values()),
        relative_error=_joined(fit.relative_error[curves] for fit in of_rates),
        error_over_std=_joined(fit.error_over_std[curves] for fit in of_rates),
    )


def sobol_table(study: Study, surrogate: Surrogate, fits: Mapping[str, Fit]) -> pd.DataFrame:
    """A point that does not vary has no indices, and no rows."""
    of_rates, curves = _of_rates(study, fits)
    table = _points(surrogate).merge(pd.DataFrame({"input": surrogate.inputs}), how="cross")
    return _with_indices(study, table, [(fit, curves) for fit in of_rates]).dropna()


def metric_fits_table(
    study: Study, surrogate: Surrogate, gathered: Mapping[str, Gathered], fits: Mapping[str, Fit]
) -> pd.DataFrame:
    """For each metric and input, what the fit knows before any virtual cell is drawn."""
    parts = [(fits[test], slice(g.coordinates.size, None)) for test, g in gathered.items()]
    table = pd.DataFrame({"metric": surrogate.metrics}).assign(
        nominal=_joined(results.nominal.metrics for results in gathered.values()),
        error_over_std=_joined(fit.error_over_std[outputs] for fit, outputs in parts),
    )
    return _with_indices(
        study, table.merge(pd.Series(surrogate.inputs, name="input"), how="cross"), parts
    )


def _with_indices(
    study: Study, table: pd.DataFrame, parts: Sequence[tuple[Fit, slice]]
) -> pd.DataFrame:
    indices = [
        np.array([*fit.expansion.sobol(), *fit.total_interval])[..., at] for fit, at in parts
    ]
    for k, name in enumerate(("first", "total", "total_low", "total_high")):
        table[name] = _joined(each[k].T for each in indices)
    return table.assign(assumes_independence=True) if study.correlations else table


def input_rows(study: Study, surrogate: Surrogate) -> Iterator[InputRow]:
    for k, (name, distribution) in enumerate(study.inputs.items()):
        low, high = surrogate.sampled_range[k]
        mean, std = distribution.moments()
        unit = si_unit(name, study.cell)
        yield InputRow(name, distribution.family, unit, study.nominal()[0, k], low, high, mean, std)


def round_rows(rounds: Sequence[Round]) -> Iterator[RoundRow]:
    return (RoundRow(*done, delivered=done is best_round(rounds)) for done in rounds)


def problem_tables(
    study: Study, gathered: Mapping[str, Gathered], fits: Mapping[str, Fit]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The BPDN problems that were solved, and the cross-validation curve of each."""
    solved = []
    curves = []
    rates = study.config.rates_by_name
    for test, fit in fits.items():
        quantities = list(QUANTITIES) if test in rates else []
        outputs = [*quantities, *gathered[test].metric_names]
        for group, qoi in enumerate(outputs):
            for number, problem in enumerate(fit.problems[fit.problems["group"] == group]):
                key = (rates.get(test), qoi, number)
                solved.append((*key, problem["terms"], problem["gamma"], problem["gap"]))
                traced = zip(problem["grid"], problem["error"], strict=True)
                curves += [(*key, gamma, error) for gamma, error in traced if np.isfinite(gamma)]
    keys = ["rate", "qoi", "problem"]
    return (
        pd.DataFrame(solved, columns=[*keys, "terms", "gamma", "duality_gap"]),
        pd.DataFrame(curves, columns=[*keys, "gamma", "held_out_error"]),
    )
