"""The text of the columns that matter in a cycler's export, and where each row stood."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from cellchaos.cycler.headings import Heading, Maker
from cellchaos.sheets.distinct import Texts
from cellchaos.sheets.tables import lines_of_sheets

LINES_PER_SHEET = 10**9
_SAMPLED_ROWS = 1000


@dataclass(frozen=True, eq=False)
class Export:
    path: Path
    headings: dict[str, Heading]  # by quantity
    # A column for each quantity. The index is the line, plus LINES_PER_SHEET for each sheet before.
    texts: pd.DataFrame
    maker: Maker | None
    semicolons: bool
    sheets: tuple[str, ...] = ()  # their titles, if the table runs over several

    def has(self, quantity: str) -> bool:
        """Whether it has such a column, with something in it."""
        return quantity in self.headings and any(self.texts[quantity].to_numpy())

    def rows(self, positions: slice | np.ndarray) -> "Export":
        return replace(self, texts=self.texts.iloc[positions])

    def sample(self) -> "Export":
        """With about a thousand of its rows, from all over."""
        return self.rows(slice(None, None, 1 + len(self.texts) // _SAMPLED_ROWS))

    def place(self, quantity: str) -> str:
        return f"{self.path} ({self.headings[quantity].text})"

    def lines(self, index: pd.Index) -> str:
        sheets, numbers = np.divmod(index.to_numpy(), LINES_PER_SHEET)
        titles = Texts.of(self.sheets[sheet] for sheet in sheets) if self.sheets else None
        return lines_of_sheets(numbers, titles)
