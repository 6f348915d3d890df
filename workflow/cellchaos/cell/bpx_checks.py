"""Deciding whether a BPX file is valid, safe to read, and within what the model covers."""

import warnings
from typing import Any

import bpx
from pydantic import ValidationError

from cellchaos.cell import expressions
from cellchaos.cell.curves import as_curve
from cellchaos.errors import InputError, excerpt
from cellchaos.sheets.documents import merged

ELECTRODES = ("Negative electrode", "Positive electrode")
STATE_OF_CHARGE = "Initial state-of-charge"
_MAX_NESTING = 10
_ANY_CURVE = {"x": [0, 1], "y": [0, 0]}  # a table is valid exactly where an expression is
_MOVED_TO_STATE = {
    "Cell": ("Ambient temperature [K]", "Initial temperature [K]"),
    "Electrolyte": ("Initial concentration [mol.m-3]",),
}


def checked_bpx(content: dict[str, Any]) -> dict[str, Any]:
    """The file in the layout of BPX 1.x, or an InputError that names the field."""
    for section in ("Header", "Parameterisation"):
        if not isinstance(content.get(section), dict):
            raise InputError(f"the section '{section}' is missing. Add it.")
    defused = {"Parameterisation": _defused(content["Parameterisation"], ())}
    try:
        _refuse_unmodelled(content)
        harmless = _in_layout_1(content | defused)
        content = _in_layout_1(content)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about a version that is written as a number
            bpx.parse_bpx_obj(harmless)
    except InputError:
        raise
    except ValidationError as error:
        problem = error.errors()[0]
        field = " / ".join(str(part) for part in problem["loc"]) or "BPX"
        raise InputError(f"{field}: {problem['msg']}. Correct it to follow BPX.") from None
    except (ValueError, TypeError, AttributeError, KeyError) as error:
        raise InputError(f"not valid BPX ({error}). Check its sections.") from None
    return content


def _in_layout_1(content: dict[str, Any]) -> dict[str, Any]:
    legacy = bpx.is_legacy_bpx(content)
    if int(str(content["Header"]["BPX"]).split(".")[0]) > 1:
        raise InputError("Header / BPX: only versions 0.x and 1.x are read. Export it as 1.x.")
    if legacy:
        # The conversion makes up a State, and would drop the one that the file has.
        converted = bpx.convert_v0_to_v1(content)
        # PyBaMM would take its state of charge of 1 for the upper cut-off, and not for the limits.
        converted["State"]["Initial conditions"].pop(STATE_OF_CHARGE, None)
        return merged(converted, {"State": _state(content)})
    for section, fields in _MOVED_TO_STATE.items():
        for field in sorted(content["Parameterisation"][section].keys() & fields):
            raise InputError(
                f"{section} / {field} belongs to the layout of BPX 0.x, but the header says "
                f'{content["Header"]["BPX"]}. Set Header / BPX to "0.5.0".'
            )
    return content


def _state(content: dict[str, Any]) -> dict[str, Any]:
    """What a 0.x file gives under State. Its temperature, if it has only one, is the ambient."""
    sections = (content.get("State") or {}).items()
    state = {name: {k: v for k, v in (s or {}).items() if v is not None} for name, s in sections}
    initial = state.get("Initial conditions", {}).get("Initial temperature [K]")
    if initial and "Ambient temperature [K]" not in content["Parameterisation"]["Cell"]:
        state.setdefault("Thermal environment", {}).setdefault("Ambient temperature [K]", initial)
    return {name: section for name, section in state.items() if section}


def _defused(value: Any, location: tuple[str, ...]) -> Any:
    """A copy with each expression checked, then replaced: the `bpx` validator would run them."""
    if len(location) > _MAX_NESTING:
        raise InputError(f"{location[0]} is nested too deeply. Flatten it.")
    is_table = isinstance(value, dict) and value.keys() == {"x", "y"}
    if isinstance(value, dict) and not is_table:
        return {key: _defused(inner, (*location, str(key))) for key, inner in value.items()}
    if not (is_table or isinstance(value, str)) or location[-1] == "description":
        return value
    if location[0] != "User-defined":  # the few that are used are checked then
        try:
            as_curve(value) if is_table else expressions.checked(value)
        except ValueError as error:
            raise InputError(f"{' / '.join(location)}: {error}") from None
    return _ANY_CURVE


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
    for field, loss in ((content.get("State") or {}).get("Degradation") or {}).items():
        if any(loss.values()) if isinstance(loss, dict) else loss:
            raise InputError(
                f"State / Degradation / {field} is {excerpt(loss)}: degradation is not modelled. "
                "Remove the section, and give the aged cell's own parameters."
            )
