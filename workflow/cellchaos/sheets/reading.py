"""Reading the text, YAML and JSON that people write, and checking it against a typed model."""

import codecs
import json
import re
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

import yaml
from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from cellchaos.errors import InputError, excerpt, suggest


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


def read_text(path: Path) -> str:
    """The text of a file in UTF-8, UTF-16 or, failing those, the Western Windows code page."""
    raw = read_bytes(path)
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif b"\0" in raw[:2]:
        encodings = ["utf-16-be" if raw[0] == 0 else "utf-16-le"]
    else:
        encodings = ["utf-8-sig", "cp1252"]
    for encoding in encodings:
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text
    raise InputError(f"{path}: is not text in a known encoding. Save it as UTF-8.")


class _Loader(yaml.SafeLoader):
    """Safe YAML in which `1e-14` is a number and a repeated key is an error."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    problem = f"'{key.value}' is given twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"), "-+0123456789."
)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if key in mapping:
            raise ValueError(f"'{key}' is given twice")
        mapping[key] = value
    return mapping


def read_mapping(path: Path) -> dict[str, Any]:
    """The keys and values of a JSON file (by its ending) or a YAML file."""
    text = read_text(path)
    try:
        if path.suffix.lower() == ".json":
            content = json.loads(text, object_pairs_hook=_without_repeats)
        else:
            content = yaml.load(text.replace("\xa0", " "), _Loader)  # as pasted from a page
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: {error.msg}. Correct the JSON.") from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        cure = "Use spaces, not tabs" if r"'\t'" in str(error.problem) else "Correct the YAML"
        raise InputError(f"{path}{line}: {error.problem}. {cure}.") from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"{path}: {str(error).splitlines()[0]}. Correct the file.") from None
    if not isinstance(content, dict):
        raise InputError(f"{path}: holds no settings. Write them as `key: value`.")
    return content


def _refuse_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"is {str(value).lower()}. Give a number.")
    return value


Number = Annotated[float, BeforeValidator(_refuse_boolean)]
Integer = Annotated[int, BeforeValidator(_refuse_boolean)]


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
    location = [part for part in problem["loc"] if isinstance(part, str) and part != "[key]"]
    field = ".".join(location)
    if problem["type"] == "extra_forbidden":
        return f"unknown key '{field}'. {suggest(location[-1], _keys_at(model, location[:-1]))}"
    if problem["type"] == "missing":
        return f"'{field}' is missing. Add it."
    if problem["type"] == "value_error":
        reason = str(problem["ctx"]["error"])
        return f"{field}: {reason}" if field else reason
    if problem["input"] is None:
        return f"{field} is empty. Give it a value."
    if problem["type"] == "model_type":
        return f"{field} is {excerpt(problem['input'])}, but should hold `key: value` pairs."
    demand = re.sub(r"^\w+ (?=should)", "", problem["msg"])
    return f"{field} is {excerpt(problem['input'])}, but {demand}."


def _keys_at(model: type[BaseModel], location: Sequence[str]) -> list[str]:
    for key in location:
        annotation = model.model_fields[key].annotation
        model = next(
            option
            for option in (annotation, *get_args(annotation))
            if isinstance(option, type) and issubclass(option, BaseModel)
        )
    return list(model.model_fields)
