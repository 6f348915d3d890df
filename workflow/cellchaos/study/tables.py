"""A study's tables, read when they are first needed."""

import pandas as pd

from cellchaos.request.config import Config
from cellchaos.study.storage import read_table


class Tables:
    def __init__(self, config: Config) -> None:
        self.config, self.rates = config, config.rates
        self._read: dict[str, pd.DataFrame] = {}

    def __call__(self, name: str, **equal: object) -> pd.DataFrame:
        """The rows of a table in which the given columns have the given values."""
        if name not in self._read:
            self._read[name] = read_table(self.config.folder / "tables" / f"{name}.csv")
        table = self._read[name]
        for column, value in equal.items():
            table = table[table[column] == value]
        return table
