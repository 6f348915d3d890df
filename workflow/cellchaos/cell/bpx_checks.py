"""Deciding whether a BPX file is valid, safe to read, and within what the model covers."""

import re
import warnings
from collections.abc import Iterator
from typing import Any

import bpx
from pydantic import ValidationError

from cellchaos.cell import expressions
from cellchaos.errors import InputError, excerpt

ELECTRODES = ("Negative electrode", "Positive electrode")
_HYSTERESIS = re.compile("hysteresis|lithiation", re.IGNORECASE)
_MAX_NESTING = 10


def checked_bpx(content: dict[str, Any]) -> dict[str, Any]:
    """The file in the layout of BPX 1.x, or an InputError that names the field."""
    for section in ("Header", "Parameterisation"):
        if not isinstance(content.get(section), dict):
            raise InputError(f"the section '{section}' is missing. Add it.")
    harmless = content | {"Parameterisation": _defused(content["Parameterisation"], ())}
    try:
        _refuse_unmodelled(content)
        legacy = bpx.is_legacy_bpx(content)
        if int(str(content["Header"]["BPX"]).split(".")[0]) > 1:
            raise InputError("Header / BPX: only versions 0.x and 1.x are read. Export it as 1.x.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about the conversion from 0.x, which is intended
            bpx.parse_bpx_obj(harmless)
    except InputError:
        raise
    except ValidationError as error:
        problem = error.errors()[0]
        field = " / ".join(str(part) for part in problem["loc"]) or "BPX"
        raise InputError(f"{field}: {problem['msg']}. Correct it to follow BPX.") from None
    except (ValueError, TypeError, AttributeError, KeyError) as error:
        raise InputError(f"not valid BPX ({error}). Check its sections.") from None
    return bpx.convert_v0_to_v1(content) if legacy else content


def _defused(value: Any, location: tuple[str, ...]) -> Any:
    """A copy with each expression checked, then replaced: the `bpx` validator would run them."""
    if len(location) > _MAX_NESTING:
        raise InputError(f"{location[0]} is nested too deeply. Flatten it.")
    if isinstance(value, dict):
        return {key: _defused(inner, (*location, str(key))) for key, inner in value.items()}
    if not isinstance(value, str) or location[-1] == "description":
        return value
    try:
        expressions.checked(value)
    except ValueError as error:
        raise InputError(f"{' / '.join(location)}: {error}") from None
    return {"x": [0, 1], "y": [0, 0]}  # a table is valid exactly where an expression is


def _refuse_unmodelled(content: dict[str, Any]) -> None:
    parameters = content["Parameterisation"]
    if content["Header"].get("Model") == "SPM":
        raise InputError(
            "Header / Model: an SPM (single particle model) file has no electrolyte, separator or "
            "porosities. Give a DFN parameter set."
        )
    for section in ("Cell", "Electrolyte", *ELECTRODES, "Separator"):
        if not isinstance(parameters.get(section), dict):
            raise InputError(f"the section '{section}' is missing. Give a full DFN parameter set.")
    for electrode in ELECTRODES:
        if "Particle" in parameters[electrode]:
            raise InputError(
                f"{electrode} / Particle: blended electrodes are not modelled. "
                "Give one active material per electrode."
            )
    for field in _fields(parameters):
        if _HYSTERESIS.search(field):
            raise InputError(
                f"{field}: OCP hysteresis is not modelled. "
                "Put the discharge branch in 'OCP [V]' and remove the hysteresis fields."
            )
    for field, loss in ((content.get("State") or {}).get("Degradation") or {}).items():
        if loss != 0:
            raise InputError(
                f"State / Degradation / {field} is {excerpt(loss)}: degradation is not modelled. "
                "Remove the section, and give the aged cell's own parameters."
            )


def _fields(section: dict[str, Any]) -> Iterator[str]:
    for key, value in section.items():
        yield str(key)
        if isinstance(value, dict):
            yield from (f"{key} / {inner}" for inner in _fields(value))
