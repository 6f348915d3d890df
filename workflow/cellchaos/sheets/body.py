"""The rows of a table, kept as one list of cells: a million small lists would be slow to make."""

from collections.abc import Iterable, Iterator
from itertools import accumulate, pairwise

Row = tuple[int, list[str]]  # its line, and its cells


class Body:
    def __init__(self, rows: Iterable[Row]) -> None:
        self.lines: list[int] = []
        self.widths: list[int] = []
        self.cells: list[str] = []
        for line, cells in rows:
            self.lines.append(line)
            self.widths.append(len(cells))
            self.cells.extend(cells)

    def __len__(self) -> int:
        return len(self.lines)

    def __iter__(self) -> Iterator[Row]:
        bounds = pairwise(accumulate(self.widths, initial=0))
        for line, (start, end) in zip(self.lines, bounds, strict=True):
            yield line, self.cells[start:end]

    def has_only_width(self, width: int) -> bool:
        return self.widths.count(width) == len(self)

    def column(self, position: int) -> list[str]:
        """Empty where a row is too short."""
        if self.widths and self.has_only_width(self.widths[0]) and position < self.widths[0]:
            return self.cells[position :: self.widths[0]]
        return [cells[position] if position < len(cells) else "" for _, cells in self]
