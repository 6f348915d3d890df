"""The tables that come straight from the simulations. docs/results.md describes them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from cellchaos.protocol.run import ENDINGS
from cellchaos.request.config import rate_name
from cellchaos.request.definition import Study
from cellchaos.study.gathering import Gathered
from cellchaos.study.quantities import capacity_column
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
        frames.append(pd.DataFrame(columns))
    table = pd.concat(frames, keys=["training", "validation"], names=["set", "sample"])
    return table.reset_index()


def endings_table(study: Study, gathered: Mapping[str, Gathered]) -> pd.DataFrame:
    rows = []
    for test, procedure in study.config.tests.items():
        endings = np.vstack([gathered[test].training.endings, gathered[test].validation.endings])
        for step, column in enumerate(endings.T):
            counts = zip(*np.unique(column[column >= 0], return_counts=True), strict=True)
            text = procedure.steps[step].text
            rows += [(test, step, text, list(ENDINGS)[k], n, n / len(column)) for k, n in counts]
    return pd.DataFrame(rows, columns=["test", "step", "text", "ending", "samples", "share"])


def traces_table(study: Study, gathered: Mapping[str, Gathered]) -> pd.DataFrame:
    rows = [
        (test, series, *row)
        for test in study.config.tests
        for series, points in zip(TRACED, gathered[test].traces.tolist(), strict=True)
        for row in points
    ]
    return pd.DataFrame(rows, columns=["test", "series", "time", "nominal", "low", "high"])
