"""The names of inputs, as cellchaos, PyBaMM and BPX write them, and the SI unit of each."""

import re
from collections.abc import Collection

from cellchaos.cell.stack import PARTS, Stack
from cellchaos.errors import suggest
from cellchaos.sheets.text import plain

_BY_ENDING = {
    ("thickness", "radius"): "m",
    ("diffusivity",): "m²/s",
    ("conductivity",): "S/m",
    ("concentration",): "mol/m³",
    ("current_density",): "A/m²",
    ("voltage", "ocp"): "V",
    ("entropic_coefficient",): "V/K",
    ("energy",): "J/mol",
    ("temperature",): "K",
}
_SAME = {
    r"(bruggeman.*) electrode$": r"solid \1",
    r"(bruggeman.*) electrolyte$": r"\1",
    r"neg(ative)?": "anode",
    r"pos(itive)?": "cathode",
    r"maximum": "max",
    r"open circuit (potential|voltage)": "ocp",
    r"(ocp )?entropic change": "entropic",
    r"lower voltage cut ?off|cut off voltage": "cutoff voltage",
    r"(ambient|initial) temperature": "temperature",
    r"coat(ing)? weight|(mass|areal) loading": "loading",
    r"diffusion coefficient": "diffusivity",
    r"electrode|particle|coefficient|exponent|cation|reaction|in|of|the": "",
}


def si_unit(name: str, cell: Stack) -> str:
    if name.endswith("rate_constant"):
        material, _ = getattr(cell, name.split(".")[0]).materials[0]
        return "mol/(m² s)" if material.rate_reference_concentration else "m^2.5/(mol^0.5 s)"
    if name == "contact_resistance":
        return "Ω" if cell.area else "Ω m²"
    return next((unit for endings, unit in _BY_ENDING.items() if name.endswith(endings)), "")


def resolve(text: str, known: Collection[str]) -> str:
    """The known name that a text means, or a ValueError that suggests one of the same part."""
    if plain(text) in known:
        return plain(text)
    words = _words(text)
    readings = [words]
    if "transference" in words:  # only the electrolyte has one
        readings.append([*words, "electrolyte"])
    for reading in readings:
        meant = [name for name in known if sorted(_words(name)) == sorted(reading)]
        if len(meant) == 1:
            return meant[0]
    part = next((word for word in words if word in PARTS), "")
    rest = "_".join(word for word in words if word != part)
    raise ValueError(f"unknown input name. {suggest(f'{part}.{rest}'.lstrip('.'), known)}")


def _words(text: str) -> list[str]:
    words = " ".join(re.findall(r"[^\W_]+", plain(text)))
    for pattern, same in _SAME.items():
        words = re.sub(rf"\b(?:{pattern})\b", same, words)
    return words.split()
