"""Where a cell comes from: its file, and what that records of a calibration."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainSerializer

from cellchaos.cell.stack import Temperature
from cellchaos.constants import ZERO_CELSIUS
from cellchaos.sheets.models import Model, Number


def _as_pairs(loadings: Any) -> Any:
    return tuple(loadings.items()) if isinstance(loadings, Mapping) else loadings


class Coverage(Model):
    """How far the fitted curves went. Beyond that, the cell is an extrapolation."""

    rate: Annotated[Number, Field(ge=0)]
    """The highest C-rate that one of them kept up for five minutes."""

    coldest: Temperature
    warmest: Temperature

    def __str__(self) -> str:
        celsius = [f"{kelvin - ZERO_CELSIUS:z.0f}" for kelvin in (self.coldest, self.warmest)]
        return f"{self.rate:.2g}C at {' to '.join(dict.fromkeys(celsius))} °C"


class Calibration(Model):
    summary: str
    """What the cell was fitted to, and its errors there."""

    coverage: Coverage | None = None

    doubt: Annotated[
        tuple[tuple[str, tuple[float, ...]], ...],
        BeforeValidator(_as_pairs),
        PlainSerializer(lambda pairs: {name: list(row) for name, row in pairs}),
    ] = ()
    """The uncertainty: each parameter's loadings on independent, standard normal variables."""


@dataclass(frozen=True)
class Origin:
    """It plays no part when cells are compared."""

    path: Path | None = field(default=None, compare=False)
    bpx: dict[str, Any] | None = field(default=None, compare=False)  # in the layout of BPX 1.x
