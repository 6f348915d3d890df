"""What a calibration leaves open, as offsets of the metrics on each possible line."""

from dataclasses import replace

import numpy as np

from cellchaos.calibration import parameterisation
from cellchaos.config.definition import Study
from cellchaos.line.lines import POSSIBLE_LINES, PossibleLines, UncertaintySource
from cellchaos.line.metric_surrogate import MetricSurrogate
from cellchaos.study.direct import metrics_of_cell
from cellchaos.uq.sampling import square_root, stratified_normals

_STEP = 0.3  # of a cause's standard deviation, each way


def with_calibration(
    study: Study, response: MetricSurrogate, possible: PossibleLines, measured: list[str]
) -> PossibleLines:
    """The `measured` metrics are left alone: the line's own table gives their means."""
    is_open = ~np.isin(response.metrics, measured)
    rng = study.random("lines/calibration")
    by_fit = calibration_causes(study, response.metrics)
    slopes = response.slopes(possible.middle)
    by_one_cell = np.hstack(
        [slopes @ np.linalg.cholesky(possible.middle.correlation), possible.middle.scatter]
    )
    cure_of_one_cell = "give the line's tested cells as `end_of_line`"
    if measured:
        cure_of_one_cell = "measure the other specs on some tested cells, and add their columns"
    sources = {
        "what the calibration's curves leave open": (
            by_fit,
            "calibrate to more kinds of curves, such as pulses, charges and another temperature",
        ),
        "the calibrated cell's own deviation from the line's mean": (
            by_one_cell,
            cure_of_one_cell,
        ),
    }
    offsets = np.zeros((POSSIBLE_LINES, len(response.metrics)))
    doubts = list(possible.doubts)
    has_spec = np.isin(response.metrics, list(study.specs))
    for source, (causes, cure) in sources.items():
        causes = np.where(is_open[:, None], causes, 0)
        own = (
            stratified_normals(rng, POSSIBLE_LINES, len(causes)) @ square_root(causes @ causes.T).T
        )
        offsets += own
        doubts.append(UncertaintySource(source, cure, own[:, has_spec]))
    lines = possible.lines if possible.doubts else possible.lines * POSSIBLE_LINES
    lines = [
        replace(line, offsets=line.offsets + own) for line, own in zip(lines, offsets, strict=True)
    ]
    return PossibleLines(possible.middle, lines, doubts)


def calibration_causes(study: Study, metrics: list[str]) -> np.ndarray:
    """(metric, cause): how far the nominal cell's metrics move with each cause of the doubt."""
    assert study.cell.calibration
    names = [name for name, _ in study.cell.calibration.doubt]
    columns = [np.zeros(len(metrics))]
    for cause in np.transpose([row for _, row in study.cell.calibration.doubt]):
        up, down = (
            _metrics(study, metrics, dict(zip(names, (step * cause).tolist(), strict=True)))
            for step in (_STEP, -_STEP)
        )
        columns.append((up - down) / (2 * _STEP))
    return np.nan_to_num(np.column_stack(columns))


def _metrics(study: Study, metrics: list[str], turns: dict[str, float]) -> np.ndarray:
    cell = parameterisation.recharged(
        parameterisation.apply_parameters(study.cell, turns), study.cell
    )
    return metrics_of_cell(study, metrics, cell)
