"""A study's tables, read when they are first needed."""

from functools import cached_property

import pandas as pd

from cellchaos.config.definition import Study
from cellchaos.study.storage import read_table


class Tables:
    def __init__(self, study: Study) -> None:
        self.study = study
        self.config = study.config
        self.rates = study.config.rates
        self._read: dict[str, pd.DataFrame] = {}

    @cached_property
    def telling_metrics(self) -> list[str]:
        """Those that have a spec, are measured, or vary and say something of their own.

        A timed step's capacity is a constant, and a pulse's end voltage repeats its resistance.
        """
        measured = self("end_of_line")["metric"].tolist()
        telling = []
        for row in self("metrics").itertuples():
            test, _, name = row.metric.rpartition(".")
            steps = self.study.tests[test].steps if test else ()
            is_repeated = name.endswith("_voltage") and not any(step.is_profile for step in steps)
            is_asked = row.metric in self.study.specs or row.metric in measured
            if is_asked or (row.std > 0 and not is_repeated):
                telling.append(row.metric)
        return telling

    def __call__(self, name: str, **equal: object) -> pd.DataFrame:
        """The rows of a table in which the given columns have the given values."""
        if name not in self._read:
            self._read[name] = read_table(self.study.folder / "tables" / f"{name}.csv")
        table = self._read[name]
        for column, value in equal.items():
            table = table[table[column] == value]
        return table
