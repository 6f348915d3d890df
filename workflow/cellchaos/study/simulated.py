"""The tables that come straight from the simulations. docs/results.md describes them."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from cellchaos.config.definition import Study
from cellchaos.protocol.rates import rate_name
from cellchaos.protocol.run import ENDINGS
from cellchaos.study.direct import Simulated, simulated_in_set
from cellchaos.study.gathering import Gathered
from cellchaos.study.quantities import capacity_column
from cellchaos.study.schema import EndingRow
from cellchaos.study.traces import TRACED


def samples_table(study: Study, gathered: Mapping[str, Gathered]) -> pd.DataFrame:
    frames = []
    for name in ("training", "validation"):
        sets = {test: getattr(results, name) for test, results in gathered.items()}
        columns = study.named(next(iter(sets.values())).inputs)
        for rate in study.config.rates:
            columns[capacity_column(rate)] = sets[rate_name(rate)].curves[:, 0, -1]
        for test, samples in sets.items():
            columns |= dict(zip(gathered[test].metric_names, samples.metrics.T, strict=True))
        for test in study.config.tests:
            is_cut_short = simulated_in_set(study, gathered[test], sets[test]).is_cut_short
            for metric, is_so in zip(gathered[test].metric_names, is_cut_short.T, strict=True):
                columns[_finished_column(metric)] = ~is_so
        frames.append(pd.DataFrame(columns))
    table = pd.concat(frames, keys=["training", "validation"], names=["set", "sample"])
    return table.reset_index()


def _finished_column(metric: str) -> str:
    """A pulse can be too short to give a resistance, though its test is finished."""
    test, _, name = metric.rpartition(".")
    return f"{test}.pulse_finished" if name == "resistance" else f"{test}.finished"


def simulated_in_table(study: Study, samples: pd.DataFrame, metrics: list[str]) -> Simulated:
    """From rows of the table of samples."""
    finished = samples.reindex(columns=list(map(_finished_column, metrics)), fill_value=True)
    inputs = samples[list(study.inputs)].to_numpy(float)
    return Simulated(inputs, samples[metrics].to_numpy(float), ~finished.to_numpy(bool))


def ending_rows(study: Study, gathered: Mapping[str, Gathered]) -> Iterator[EndingRow]:
    for test, procedure in study.config.tests.items():
        endings = np.vstack([gathered[test].training.endings, gathered[test].validation.endings])
        for step, column in enumerate(endings.T):
            text = procedure.all_steps[step].text
            for k, count in zip(*np.unique(column[column >= 0], return_counts=True), strict=True):
                yield EndingRow(test, step, text, list(ENDINGS)[k], count, count / len(column))


def traces_table(study: Study, gathered: Mapping[str, Gathered]) -> pd.DataFrame:
    rows = [
        (test, series, *row)
        for test in study.config.tests
        for series, points in zip(TRACED, gathered[test].traces.tolist(), strict=True)
        for row in points
    ]
    return pd.DataFrame(rows, columns=["test", "series", "time", "nominal", "low", "high"])
