"""The model's error in every metric, by linear Gaussian inference on the cell's parameters.

The parameters of the line's mean cell are uncertain: by what a calibration leaves open, and by
whatever makes the measured means differ from the model. Conditioning on those means moves the
parameters, and every other metric follows. A cell with 3% less capacity has 3% less energy too.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from cellchaos.config.definition import Study
from cellchaos.line.lines import POSSIBLE_LINES, Lines, PossibleLines, UncertaintySource
from cellchaos.line.metric_surrogate import MetricSurrogate
from cellchaos.line.sensitivities import calibration_jacobian, discrepancy_jacobians
from cellchaos.uq.sampling import square_root, stratified_normals

_OWN_ERROR = 0.001  # of a measured metric: the part of its offset that no other metric shares
_LOG_SCALES = np.log(np.geomspace(0.003, 30, 5))  # of a discrepancy over its prior, to start from
_NEGLIGIBLE = 1e-9  # of a metric


class AfterTest(NamedTuple):
    """If the cell were calibrated again, with a test's curve beside the others."""

    name: str
    variances: np.ndarray  # of each metric's mean


class ModelUncertainty(NamedTuple):
    """What the model's error adds to the uncertainty of each metric's mean."""

    draws: np.ndarray  # (line, metric)
    variances: np.ndarray
    after_tests: list[AfterTest]
    scatter_gain: np.ndarray  # (metric, measured): how one cell's metrics follow its measured ones


def with_model_uncertainty(
    study: Study, surrogate: MetricSurrogate, possible: PossibleLines, measured: list[str]
) -> tuple[PossibleLines, ModelUncertainty]:
    """The `measured` metrics keep the offsets and the scatter that the tested cells gave them."""
    count = len(surrogate.metrics)
    scatter_gain = np.zeros((count, 0))
    all_draws = np.zeros((POSSIBLE_LINES, count))
    if not measured and not study.cell.calibration:
        return possible, ModelUncertainty(all_draws, np.zeros(count), [], scatter_gain)
    best_estimate = possible.best_estimate
    lines = possible.lines.expanded()
    places = surrogate.places(measured)
    priors = _of_calibration(study, surrogate, best_estimate, measured)
    if measured:
        sizes = np.abs(surrogate.of_metrics.mean) + np.sqrt(surrogate.of_metrics.variance)
        own = np.diag(_OWN_ERROR * sizes + _NEGLIGIBLE)[:, places]
        families = [*discrepancy_jacobians(study, surrogate.metrics), own]
        known = [prior.draws[places] for prior in priors]
        scales = _likeliest_scales(known, [x[places] for x in families], lines.offsets[:, places])
        discrepancy = np.hstack([scale * x for scale, x in zip(scales, families, strict=True)])
        verb = "calibrate again" if study.cell.calibration else "calibrate the cell"
        cure = f"{verb}, with curves of this line's cells such as pulses and charges"
        priors.append(
            UncertaintySource("why the tested cells differ from the model", cure, discrepancy)
        )
        scatter_gain = _gain(np.hstack(families), places)
    gain = _gain(np.hstack([prior.draws for prior in priors]), places)

    def followed(lines: Lines) -> Lines:
        offsets = lines.offsets[:, places] @ gain.T
        return replace(lines, offsets=offsets, scatter=scatter_gain @ lines.scatter[:, places])

    lines = followed(lines)
    rng = study.random("lines/model")
    sources = list(possible.sources)
    for prior in priors:
        left_open = prior.draws - gain @ prior.draws[places]
        latent = stratified_normals(rng, POSSIBLE_LINES, len(left_open))
        draws = latent @ square_root(left_open @ left_open.T).T
        draws[:, ~left_open.any(axis=1)] = 0  # exactly, whatever the rounding
        lines = replace(lines, offsets=lines.offsets + draws)
        sources.append(replace(prior, draws=draws, metrics=surrogate.metrics))
        all_draws += draws
    jacobians = [prior.draws for prior in priors]
    after_tests = list(_after_tests(study, jacobians, places))
    found = ModelUncertainty(all_draws, _variances(jacobians, places), after_tests, scatter_gain)
    return PossibleLines(followed(best_estimate), lines, sources), found


def _after_tests(
    study: Study, jacobians: list[np.ndarray], measured: list[int]
) -> Iterator[AfterTest]:
    """The first Jacobian is the calibration's."""
    if not study.cell.calibration or not study.cell.calibration.doubt:
        return
    from cellchaos.calibration.candidate_tests import candidates  # most studies never get here

    of_calibration, *others = jacobians
    for test in candidates(study.cell, study.tests):
        yield AfterTest(test.name, _variances([of_calibration @ test.remaining, *others], measured))


def _variances(jacobians: list[np.ndarray], measured: list[int]) -> np.ndarray:
    """Of each metric, given the measured ones."""
    jacobian = np.hstack(jacobians)
    left_open = jacobian - _gain(jacobian, measured) @ jacobian[measured]
    return np.sum(left_open**2, axis=1)


def _of_calibration(
    study: Study, surrogate: MetricSurrogate, line: Lines, measured: list[str]
) -> list[UncertaintySource]:
    """With a Jacobian (metric, latent) in place of each one's draws."""
    if not study.cell.calibration:
        return []
    of_inputs = surrogate.jacobian(line) @ np.linalg.cholesky(line.correlation[0])
    cure = "give the line's tested cells as `end_of_line`"
    if measured:
        cure = "measure the other specs on some tested cells, and add their columns"
    return [
        UncertaintySource(
            "the uncertainty of the calibration",
            "calibrate to further kinds of load, and at another temperature",
            calibration_jacobian(study, surrogate.metrics),
        ),
        UncertaintySource(
            "how typical the one calibrated cell is of the line",
            cure,
            np.hstack([of_inputs, line.scatter[0]]),
        ),
    ]


def _gain(jacobian: np.ndarray, measured: list[int]) -> np.ndarray:
    """(metric, measured): the Kalman gain, by which each metric follows the measured ones."""
    sizes = np.linalg.norm(jacobian[measured], axis=1)
    gain = jacobian @ np.linalg.pinv(jacobian[measured] / sizes[:, None]) / sizes
    gain[measured] = np.eye(len(measured))
    return gain


def _likeliest_scales(
    known: list[np.ndarray], families: list[np.ndarray], offsets: np.ndarray
) -> np.ndarray:
    """Of each family of Jacobians, by empirical Bayes with half-Cauchy priors.

    So a model that matches the tested cells gains no uncertainty, and a far one gains much.
    """
    sizes = np.linalg.norm(np.hstack(families), axis=1, keepdims=True)

    def covariance(jacobian: np.ndarray) -> np.ndarray:
        return (jacobian / sizes) @ (jacobian / sizes).T

    of_families = np.array(list(map(covariance, families)))
    of_known = sum(map(covariance, known))
    seen = covariance(offsets.T) / len(offsets)

    def deviance(log_scales: np.ndarray) -> float:
        variances = np.exp(2 * np.asarray(log_scales))
        total = np.tensordot(variances, of_families, 1) + of_known
        of_offsets = np.linalg.slogdet(total)[1] + np.trace(np.linalg.solve(total, seen))
        return of_offsets + 2 * np.log1p(variances).sum()

    start = min(map(np.array, product(_LOG_SCALES, repeat=len(families))), key=deviance)
    return np.exp(minimize(deviance, start, bounds=[_LOG_SCALES[[0, -1]]] * len(families)).x)
