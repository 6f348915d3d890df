"""A study's settings in words, as they were understood."""

import math
from collections.abc import Iterator
from typing import Any

from cellchaos.cell.charge import RestVoltage
from cellchaos.cell.curves import Curve, Points, value_at
from cellchaos.cell.parameters import Cell
from cellchaos.cell.parts import Blend
from cellchaos.cell.stack import PARTS
from cellchaos.config.definition import Study
from cellchaos.config.inputs import Input
from cellchaos.constants import ZERO_CELSIUS
from cellchaos.fingerprint import digest, files_digest
from cellchaos.protocol.procedure import Procedure

TESTED_DIGEST = "end_of_line, digest of the table"
_LONGEST_CURVE = 40  # characters
# At which a longer curve is described.
_STOICHIOMETRIES = (0.1, 0.5, 0.9)
_CONCENTRATIONS = (500.0, 1000.0, 2000.0)  # mol/m³
_OTHER_KEYS = {
    *("area", "upper_voltage", "open_efficiency", "excess_volume"),
    *("ocp_range", "window", "share"),
}


def input_text(row: Input, with_adjustments: bool) -> str:
    parts = [row.distribution.family, row.range_text]
    if row.sample:
        parts.append(f"{row.sample.size:,} values")
    if row.is_guessed:
        parts.append("a guess")
    return ", ".join([*parts, *_adjustments(row)] if with_adjustments else parts)


def _adjustments(row: Input) -> Iterator[str]:
    adjustments = row.adjustments
    if math.isnan(adjustments.cost_to_halve):
        yield (
            "left alone by the plan"
            if not adjustments.may_lower + adjustments.may_raise
            else "never tightened"
        )
    else:
        yield f"{adjustments.cost_to_halve:g} to halve"
    if adjustments.may_widen > 1:
        yield f"may widen {adjustments.may_widen:g} times"
    if adjustments.may_lower or adjustments.may_raise:
        up = adjustments.may_raise / row.unit.scale
        down = adjustments.may_lower / row.unit.scale
        move = f"+{up:.3g}/-{down:.3g} {row.unit.name}".rstrip()
        yield f"may move {move} for {adjustments.cost_to_move:g}"


def conditions_text(test: Procedure) -> str:
    start = test.state_of_charge
    if start is None:
        conditions = ["the cell's state of charge"]
    elif isinstance(start, RestVoltage):
        conditions = [f"at rest at {start.volts:g} V"]
    else:
        conditions = [f"{100 * start:g}% charged"]
    if test.temperature is None:
        conditions.append("the cell's temperature")
    else:
        conditions.append(f"{test.temperature - ZERO_CELSIUS:.4g} °C")
    if test.heat_transfer is None:
        conditions.append("isothermal")
    else:
        conditions.append(f"cooled by {test.heat_transfer:g} W/(m² K)")
    return ", ".join(conditions)


def for_comparisons(study: Study) -> dict[str, Any]:
    """What a stored study must record for `cellchaos compare`, beside its config.

    Where words cannot hold all of a setting, a digest follows them in brackets. It alone tells
    whether two settings are the same, and is never shown. Every release that wrote `settings`
    is compared by them, so what is new belongs in `details`.
    """
    tests = {
        name: {
            "conditions": conditions_text(test),
            "prepare": [step.meaning for step in test.prepare],
            "steps": [step.meaning for step in test.steps],
        }
        for name, test in study.config.tests.items()
    }
    tested = study.config.end_of_line
    parameters = study.cell.parameters()
    settings = {
        "cell parameter": {name: _parameter_text(name, parameters[name]) for name in parameters},
        "calibration": study.cell.calibration.summary if study.cell.calibration else None,
        "input": {name: input_text(row, with_adjustments=True) for name, row in study.rows.items()},
        "test": tests,
        TESTED_DIGEST: files_digest([tested.file]) if tested else None,
    }
    details = {
        "cell parameter": dict(_other_keys(study.cell)),
        "measurements": {name: _measurements_text(row) for name, row in study.rows.items()},
        "correlation": {" and ".join(pair): f"{x:.3g}" for pair, x in study.correlations.items()},
    }
    units = {metric: spec.unit.name for metric, spec in study.specs.items()}
    return {"settings": settings, "details": details, "units": units, "currency": study.currency}


def _parameter_text(name: str, value: Curve) -> str:
    if isinstance(value, Points):
        kind = f"a table of {len(value.x):,} points"
        return f"{kind}: {_probed(name, value)} ({digest([value.x, value.y])})"
    if not isinstance(value, str):
        return f"{value:.6g}"
    if len(value) <= _LONGEST_CURVE:
        return value
    return f"an expression: {_probed(name, value)} ({digest(value)})"


def _probed(name: str, curve: Curve) -> str:
    places = _CONCENTRATIONS if name.startswith("electrolyte.") else _STOICHIOMETRIES
    return ", ".join(f"{value_at(curve, x):.4g} at {x:g}" for x in places)


def _other_keys(cell: Cell) -> Iterator[tuple[str, str]]:
    """Those that are no parameters, because no input can vary them."""
    sections: dict[str, Any] = {"": cell}
    for name in PARTS:
        part = getattr(cell, name)
        sections[f"{name}."] = part
        if isinstance(part, Blend):
            sections |= {f"{name}.{each.name}.": each for each in part.ingredients}
    values = {f"thermal.{key}": value for key, value in cell.thermal}
    for prefix, section in sections.items():
        values |= {prefix + key: value for key, value in section if key in _OTHER_KEYS}
    for name, value in values.items():
        if value is not None:
            ends = value if isinstance(value, tuple) else [value]
            yield name, " to ".join(f"{end:.6g}" for end in ends)


def _measurements_text(row: Input) -> str | None:
    sample = row.sample
    if sample is None:
        return None
    mean = f"{row.unit.from_si(sample.mean):.5g} {row.unit.name}".rstrip()
    std = f"{sample.std / row.unit.scale:.3g} {row.unit.name}".rstrip()
    identity = digest([sample.values.tolist(), sample.counts.tolist()])
    return f"{sample.size:,} values, mean {mean}, standard deviation {std} ({identity})"
