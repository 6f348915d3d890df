"""Metrics straight from the solver, for cells that no job has simulated."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cellchaos.cell import building, variation
from cellchaos.cell.parameters import Cell
from cellchaos.config.definition import Study
from cellchaos.p2d.setup.resolution import resolution_for
from cellchaos.protocol.metrics import NP_RATIO
from cellchaos.study.gathering import SampleSet, measure_set
from cellchaos.study.simulation import simulate


class Simulated(NamedTuple):
    """Arrays (cell, metric)."""

    values: np.ndarray  # NaN where the simulation failed
    unable: np.ndarray  # whether the cell could not do the test that gives the metric


def simulate_metrics(study: Study, metrics: Sequence[str], cells: np.ndarray) -> Simulated:
    values = {}
    unable = {}
    if NP_RATIO in metrics:
        values[NP_RATIO] = np_ratios(study, cells)
        unable[NP_RATIO] = np.zeros(len(cells), bool)
    for test in study.tests.keys() & {metric.rpartition(".")[0] for metric in metrics}:
        (run,) = simulate(study, test, study.nominal())
        assert not isinstance(run, str)  # or the study would have stopped at `screen`
        nominal = measure_set(study, run, [(study.nominal()[0], run)])
        measured = measure_set(study, run, zip(cells, simulate(study, test, cells), strict=True))
        for name, column in zip(run.sources, measured.metrics.T, strict=True):
            values[f"{test}.{name}"] = column
            unable[f"{test}.{name}"] = cannot_give(study, f"{test}.{name}", measured, nominal)
    return Simulated(
        *(np.column_stack([each[name] for name in metrics]) for each in (values, unable))
    )


def metrics_of_cell(study: Study, metrics: Sequence[str], cell: Cell) -> np.ndarray:
    """Of a cell that is near the nominal one, on that one's mesh. NaN where a simulation fails."""
    from cellchaos.p2d.batches import run_batch  # numba is slow to import

    found = {NP_RATIO: building.np_ratio(cell, cell)[0]}
    for name, test in study.tests.items():
        cells, modes, _ = resolution_for(study.cell, test, study.config.solver)
        settings = study.config.solver.model_copy(update={"cells": cells, "particle_modes": modes})
        (run,) = run_batch(cell, 1, cell, test, settings)
        if not isinstance(run, str):
            found |= {f"{name}.{metric}": value for metric, value in run.metrics.items()}
    return np.array([found.get(metric, np.nan) for metric in metrics])


def cannot_give(study: Study, metric: str, samples: SampleSet, nominal: SampleSet) -> np.ndarray:
    """For each sample, whether it could not do the test. It then fails any spec on the metric."""
    test, _, name = metric.rpartition(".")
    unable = samples.cut_short(nominal)
    if name == "resistance":
        unable |= samples.pulse_cut_short(study.tests[test])
    return unable


def np_ratios(study: Study, cells: np.ndarray) -> np.ndarray:
    values = {name: x for name, x in study.named(cells).items() if name != "formation_loss"}
    ratios = building.np_ratio(study.cell, variation.varied(study.cell, values))
    return np.broadcast_to(ratios, len(cells))
