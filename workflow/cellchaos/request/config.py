"""The study's settings. config/README.md describes every key."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationError, field_validator, model_validator

from cellchaos.errors import InputError, excerpt
from cellchaos.p2d.settings import SolverSettings
from cellchaos.sheets.reading import Integer, Model, Number, first_problem, read_mapping

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"


def parse_rate(value: Any) -> float:
    """A C-rate from 0.25, '0.25C' or 'C/4'."""
    text = "".join(str(value).lower().split())
    found = re.fullmatch(rf"({_NUMBER})?c?(?:/({_NUMBER})c?)?", text)
    if found and text and not text.startswith("/"):
        divisor = float(found[2] or 1)
        rate = float(found[1] or 1) / divisor if divisor else 0.0
        if 0 < rate < math.inf:
            return float(rate_text(rate))
    raise InputError(f"{excerpt(value)} is not a positive rate. Write it as 0.25, 0.25C or C/4.")


def rate_text(rate: float) -> str:
    """The rate as it stands in file names."""
    return f"{rate:.12g}"


def parse_capacity(value: float | str, area: float | None) -> float:
    """mAh/cm², from a number in that unit, or from the whole cell's '12 Ah' or '500 mAh'."""
    text = "".join(str(value).lower().replace("²", "2").split())
    found = re.fullmatch(rf"({_NUMBER})(mah/cm2|mah|ah)?", text)
    if not found or not 0 < float(found[1]) < math.inf:
        raise InputError(f"{excerpt(value)} is not a capacity. Write 2.5 (mAh/cm²) or 12 Ah.")
    if found[2] in (None, "mah/cm2"):
        return float(found[1])
    if area is None:
        raise InputError(f"{excerpt(value)} needs the cell's `area`. Add that, or give mAh/cm².")
    return float(found[1]) / (1 if found[2] == "ah" else 1000) / amp_hours(1, area)


def amp_hours(capacity: float, area: float) -> float:
    """The whole cell's Ah, from mAh/cm² and its area in m²."""
    return 10 * area * capacity


def _lower_case(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


Rate = Annotated[float, BeforeValidator(parse_rate)]
Order = Annotated[Integer, Field(ge=1, le=20)]


class FitSettings(Model):
    method: Annotated[Literal["bpdn", "least_squares"], BeforeValidator(_lower_case)] = "bpdn"
    order: Order = 3
    folds: Annotated[Integer, Field(ge=1, le=20)] = 5
    outputs: Annotated[Literal["modes", "pointwise"], BeforeValidator(_lower_case)] = "modes"


class RefineSettings(Model):
    target: Annotated[Number, Field(gt=0, lt=1)] = 0.01
    max_samples: Integer = 4000
    max_order: Order = 4


class FigureSettings(Model):
    dpi: Annotated[Integer, Field(ge=30, le=1200)] = 200
    sobol_threshold: Annotated[Number, Field(ge=0, lt=1)] = 0.01


class ReproduceSettings(Model):
    saltelli_samples: Annotated[Integer, Field(ge=16, le=16384)] = 4096

    @field_validator("saltelli_samples")
    @classmethod
    def _is_power_of_two(cls, value: int) -> int:
        if value & (value - 1):
            raise ValueError(f"is {value}, but should be a power of two, such as 4096.")
        return value


class Config(Model):
    name: str = "paper"
    cell: Path = Path("config/cells/lco.yaml")
    inputs: Path = Path("config/inputs.csv")
    rates: tuple[Rate, ...] = (0.25, 1.0, 4.0)
    temperature: Number | None = None
    samples: Annotated[Integer, Field(ge=3)] = 1000
    validation_samples: Annotated[Integer, Field(ge=1, le=100_000)] = 1000
    seed: Annotated[Integer, Field(ge=0)] = 2015
    samples_per_job: Annotated[Integer, Field(ge=1)] = 1
    points: Annotated[Integer, Field(ge=2, le=500)] = 50
    allowed_failures: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    minimum_capacity: dict[Rate, Any] = Field(default_factory=dict)
    fit: FitSettings = FitSettings()
    refine: RefineSettings | None = None
    solver: SolverSettings = SolverSettings()
    figures: FigureSettings = FigureSettings()
    reproduce: ReproduceSettings = ReproduceSettings()

    @field_validator("name", mode="before")
    @classmethod
    def _is_folder_name(cls, value: Any) -> str:
        if value is None or not re.fullmatch(r"\w[\w.-]{0,63}", str(value)):
            raise ValueError(
                f"{excerpt(value)} cannot name a folder. Use up to 64 letters, digits, - _ and ."
            )
        return str(value)

    @field_validator("rates", mode="before")
    @classmethod
    def _as_list(cls, value: Any) -> Any:
        return value if isinstance(value, list | tuple) else [value]

    @field_validator("rates")
    @classmethod
    def _are_distinct(cls, rates: tuple[float, ...]) -> tuple[float, ...]:
        if not rates:
            raise ValueError("the list is empty. Give at least one rate.")
        for rate in rates:
            if rates.count(rate) > 1:
                raise ValueError(f"{rate:g}C is given twice. Remove one.")
        return tuple(sorted(rates))

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for rate in self.minimum_capacity:
            if rate not in self.rates:
                raise ValueError(f"minimum_capacity: {rate:g}C is not among the rates. Add it.")
        if self.most_samples < self.samples:
            raise ValueError(f"refine.max_samples is below samples ({self.samples}). Raise it.")
        if self.highest_order < self.fit.order:
            raise ValueError(f"refine.max_order is below fit.order ({self.fit.order}). Raise it.")
        return self

    @property
    def folder(self) -> Path:
        return Path("results", self.name)

    @property
    def most_samples(self) -> int:
        return self.refine.max_samples if self.refine else self.samples

    @property
    def highest_order(self) -> int:
        return self.refine.max_order if self.refine else self.fit.order


def read_config(path: Path, overrides: Mapping[str, Any], overrides_source: str) -> Config:
    """The settings in a file, with those from the command line laid over them."""
    content = read_mapping(path) if path.exists() or not overrides else {}
    # A key with nothing after it, such as a section whose lines are all comments, is not set.
    merged = {key: value for key, value in _merge(content, overrides).items() if value is not None}
    try:
        return Config.model_validate(merged)
    except ValidationError as error:
        problem = first_problem(Config, error)
        keys = {found["loc"][0] for found in error.errors() if found["loc"]}
        overridden = keys & set(overrides) if keys else overrides
        raise InputError(f"{overrides_source if overridden else path}: {problem}") from None


def _merge(base: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in overrides.items():
        nested = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        merged[key] = _merge(base[key], value) if nested else value
    return merged
