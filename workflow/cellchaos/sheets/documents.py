"""YAML and JSON files, read as people mean them."""

import json
import re
import warnings
from collections.abc import Hashable, Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any, NoReturn, Self

import yaml

from cellchaos.errors import InputError
from cellchaos.sheets.text import read_text

MAX_YAML_CHARACTERS = 1_000_000
MAX_REPEATED = 100_000  # values that aliases may add to a file


class Written(float):
    """A number that remembers its spelling, so that `name: 1.10` is not taken for 1.1."""

    text: str

    def __new__(cls, text: str) -> Self:
        number = super().__new__(cls, text)
        number.text = str(text)
        return number

    def __str__(self) -> str:
        return self.text


def _refuse(node: yaml.Node, problem: str) -> NoReturn:
    raise yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark)


class _Loader(yaml.SafeLoader):
    """Safe YAML in which `1e-14` is a number, `010` is ten, and a repeated key is an error."""

    def construct_document(self, node: yaml.Node) -> Any:
        sizes: dict[yaml.Node, float] = {}
        if _expanded_size(node, sizes) - len(sizes) > MAX_REPEATED:
            _refuse(node, f"its aliases (*name) repeat over {MAX_REPEATED:,} values. Use fewer")
        return super().construct_document(node)

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    _refuse(key, f"'{key.value}' is given twice")
                seen.add(key.value)
                if key.value != "<<":
                    key.tag = "tag:yaml.org,2002:str"  # or 1 and 1.0 would become one key
        for (_, value), (key, empty) in pairwise(node.value):
            if _split_by_comma(value, key) and empty.value == "":
                _refuse(key, f"a comma ends the value in {value.value},{key.value}. Write a point")
        return super().construct_mapping(node, deep)

    def construct_sequence(self, node: yaml.SequenceNode, deep: bool = False) -> list[Any]:
        pairs = list(pairwise(node.value)) if node.flow_style else []
        spaced = any(b.start_mark.index > a.end_mark.index + 1 for a, b in pairs)
        for first, second in pairs:
            if _split_by_comma(first, second) and (spaced or not second.value.isdigit()):
                warnings.warn(
                    f"{self.name}, line {first.start_mark.line + 1}: {first.value},{second.value} "
                    f"is read as two values, {first.value} and {second.value}. For one number, "
                    "write a decimal point; for two, put a space after the comma.",
                    stacklevel=1,
                )
        return super().construct_sequence(node, deep)

    def construct_number(self, node: yaml.ScalarNode) -> Any:
        text = node.value
        if re.fullmatch(r"-?(0|[1-9]\d{0,30})", text):
            return int(text)
        try:
            return Written(text)
        except ValueError:  # .nan and .inf; 1:30 and 0x10 stay text
            return self.construct_yaml_float(node) if text.lstrip("+-")[0] == "." else text


_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"), "-+0123456789."
)
_Loader.add_constructor("tag:yaml.org,2002:int", _Loader.construct_number)
_Loader.add_constructor("tag:yaml.org,2002:float", _Loader.construct_number)
_Loader.add_constructor("tag:yaml.org,2002:timestamp", _Loader.construct_yaml_str)  # type: ignore[type-var]


def _expanded_size(node: yaml.Node, sizes: dict[yaml.Node, float]) -> float:
    """How many values a node holds once its aliases are written out; endless if it holds itself."""
    if node not in sizes:
        sizes[node] = float("inf")
        inner = [] if isinstance(node, yaml.ScalarNode) else node.value
        if isinstance(node, yaml.MappingNode):
            inner = [part for pair in inner for part in pair]
        sizes[node] = 1 + sum(_expanded_size(part, sizes) for part in inner)
    return sizes[node]


def _split_by_comma(first: yaml.Node, second: yaml.Node) -> bool:
    """Whether two neighbours look like the halves of a number with a decimal comma."""
    return (
        isinstance(first.value, str)
        and isinstance(second.value, str)
        and second.start_mark.index == first.end_mark.index + 1
        and bool(re.search(r"(^|\s)-?\d+,\d+(?![\d.])", f"{first.value},{second.value}"))
    )


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if key in mapping:
            raise ValueError(f"'{key}' is given twice")
        mapping[key] = value
    return mapping


def _parse_yaml(text: str, path: Path) -> Any:
    if len(text) > MAX_YAML_CHARACTERS:
        raise ValueError(f"YAML is limited to {MAX_YAML_CHARACTERS:,} characters, unlike JSON")
    # As pasted from a page, and with tabs wherever they cannot be taken for indentation.
    text = re.sub(r"(?<=\S)[ \t]*\t[ \t]*", " ", text.replace("\xa0", " "))
    loader = _Loader(re.sub(r"(?m)^[ \t]+(?=\r?$|#)", "", text))
    loader.name = str(path)
    return loader.get_single_data()


def read_mapping(path: Path) -> dict[str, Any]:
    """The keys and values of a JSON file (by its ending) or a YAML file."""
    text = read_text(path)
    try:
        if path.suffix.lower() == ".json":
            content = json.loads(text, object_pairs_hook=_without_repeats)
        else:
            content = _parse_yaml(text, path)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: {error.msg}. Correct the JSON.") from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        cure = "Use spaces, not tabs" if r"'\t'" in str(error.problem) else "Correct the YAML"
        if "escape" in str(error.problem):
            cure = "Write a path with / or without double quotes"
        if error.context == "while scanning a block scalar":  # a value that begins with >
            raise InputError(
                f"{path}{line}: YAML cannot read a value that begins with > or |. Put it in "
                "quotation marks, or write a limit as {min: 12.9 Ah}."
            ) from None
        raise InputError(f"{path}{line}: {error.problem}. {cure}.") from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"{path}: {str(error).splitlines()[0]}. Correct the file.") from None
    if not isinstance(content, dict):
        raise InputError(f"{path}: holds no settings. Write them as `key: value`.")
    return content


def read_value(text: str, source: str) -> Any:
    """One value in YAML, as typed on a command line."""
    try:
        return _parse_yaml(text, Path(source))
    except (yaml.YAMLError, ValueError, RecursionError):
        raise InputError(f"{source}: the value is not YAML. Write it as 3 or [1C, 2C].") from None


def nested(content: Mapping[str, Any], source: object) -> dict[str, Any]:
    """The settings with each key such as `fit.order` moved into its section."""
    sections = {key: value for key, value in content.items() if "." not in str(key)}
    for key in (key for key in content if key not in sections):
        section, _, inner = str(key).partition(".")
        present = sections.get(section) or {}
        if not isinstance(present, Mapping) or inner in present:
            raise InputError(f"{source}: '{key}' is given twice. Keep one.")
        sections[section] = {**present, inner: content[key]}
    return sections


def merged(base: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """One set of settings laid over another, section by section."""
    result = dict(base)
    for key, value in overrides.items():
        both = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        result[key] = merged(base[key], value) if both else value
    return result
