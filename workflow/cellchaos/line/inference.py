"""The posterior of the line, from all that a study has been told. No spec has a say in it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from cellchaos.config.definition import Study
from cellchaos.config.end_of_line.tested import Tested
from cellchaos.config.end_of_line.tested_cells import read_tested
from cellchaos.errors import collected_warnings
from cellchaos.line.best_estimate import Distributions, best_estimate_cells, distributions_of
from cellchaos.line.defects import Defects
from cellchaos.line.line_moments import LineMoments, line_moments
from cellchaos.line.lines import Lines, UncertaintySource
from cellchaos.line.metric_surrogate import MetricSurrogate
from cellchaos.line.model_uncertainty import ModelUncertainty, with_model_uncertainty
from cellchaos.line.posterior_lines import BETWEEN_LOTS, EXPLAINED, Measured, posterior_lines
from cellchaos.line.prior_lines import prior_lines
from cellchaos.line.stability.charts import Stability
from cellchaos.line.stability.phase_one import assess_stability
from cellchaos.line.stability.signatures import Signatures
from cellchaos.line.stability.stable_cells import stable_cells
from cellchaos.line.validation import Validation, simulate_line, validate
from cellchaos.study.simulated import simulated_in_table


class MetricSummary(NamedTuple):
    """On the best-estimate line."""

    metric: str
    nominal: float  # of the cell as its file gives it
    mean: float
    std: float
    explained: float  # the share of its variance that the inputs cause
    error_over_std: float
    is_trusted: bool


@dataclass(frozen=True, eq=False)
class Posterior:
    surrogate: MetricSurrogate
    best_estimate: Lines
    lines: Lines
    sources: list[UncertaintySource]
    model_uncertainty: ModelUncertainty
    stability: Stability
    measured: Measured  # on the stable cells
    defects: Defects
    validation: Validation
    distributions: Distributions  # on the best estimate
    nominal: np.ndarray
    explained: np.ndarray
    between_lots: np.ndarray  # each metric's standard deviation
    moments: LineMoments
    tested: Tested  # all cells of the table
    warnings: list[str]

    def simulated(self, metric: str) -> np.ndarray:
        """Its values in the validation cells, without those that failed."""
        values = self.validation.cells.values[:, self.surrogate.metrics.index(metric)]
        return values[np.isfinite(values)]

    @cached_property
    def stable(self) -> Tested:
        """The part of the table that stands for the stable line."""
        return stable_cells(self.tested, self.stability)

    def stable_readings(self, name: str) -> np.ndarray:
        values = self.stable.values[:, self.stable.names.index(name)]
        return values[np.isfinite(values)]

    @cached_property
    def summaries(self) -> dict[str, MetricSummary]:
        columns = (
            *(self.nominal, self.distributions.means, self.distributions.stds, self.explained),
            *(self.validation.error_over_std, self.validation.is_trusted),
        )
        rows = map(MetricSummary, self.surrogate.metrics, *(each.tolist() for each in columns))
        return {row.metric: row for row in rows}


class Inferred(NamedTuple):
    posterior: Posterior
    inputs: np.ndarray  # (cell, input) of the best estimate's virtual cells
    values: np.ndarray  # (cell, metric) of those
    fitted: Distributions  # of those, even where the simulations disagree


def infer(
    study: Study, surrogate: MetricSurrogate, nominal: np.ndarray, samples: pd.DataFrame
) -> Inferred:
    with collected_warnings() as warnings:
        possible = prior_lines(study, len(surrogate.metrics))
        stability = Stability.nothing()
        measured = Measured.nothing()
        tested = read_tested(study.config, study.cell, study.rows)
        if tested:
            signatures = Signatures.of(tested, list(study.rows), surrogate, possible.best_estimate)
            stability = assess_stability(tested, signatures)
            stable = stable_cells(tested.modelled(), stability)
            possible, measured = posterior_lines(study, stable, surrogate, possible)
        possible, of_model = with_model_uncertainty(study, surrogate, possible, measured.metrics)
    gain = of_model.scatter_gain
    cells = best_estimate_cells(study, possible.best_estimate)
    inputs = cells.inputs()
    modelled, _ = surrogate.predict(inputs)
    values = cells.as_tested(modelled)
    fitted = distributions_of(values)
    if not study.correlations and not measured.metrics:  # then the coefficients give them exactly
        expansion = surrogate.of_metrics
        fitted = Distributions(expansion.mean, np.sqrt(expansion.variance), fitted.quantiles)
    validation = _validated(study, surrogate, possible.best_estimate, values, samples)
    explained = np.ones(len(surrogate.metrics))
    if measured.metrics:
        np.divide(modelled.var(axis=0), fitted.stds**2, out=explained, where=fitted.stds > 0)
        explained[measured.places] = measured.variance_shares[EXPLAINED]
    of_lots = measured.variance_shares[BETWEEN_LOTS] * fitted.stds[measured.places] ** 2
    posterior = Posterior(
        surrogate=surrogate,
        best_estimate=possible.best_estimate,
        lines=possible.lines,
        sources=possible.sources,
        model_uncertainty=of_model,
        stability=stability,
        measured=measured,
        defects=Defects.of(measured, gain, fitted.means, fitted.stds),
        validation=validation,
        distributions=_simulated_where_wrong(fitted, validation),
        nominal=nominal,
        explained=explained.clip(0, 1),
        between_lots=np.sqrt(gain**2 @ of_lots),
        moments=line_moments(study, surrogate, possible, validation),
        tested=tested or Tested.nothing(),
        warnings=warnings,
    )
    return Inferred(posterior, inputs, values, fitted)


def _validated(
    study: Study, surrogate: MetricSurrogate, line: Lines, values: np.ndarray, samples: pd.DataFrame
) -> Validation:
    metrics = surrogate.metrics
    if study.config.end_of_line:  # the validation samples are of the line as it was guessed
        simulated, added = simulate_line(study, metrics, line)
        seen = np.outer([-np.inf, np.inf], np.ones(len(metrics)))
    else:
        simulated = simulated_in_table(study, samples[samples["set"] == "validation"], metrics)
        added = np.zeros_like(simulated.values)
        seen = samples[metrics].agg(["min", "max"]).to_numpy()
    return validate(surrogate, values, simulated, added, seen, study.random("bootstrap"))


def _simulated_where_wrong(fitted: Distributions, validation: Validation) -> Distributions:
    simulated = distributions_of(validation.cells.values)
    is_wrong = np.asarray(validation.disagrees.any(axis=1))
    return Distributions(
        np.where(is_wrong, simulated.means, fitted.means),
        np.where(is_wrong, simulated.stds, fitted.stds),
        np.where(is_wrong[..., None], simulated.quantiles, fitted.quantiles),
    )
