"""A study's tables, read when they are first needed."""

from functools import cached_property

import pandas as pd

from cellchaos.request.definition import Study
from cellchaos.study.storage import read_table


class Tables:
    def __init__(self, study: Study) -> None:
        self.study, self.config, self.rates = study, study.config, study.config.rates
        self._read: dict[str, pd.DataFrame] = {}

    @cached_property
    def telling_metrics(self) -> list[str]:
        """Those that vary or have a spec. A timed step's capacity, for one, is a constant."""
        rows = self("metrics")
        return rows["metric"][(rows["std"] > 0) | rows["metric"].isin(self.study.specs)].tolist()

    def __call__(self, name: str, **equal: object) -> pd.DataFrame:
        """The rows of a table in which the given columns have the given values."""
        if name not in self._read:
            self._read[name] = read_table(self.study.folder / "tables" / f"{name}.csv")
        table = self._read[name]
        for column, value in equal.items():
            table = table[table[column] == value]
        return table
