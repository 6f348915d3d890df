"""Where a cell comes from: its file, and what that records of a calibration."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainSerializer

from cellchaos.sheets.models import Model


def _as_pairs(doubt: Any) -> Any:
    return tuple(doubt.items()) if isinstance(doubt, Mapping) else doubt


class Calibration(Model):
    summary: str
    """What the cell was fitted to, and by how much it misses that."""

    doubt: Annotated[
        tuple[tuple[str, tuple[float, ...]], ...],
        BeforeValidator(_as_pairs),
        PlainSerializer(lambda pairs: {name: list(row) for name, row in pairs}),
    ] = ()
    """For each parameter, how far it moves with each of some independent standard normal causes."""


@dataclass(frozen=True)
class Origin:
    """It plays no part when cells are compared."""

    path: Path | None = field(default=None, compare=False)
    bpx: dict[str, Any] | None = field(default=None, compare=False)  # in the layout of BPX 1.x
