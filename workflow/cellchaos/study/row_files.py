"""Typed rows to and from the CSV files in a study's `tables/`."""

from collections.abc import Iterable
from dataclasses import astuple, fields
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from cellchaos.study.schema import Row
from cellchaos.study.storage import write_table

AnyRow = TypeVar("AnyRow", bound=Row)


def table_file(folder: Path, name: str) -> Path:
    return folder / "tables" / f"{name}.csv"


def _columns(kind: Any) -> list[str]:
    """A field ends in _ where its column's name is a word of Python's."""
    return [field.name.removesuffix("_") for field in fields(kind)]


def as_frame(kind: type[AnyRow], rows: Iterable[AnyRow]) -> pd.DataFrame:
    return pd.DataFrame(list(map(astuple, rows)), columns=_columns(kind))  # type: ignore[arg-type]


def write_rows(folder: Path, kind: type[AnyRow], rows: Iterable[AnyRow]) -> None:
    write_table(table_file(folder, kind.table), as_frame(kind, rows))


def as_rows(kind: Any, frame: pd.DataFrame) -> list[Any]:
    """An empty text comes back as that, and not as NaN."""
    columns = [
        [x if isinstance(x, str) else "" for x in frame[name]]
        if field.type is str
        else frame[name].tolist()
        for field, name in zip(fields(kind), _columns(kind), strict=True)
    ]
    return list(map(kind, *columns))
