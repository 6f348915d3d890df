"""A study's settings in words, as they were understood."""

import math
from collections.abc import Iterator
from typing import Any

from cellchaos.cell.charge import RestVoltage
from cellchaos.cell.curves import Curve, Points
from cellchaos.config.definition import Study
from cellchaos.config.inputs import Input
from cellchaos.constants import ZERO_CELSIUS
from cellchaos.errors import excerpt
from cellchaos.fingerprint import digest, files_digest
from cellchaos.protocol.procedure import Procedure

_LONGEST_CURVE = 40  # characters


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
    """What a stored study must record for `cellchaos compare`, beside its config."""
    tests = {
        name: {
            "conditions": conditions_text(test),
            "prepare": [step.meaning for step in test.prepare],
            "steps": [step.meaning for step in test.steps],
        }
        for name, test in study.config.tests.items()
    }
    tested = study.config.end_of_line
    settings = {
        "cell parameter": {name: _short(x) for name, x in study.cell.parameters().items()},
        "calibration": study.cell.calibration.summary if study.cell.calibration else None,
        "input": {name: input_text(row, with_adjustments=True) for name, row in study.rows.items()},
        "test": tests,
        "end_of_line, digest of the table": files_digest([tested.file]) if tested else None,
    }
    units = {metric: spec.unit.name for metric, spec in study.specs.items()}
    return {"settings": settings, "units": units, "currency": study.currency}


def _short(value: Curve) -> str:
    if isinstance(value, Points):
        return f"a table ({digest([value.x, value.y])})"
    if isinstance(value, str):
        return (
            value
            if len(value) <= _LONGEST_CURVE
            else f"{excerpt(value, _LONGEST_CURVE)} ({digest(value)})"
        )
    return f"{value:.6g}"
