"""The table in config/README.md has every key that a cell's file may hold, and no other."""

import re
from collections.abc import Iterator
from typing import Any, get_args

from pydantic import BaseModel
from support import REPOSITORY

from cellchaos.cell.parameters import Cell

NOT_IN_A_FILE = {"origin"}
# The table gives these once, for all the keys that take them.
ENDINGS = {"_factor": "<curve>_factor", "_activation_energy": "<key>_activation_energy"}


def models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in get_args(annotation):
        yield from models_in(inner)


def keys_of(model: type[BaseModel], section: str = "") -> Iterator[str]:
    for name, field in model.model_fields.items():
        inner = list(models_in(field.annotation))
        for each in inner:
            yield from keys_of(each, f"{section}{name}.")
        general = [text for ending, text in ENDINGS.items() if name.endswith(ending)]
        if name == "thermodynamic_factor":  # a curve, for all its ending
            general = []
        if not inner or name == "ingredients":
            yield general[0] if general else section + name


def documented_keys() -> Iterator[str]:
    text = (REPOSITORY / "config/README.md").read_text("utf-8").partition("## The cell")[2]
    sections = [""]
    for first_column in re.findall(r"^\| (.*?) \|", text, re.MULTILINE):
        names = re.findall(r"`(.*?)`", first_column)
        if first_column.startswith("**"):
            sections = names or [""]
        else:
            yield from (section + name for section in sections for name in names)


def test_every_key_of_a_cell_is_documented_under_its_section():
    assert set(documented_keys()) == set(keys_of(Cell)) - NOT_IN_A_FILE
