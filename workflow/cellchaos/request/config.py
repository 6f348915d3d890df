"""The study's settings. config/README.md describes every key."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AliasChoices,
    BeforeValidator,
    Field,
    ValidationError,
    field_validator,
    model_validator,
)

from cellchaos.cell.stack import Temperature
from cellchaos.errors import InputError, excerpt, warn
from cellchaos.p2d.settings import SolverSettings
from cellchaos.protocol.metrics import UNITS
from cellchaos.protocol.procedure import Procedure
from cellchaos.protocol.rates import parse_rate, rate_name
from cellchaos.sheets.documents import merged, nested, read_mapping
from cellchaos.sheets.models import Integer, Model, Number, first_problem
from cellchaos.sheets.numbers import read_amount

MAX_TESTS = 100  # and as many rates
MAX_TESTED_COLUMNS = 12
HIGHEST_TARGET = 0.9999
_LONGEST_PATH = 255
_AT_LEAST = r"(?:>=?|≥|at least|min(?:imum)?:?) ?(?P<min>.+)"
_AT_MOST = r"(?:<=?|≤|at most|max(?:imum)?:?) ?(?P<max>.+)"
_BETWEEN = r"(?P<min>[-+−]?[\d.,]+[^-–]*?) ?(?:(?<![eE])[-–]|to|\.\.\.?|…) ?(?P<max>[-+−]?\d.*)"
_AROUND = r"(?P<middle>.+?) ?(?:±|\+/?-) ?(?P<tolerance>.+)"


def _as_word(value: Any) -> Any:
    return re.sub("[ -]", "_", value.strip().lower()) if isinstance(value, str) else value


def _as_path(value: Any) -> Any:
    if isinstance(value, str) and re.search(r"[\x00-\x1f]", value):
        raise ValueError(f"{excerpt(value)} is no path. Write it with /, or without double quotes.")
    if isinstance(value, str) and len(value) > _LONGEST_PATH:
        raise ValueError(f"the path is too long. Shorten it to {_LONGEST_PATH} characters.")
    return value.strip().replace("\\", "/") if isinstance(value, str) else value


Word = BeforeValidator(_as_word)
File = Annotated[Path, BeforeValidator(_as_path)]
Text = Annotated[str, BeforeValidator(lambda value: "" if value is None else str(value))]
Rate = Annotated[float, BeforeValidator(parse_rate)]
Order = Annotated[Integer, Field(ge=1, le=20)]


class Limits(Model):
    min: Any = Field(None, validation_alias=AliasChoices("min", "minimum"))
    max: Any = Field(None, validation_alias=AliasChoices("max", "maximum"))

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, limits: Any) -> Any:
        """From ≥ 12.9 Ah, 12.9-13.3 Ah or 13 Ah ± 2%."""
        if isinstance(limits, Mapping):
            return limits
        text = " ".join(str(limits).split())
        around = re.fullmatch(_AROUND, text)
        if around:
            middle, unit = read_amount(around["middle"])
            tolerance, own_unit = read_amount(around["tolerance"])
            if own_unit == "%":
                tolerance = abs(middle) * tolerance / 100
                own_unit = unit
            if not unit or own_unit in (unit, ""):
                ends = {"min": middle - tolerance, "max": middle + tolerance}
                return {end: f"{value:.12g} {unit or own_unit}" for end, value in ends.items()}
        for pattern in () if around else (_AT_LEAST, _AT_MOST, _BETWEEN):
            found = re.fullmatch(pattern, text, re.IGNORECASE)
            if found:
                return found.groupdict()
        raise ValueError(f"is {excerpt(limits)}. Write a limit as {{min: 12.9 Ah, max: 13.3 Ah}}.")


class TestedColumn(Model):
    """Where the end-of-line table has a metric or an input."""

    column: Text
    unit: Text = ""
    gauge: Any = None  # the tester's own standard deviation

    @model_validator(mode="before")
    @classmethod
    def _from_heading(cls, column: Any) -> Any:
        return column if isinstance(column, Mapping) else {"column": column}


class EndOfLineSettings(Model):
    file: File
    columns: Annotated[dict[str, TestedColumn], Field(min_length=1, max_length=MAX_TESTED_COLUMNS)]
    lot: Text | None = None


class FitSettings(Model):
    method: Annotated[Literal["bpdn", "least_squares"], Word] = "bpdn"
    basis: Annotated[Literal["total_order", "adaptive"], Word] = "total_order"
    order: Order = 3
    folds: Annotated[Integer, Field(ge=1, le=20)] = 5
    outputs: Annotated[Literal["modes", "pointwise"], Word] = "modes"


class RefineSettings(Model):
    target: Annotated[Number, Field(gt=0, lt=1)] = 0.01
    max_samples: Integer = 4000
    max_order: Order = 4


class FigureSettings(Model):
    dpi: Annotated[Integer, Field(ge=30, le=1200)] = 200
    sobol_threshold: Annotated[Number, Field(ge=0, lt=1)] = 0.01


class ReproduceSettings(Model):
    # With fewer, the Sobol' sequence itself puts some indices of 19 inputs off by up to 0.1.
    saltelli_samples: Annotated[Integer, Field(ge=16, le=16384)] = 8192

    @field_validator("saltelli_samples")
    @classmethod
    def _is_power_of_two(cls, value: int) -> int:
        if value & (value - 1):
            raise ValueError(f"is {value}, but should be a power of two, such as 8192.")
        return value


class Config(Model):
    name: str = "paper"
    cell: File = Path("config/cells/lco.yaml")
    inputs: File = Path("config/inputs.csv")
    start: Annotated[Literal["fixed", "as_built"], Word] = "fixed"
    formation_loss: Annotated[Number, Field(ge=0, lt=1)] | None = None
    correlations: Annotated[list[Any], Field(max_length=5000)] = Field(default_factory=list)
    rates: Annotated[tuple[Rate, ...], Field(max_length=MAX_TESTS)] = (0.25, 1.0, 4.0)
    tests: dict[str, Procedure] = Field(default_factory=dict, max_length=MAX_TESTS)
    temperature: Temperature | None = None
    samples: Annotated[Integer, Field(ge=3)] = 1000
    validation_samples: Annotated[Integer, Field(ge=1, le=100_000)] = 1000
    seed: Annotated[Integer, Field(ge=0)] = 2015
    samples_per_job: Annotated[Integer, Field(ge=1)] = 1
    points: Annotated[Integer, Field(ge=2, le=500)] = 50
    allowed_failures: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    minimum_capacity: dict[Rate, Any] = Field(default_factory=dict)
    specs: dict[str, Limits] = Field(default_factory=dict)
    target_yield: Annotated[Number, Field(gt=0)] | None = None
    confidence: Annotated[Number, Field(gt=0)] | None = None
    currency: Annotated[Text, Field(max_length=20)] | None = None
    end_of_line: EndOfLineSettings | None = None
    fit: FitSettings = FitSettings()
    refine: RefineSettings | None = None
    solver: SolverSettings = SolverSettings()
    figures: FigureSettings = FigureSettings()
    reproduce: ReproduceSettings = ReproduceSettings()

    @field_validator("name", mode="before")
    @classmethod
    def _is_folder_name(cls, value: Any) -> str:
        # Parsed by Snakemake, which has lost the difference of 1.1 and 1.10.
        if type(value) is float:
            raise ValueError(
                f"{value} was read as a number. Put a letter before it, as in v{value}."
            )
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
        for rate in rates:
            if rates.count(rate) > 1:
                raise ValueError(f"{rate:g}C is given twice. Remove one.")
        return tuple(sorted(rates))

    @field_validator("tests", mode="before")
    @classmethod
    def _are_named(cls, tests: Any) -> Any:
        if not isinstance(tests, Mapping):
            return tests
        for name in map(str, tests):
            if not re.fullmatch(r"\w[\w-]{0,39}", name) or re.fullmatch(r"(?i)[\de-]*c|\d+", name):
                raise ValueError(
                    f"{excerpt(name)} cannot name a test. Use up to 40 letters, digits, - and _, "
                    "and nothing that reads as a rate."
                )
            if [str(other).lower() for other in tests].count(name.lower()) > 1:
                raise ValueError(f"'{name}' is given twice. Rename one.")
        # A test may be written as just its steps, and is dropped by an overlay that empties it.
        whole = {k: {"steps": v} if isinstance(v, list | str) else v for k, v in tests.items()}
        return {name: test for name, test in whole.items() if test is not None}

    @field_validator("specs", mode="before")
    @classmethod
    def _by_metric(cls, specs: Any) -> Any:
        """`rated: {capacity: …}` is `rated.capacity: …`."""
        if not isinstance(specs, Mapping):
            return specs
        flat: dict[str, Any] = {}
        for key, value in specs.items():
            inner = isinstance(value, Mapping) and (
                value.keys() & UNITS.keys() or any(isinstance(v, Mapping) for v in value.values())
            )
            entries = {f"{key}.{k}": v for k, v in value.items()} if inner else {key: value}
            twice = flat.keys() & entries.keys()
            if twice:
                raise ValueError(f"'{twice.pop()}' is given twice. Remove one.")
            flat |= {name: limits for name, limits in entries.items() if limits is not None}
        return flat

    @field_validator("minimum_capacity", mode="before")
    @classmethod
    def _one_per_rate(cls, limits: Any) -> Any:
        rates = [parse_rate(key) for key in limits] if isinstance(limits, Mapping) else []
        twice = [rate for rate in rates if rates.count(rate) > 1]
        if twice:
            raise ValueError(f"{twice[0]:g}C is given twice. Remove one.")
        return limits

    @field_validator("target_yield")
    @classmethod
    def _is_share(cls, target: float | None) -> float | None:
        if target is not None and target > HIGHEST_TARGET:
            raise ValueError(
                f"is {target:g}. Give a share of up to {HIGHEST_TARGET}, or write it as in 99%."
            )
        return target

    @field_validator("confidence")
    @classmethod
    def _is_likely(cls, confidence: float | None) -> float | None:
        if confidence is not None and not 0.5 <= confidence <= 0.99:
            raise ValueError(f"is {confidence:g}. Give one from 50% to 99%, such as 90%.")
        return confidence

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if not self.rates and not self.tests:
            raise ValueError("rates: the list is empty. Give at least one rate, or a test.")
        if self.formation_loss is not None and self.start == "fixed":
            raise ValueError("formation_loss acts only on cells as built. Set `start: as_built`.")
        if self.target_yield and not self.specs and not self.minimum_capacity:
            raise ValueError("target_yield needs limits to pass. Add `specs`.")
        if self.confidence and not self.target_yield:
            raise ValueError("confidence is that of a plan. Add `target_yield`.")
        if self.fit.basis == "adaptive" and self.fit.method != "bpdn":
            raise ValueError("fit.basis: adaptive needs the method bpdn. Change one of the two.")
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
    def rates_by_name(self) -> dict[str, float]:
        return {rate_name(rate): rate for rate in self.rates}

    @property
    def procedures(self) -> dict[str, Procedure]:
        """All tests by name. A rate is a test of one step."""
        return {name: Procedure.at_rate(r) for name, r in self.rates_by_name.items()} | self.tests

    @property
    def most_samples(self) -> int:
        return self.refine.max_samples if self.refine else self.samples

    @property
    def highest_order(self) -> int:
        raises = self.refine is not None and self.fit.basis == "total_order"
        return self.refine.max_order if self.refine and raises else self.fit.order


def read_config(path: Path | None, layers: Mapping[str, Mapping[str, Any]]) -> Config:
    """The settings in a file, with others laid over them, each under the name of its source."""
    settings = nested(read_mapping(path), path) if path and (path.exists() or not layers) else {}
    sources = dict.fromkeys(settings, str(path))
    _warn_of_empty_specs(settings, {}, path)
    for source, layer in layers.items():
        layer = nested(layer, source)
        _warn_of_empty_specs(layer, settings, source)
        limits = layer.get("minimum_capacity")
        if isinstance(limits, Mapping):
            settings["minimum_capacity"] = _without_rates(settings.get("minimum_capacity"), limits)
        settings = merged(settings, layer)
        sources = sources | dict.fromkeys(layer, source)
    try:
        # A key with nothing after it, such as a section whose lines are all comments, is not set.
        return Config.model_validate({key: v for key, v in settings.items() if v is not None})
    except ValidationError as error:
        keys = [found["loc"][0] for found in error.errors() if found["loc"]]
        blamed = dict.fromkeys(sources[str(key)] for key in keys) or [
            path or "the module's config",
            *layers,
        ]
        raise InputError(
            f"{' or '.join(map(str, blamed))}: {first_problem(Config, error)}"
        ) from None


def _warn_of_empty_specs(
    layer: Mapping[str, Any], below: Mapping[str, Any], source: object
) -> None:
    """Unless the empty spec is an overlay's way to drop one."""
    specs = layer.get("specs")
    for name, limits in specs.items() if isinstance(specs, Mapping) else ():
        if limits is None and name not in (below.get("specs") or {}):
            warn(f"{source}: specs: {name} has no limit, and is left out. Give it {{min: …}}.")


def _without_rates(limits: Any, replaced: Mapping[Any, Any]) -> Any:
    """An overlay replaces a rate's minimum, however it spells the rate."""
    try:
        rates = {parse_rate(key) for key in replaced}
        return {key: value for key, value in limits.items() if parse_rate(key) not in rates}
    except (AttributeError, InputError):
        return limits
