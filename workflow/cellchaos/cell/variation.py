"""A cell's parameters by name, and the cell with some of them changed.

Values may be arrays, which gives a batch of cells. Nothing here checks that a cell is possible.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import Any

from cellchaos.cell.parts import Blend, Coating, Material
from cellchaos.cell.stack import ELECTRODES, PARTS, AnyStack, Stack
from cellchaos.errors import InputError, excerpt, suggest

LINE_FIELDS = ("loading", "calendered_thickness")

_CURVE_ENDINGS = ("ocp", "diffusivity", "conductivity", "coefficient", "thermodynamic_factor")
_NOT_INPUTS = {
    *("area", "upper_voltage", "thermal", "ocp_range", "window", "open_efficiency"),
    *("excess_volume", "ingredients", "name", "share", "calibration", "origin", *PARTS),
}


@lru_cache(maxsize=32)
def parameters(cell: Stack) -> Mapping[str, Any]:
    named = _named("", cell)
    for name in PARTS:
        part = getattr(cell, name)
        named |= _named(f"{name}.", part)
        if isinstance(part, Blend):
            named |= _named(f"{name}.", {key: _mean(part, key) for key in Material.model_fields})
            for ingredient in part.ingredients:
                named |= _named(f"{name}.{ingredient.name}.", ingredient)
    return named


def _named(prefix: str, fields: Any) -> dict[str, Any]:
    given = {key: value for key, value in dict(fields).items() if value is not None}
    if "hysteresis_decay" not in given:
        given.pop("initial_hysteresis", None)
    return {prefix + key: value for key, value in given.items() if key not in _NOT_INPUTS}


def _mean(blend: Blend, field: str) -> Any:
    """What a name without a material stands for: the mean by volume, or else the first curve."""
    values = [getattr(part, field) for part in blend.ingredients]
    if any(value is None for value in values):
        return None
    others = [value for value in values if not isinstance(value, float)]
    if others:
        return others[0]
    shares = [part.share for part in blend.ingredients]
    return values[0] + sum(s * (v - values[0]) for s, v in zip(shares, values, strict=True))


@lru_cache(maxsize=32)
def variables(cell: Stack) -> Mapping[str, Any]:
    """The parameters, and the production line's own quantities."""
    line = {f"{side}.loading": 1.0 for side in ELECTRODES}
    line |= {f"{side}.calendered_thickness": getattr(cell, side).thickness for side in ELECTRODES}
    return {**parameters(cell), **line}


def as_numbers(values: Mapping[str, Any]) -> dict[str, Any]:
    """A caller's values, fit to calculate with. Only a curve may be something else."""
    numbers = dict(values)
    for name, value in numbers.items():
        try:
            numbers[name] = value if isinstance(value, bool) else float(value)
        except (TypeError, ValueError):
            if not str(name).endswith(_CURVE_ENDINGS):
                raise InputError(f"{name} is {excerpt(value)}, but should be a number.") from None
    return numbers


def refuse_contradictions(names: Collection[str]) -> None:
    for side in ELECTRODES:
        line = [name for name in (f"{side}.{f}" for f in LINE_FIELDS) if name in names]
        direct = [name for name in (f"{side}.porosity", f"{side}.thickness") if name in names]
        if line and direct:
            raise InputError(
                f"{line[0]} and {direct[0]} contradict each other: porosity and thickness follow "
                f"from loading and calendered_thickness. Remove {direct[0]}, or {line[0]}."
            )


def varied(cell: AnyStack, values: Mapping[str, Any]) -> AnyStack:
    known = variables(cell)
    changes: dict[str, dict[str, Any]] = defaultdict(dict)
    for name, value in values.items():
        if name == "formation_loss":
            raise InputError("formation_loss acts only on a cell as built. Set `start: as_built`.")
        if name not in known:
            raise InputError(f"the cell has no parameter '{name}'. {suggest(name, known)}")
        part, field = name.split(".", 1) if "." in name else ("", name)
        changes[part][field] = value
    refuse_contradictions(values)
    update = changes.pop("", {})
    for name, fields in changes.items():
        line = {field: fields.pop(field) for field in LINE_FIELDS if field in fields}
        changed = getattr(cell, name)
        if isinstance(changed, Blend):
            changed, fields = _blended(changed, fields)
        changed = changed.model_copy(update=fields)
        update[name] = _coated(name, changed, **line) if line else changed
    return cell.model_copy(update=update)


def _blended(blend: Blend, fields: dict[str, Any]) -> tuple[Blend, dict[str, Any]]:
    """The blend with its materials changed, and the fields that are left for the layer itself."""
    changes = []
    for part in blend.ingredients:
        names = {field: f"{part.name}.{field}" for field in Material.model_fields}
        own = {field: fields.pop(name) for field, name in names.items() if name in fields}
        for field in fields.keys() & Material.model_fields.keys():
            mean = _mean(blend, field)
            present = own.get(field, getattr(part, field))
            scales = mean and isinstance(mean, float) and not isinstance(fields[field], str | dict)
            own[field] = fields[field] * (present / mean) if scales else fields[field]
        changes.append(own)
    rest = {field: value for field, value in fields.items() if field not in Material.model_fields}
    return blend.with_materials(changes), rest


def _coated(
    side: str, coating: Coating, loading: Any = 1.0, calendered_thickness: Any = None
) -> Coating:
    """1 − ε = (1 − ε₀) · loading · L₀ / L, and the filler scales with the active material."""
    thickness = coating.thickness if calendered_thickness is None else calendered_thickness
    for name, value in (("loading", loading), ("calendered_thickness", thickness)):
        if isinstance(value, float) and not value > 0:
            raise InputError(f"{side}.{name} is {value:g}, but should be positive.")
    packing = loading * (coating.thickness / thickness)
    porosity = coating.porosity - (1 - coating.porosity) * (packing - 1)
    if isinstance(porosity, float) and porosity <= 0:
        raise InputError(
            f"a loading of {loading:g} times the nominal one leaves no pores in {thickness:g} m "
            f"of {side}. Lower {side}.loading, or raise {side}.calendered_thickness."
        )
    return coating.model_copy(
        update={
            "thickness": thickness,
            "porosity": porosity,
            "filler_fraction": coating.filler_fraction * packing,
            "excess_volume": coating.excess_volume * packing,
        }
    )
