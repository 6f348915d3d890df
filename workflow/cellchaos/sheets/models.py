"""Checking settings against a typed model, with one short message for what is wrong."""

import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from cellchaos.errors import InputError, excerpt, suggest
from cellchaos.sheets.units import in_si


def measured_in(si: str) -> BeforeValidator:
    """Lets a number be written with a unit, as in `25 °C`, and in any locale."""

    def convert(value: Any) -> Any:
        if isinstance(value, bool):
            raise ValueError(f"is {str(value).lower()}. Give a number.")
        return in_si(value, si) if isinstance(value, str) else value

    return BeforeValidator(convert)


def _ungrouped(value: Any) -> Any:
    """In a whole number, the mark in 1,000 or 1.000 can only group thousands."""
    grouped = re.fullmatch(r"[1-9]\d{0,2}([.,]\d{3})+", str(value))
    return re.sub("[.,]", "", grouped[0]) if grouped else value


Number = Annotated[float, measured_in("")]
Integer = Annotated[int, measured_in(""), BeforeValidator(_ungrouped)]


class Model(BaseModel):
    """Immutable settings in which an unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


M = TypeVar("M", bound=BaseModel)


def validate(model: type[M], content: Mapping[str, Any], source: object) -> M:
    """Build the model, or raise one message that names the source, the field and the cure."""
    try:
        return model.model_validate(content)
    except ValidationError as error:
        raise InputError(f"{source}: {first_problem(model, error)}") from None


def first_problem(model: type[BaseModel], error: ValidationError) -> str:
    # A mistyped key also shows up as a missing one, and is the more helpful of the two.
    problem = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
    location = [part for part in problem["loc"] if isinstance(part, str) and "[" not in part]
    field = ".".join(location)
    if problem["type"] == "extra_forbidden":
        return f"unknown key '{field}'. {suggest(location[-1], _keys_at(model, location[:-1]))}"
    if problem["type"] == "missing":
        return f"'{field}' is missing. Add it."
    if problem["type"] == "value_error":
        reason = str(problem["ctx"]["error"])
        return f"{field}{' ' if reason.startswith('is ') else ': '}{reason}" if field else reason
    if problem["input"] is None:
        return f"{field} is empty. Give it a value."
    if problem["type"] in ("model_type", "dict_type"):
        return f"{field} is {excerpt(problem['input'])}, but should hold `key: value` pairs."
    demand = re.sub(r"^\w+ (?=should)", "", problem["msg"])
    return f"{field} is {excerpt(problem['input'])}, but {demand}."


def _keys_at(model: type[BaseModel], location: Sequence[str]) -> list[str]:
    for key in location:
        if key in model.model_fields:  # and otherwise it names an entry of a mapping
            model = _model_in(model.model_fields[key].annotation) or model
    return list(model.model_fields)


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if not get_args(annotation):
        is_model = isinstance(annotation, type) and issubclass(annotation, BaseModel)
        return annotation if is_model else None
    return next(filter(None, map(_model_in, get_args(annotation))), None)
