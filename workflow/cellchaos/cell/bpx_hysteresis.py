"""Hysteresis in a BPX file: the standard's fields, and the User-defined ones of files before 1.0.

The older fields are moved to the standard's places, so that all else reads and writes only those.
"""

import copy
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from cellchaos.cell.curves import as_curve, as_written, midway
from cellchaos.errors import InputError, excerpt

Section = dict[str, Any]

LITHIATION = "OCP (lithiation) [V]"
DELITHIATION = "OCP (delithiation) [V]"
DECAY = "OCP hysteresis decay constant"
FIELDS = {"lithiation_ocp": LITHIATION, "delithiation_ocp": DELITHIATION, "hysteresis_decay": DECAY}
INITIAL_STATE = "Initial hysteresis state: {}"  # of an electrode, under State / Initial conditions
_OCP = "OCP [V]"
_SIDES = ("Negative", "Positive")
_PHASES = ("Primary", "Secondary")  # PyBaMM's names for the materials of a blend
# The branch then changes within 1% of the stoichiometry, much as if it followed the current's sign.
_SUDDEN_DECAY = 1000.0
_DECAY_PER_OLDER_RATE = 2.0  # About:Energy's law lacks the ½ of dh/dt = (γ / 2) (r − |r| h)
# The user's own fields that PyBaMM would take for a model of hysteresis.
_MEANS_HYSTERESIS = re.compile(
    r"hysteresis (decay rate|switching factor|state)"
    r"|\b(de)?lithiation\b.*\bOCP|OCP\b.*\b(de)?lithiation",
    re.IGNORECASE,
)


class _Particle(NamedTuple):
    side: str
    key: str | None  # in a blend
    prefix: str  # of its User-defined fields
    section: Section

    @property
    def electrode(self) -> str:
        return f"{self.side} electrode"

    @property
    def where(self) -> str:
        return f"{self.electrode} / {self.key}" if self.key else self.electrode


def with_standard_hysteresis(content: Section, remarks: list[str]) -> Section:
    """A valid file of layout 1.x, in which each material has all the standard's fields or none."""
    content = copy.deepcopy(content)
    own = content["Parameterisation"].get("User-defined") or {}
    for particle in _particles(content["Parameterisation"]):
        _move_branches(own, particle, remarks)
        _require_complete(particle)
        _check_state(content.get("State") or {}, particle, remarks)
    for field in filter(_MEANS_HYSTERESIS.search, own):
        raise InputError(
            f"User-defined / {field} is not read as hysteresis. Remove it, and give the electrode "
            f"'{LITHIATION}', '{DELITHIATION}' and '{DECAY}'."
        )
    return content


def initial_state(state: Section, electrode: str, key: str | None) -> Any:
    """What the file's State gives for one material, or None."""
    given = (state.get("Initial conditions") or {}).get(INITIAL_STATE.format(electrode))
    return given.get(key) if isinstance(given, dict) else given


def _particles(parameters: Section) -> Iterator[_Particle]:
    for side in _SIDES:
        section = parameters[f"{side} electrode"]
        blend = section.get("Particle")
        if not blend:
            yield _Particle(side, None, "", section)
            continue
        own = parameters.get("User-defined") or {}
        phases = dict(zip(blend, _PHASES, strict=False))
        for key, part in blend.items():
            is_named = any(field.startswith(f"{key}: {side}") for field in own)
            yield _Particle(side, key, f"{key if is_named else phases.get(key, key)}: ", part)


def _move_branches(own: Section, particle: _Particle, remarks: list[str]) -> None:
    names = [
        f"{particle.prefix}{particle.electrode} {way} OCP [V]"
        for way in ("lithiation", "delithiation")
    ]
    given = [name for name in names if name in own]
    if not given:
        return
    section = particle.section
    if any(section.get(field) is not None for field in FIELDS.values()):
        raise InputError(
            f"User-defined / {given[0]}: {particle.where} has a hysteresis of its own. Keep one."
        )
    for name in set(names) - set(given):
        raise InputError(
            f"User-defined / {given[0]}: hysteresis also needs '{name}'. Add it, or remove this."
        )
    branches = [_curve(name, own[name]) for name in names]
    section[LITHIATION], section[DELITHIATION] = map(own.pop, names)
    section[DECAY] = _older_decay(own, particle, remarks)
    if section[_OCP] == 0:  # a placeholder, since the standard demands the field
        section[_OCP] = as_written(midway(*branches))


def _curve(name: str, value: Any) -> Any:
    try:
        return as_curve(value)
    except ValueError as error:
        raise InputError(f"User-defined / {name}: {error}") from None


def _older_decay(own: Section, particle: _Particle, remarks: list[str]) -> float:
    name = f"{particle.prefix}{particle.side} particle hysteresis decay rate"
    switching = f"{particle.prefix}{particle.side} particle hysteresis switching factor"
    if own.get(switching) == 0:  # which leaves the one-state model
        del own[switching]
    if name not in own:
        remarks.append(
            f"{particle.where} has branches of its OCP but no decay rate, so it changes branch "
            f"almost at once (γ = {_SUDDEN_DECAY:g}). To change that, add User-defined / {name}."
        )
        return _SUDDEN_DECAY
    rate = own.pop(name)
    if not isinstance(rate, int | float) or rate < 0:
        raise InputError(f"User-defined / {name} is {excerpt(rate)}. Give a number of 0 or more.")
    decay = _DECAY_PER_OLDER_RATE * rate
    remarks.append(
        f"User-defined / {name} is taken as About:Energy defines it, so γ is twice that: "
        f"{decay:g}. If it is γ itself, halve it."
    )
    return decay


def _require_complete(particle: _Particle) -> None:
    section = particle.section
    missing = [f"'{field}'" for field in FIELDS.values() if section.get(field) is None]
    if 0 < len(missing) < len(FIELDS):
        raise InputError(
            f"{particle.where}: hysteresis also needs {' and '.join(missing)}. "
            "Add what is missing, or remove its other fields."
        )
    if not missing and section[DECAY] < 0:
        raise InputError(f"{particle.where} / {DECAY} is {section[DECAY]:g}. Give 0 or more.")


def _check_state(state: Section, particle: _Particle, remarks: list[str]) -> None:
    value = initial_state(state, particle.electrode, particle.key)
    field = INITIAL_STATE.format(particle.where)
    if particle.section.get(DECAY) is None:
        if value:
            remarks.append(f"{field} is not used, because that OCP has no branches.")
    elif value is not None and not -1 <= value <= 1:
        raise InputError(
            f"State / Initial conditions / {field} is {value:g}. Give a number from -1, on the "
            "lithiation branch, to 1, on the delithiation branch."
        )
