"""Metrics straight from the solver, for cells that no job has simulated."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cellchaos.cell import building, variation
from cellchaos.cell.parameters import Cell
from cellchaos.config.definition import Study
from cellchaos.p2d.setup.resolution import resolution_for
from cellchaos.protocol.metrics import NP_RATIO
from cellchaos.study.gathering import Gathered, SampleSet, measure_set
from cellchaos.study.simulation import simulate


@dataclass(frozen=True, eq=False)
class Simulated:
    inputs: np.ndarray  # (cell, input)
    values: np.ndarray  # (cell, metric); NaN where the simulation failed
    is_cut_short: np.ndarray  # likewise: whether the cell could not finish the metric's test

    @property
    def is_infeasible(self) -> np.ndarray:
        """Such a cell fails any spec on the metric."""
        return self.is_cut_short | np.isnan(self.values)

    def only(self, metrics: list[int]) -> "Simulated":
        return Simulated(self.inputs, self.values[:, metrics], self.is_cut_short[:, metrics])

    def plus(self, added: np.ndarray) -> "Simulated":
        return Simulated(self.inputs, self.values + added, self.is_cut_short)


def simulate_metrics(study: Study, metrics: Sequence[str], cells: np.ndarray) -> Simulated:
    values = np.empty((len(cells), len(metrics)))
    is_cut_short = np.zeros_like(values, bool)
    if NP_RATIO in metrics:
        values[:, metrics.index(NP_RATIO)] = np_ratios(study, cells)
    for test in study.tests.keys() & {metric.rpartition(".")[0] for metric in metrics}:
        run, *runs = simulate(study, test, np.vstack([study.nominal(), cells]))
        assert not isinstance(run, str)  # or the test would have no metrics
        nominal = measure_set(study, run, [(study.nominal()[0], run)])
        measured = measure_set(study, run, zip(cells, runs, strict=True))
        for name, column in zip(run.sources, measured.metrics.T, strict=True):
            metric = f"{test}.{name}"
            if metric in metrics:
                values[:, metrics.index(metric)] = column
                is_cut_short[:, metrics.index(metric)] = _cut_short(
                    study, metric, measured, nominal
                )
    return Simulated(cells, values, is_cut_short)


def simulated_in_set(study: Study, gathered: Gathered, samples: SampleSet) -> Simulated:
    """One of a test's sample sets, as if it had been simulated here."""
    is_cut_short = [
        _cut_short(study, metric, samples, gathered.nominal) for metric in gathered.metric_names
    ]
    return Simulated(samples.inputs, samples.metrics, np.column_stack(is_cut_short))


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


def _cut_short(study: Study, metric: str, samples: SampleSet, nominal: SampleSet) -> np.ndarray:
    test, _, name = metric.rpartition(".")
    is_cut_short = samples.cut_short(nominal)
    if name == "resistance":
        is_cut_short |= samples.pulse_cut_short(study.tests[test])
    return is_cut_short


def np_ratios(study: Study, cells: np.ndarray) -> np.ndarray:
    values = {name: x for name, x in study.named(cells).items() if name != "formation_loss"}
    ratios = building.np_ratio(study.cell, variation.varied(study.cell, values))
    return np.broadcast_to(ratios, len(cells))
