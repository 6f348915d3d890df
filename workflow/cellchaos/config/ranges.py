"""Making sure that the values which a study may draw give possible cells."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from cellchaos.cell.names import si_unit
from cellchaos.config.adjustments import Adjustments
from cellchaos.config.input_rows import Row
from cellchaos.config.production import Production
from cellchaos.errors import InputError, warn
from cellchaos.uq.distributions import Distribution

_FAR_OFF = 500  # times the cell's value: surely a forgotten unit


def check_range(
    row: Row,
    name: str,
    span: tuple[float, float],
    distribution: Distribution,
    production: Production,
) -> None:
    """Refuse a range that holds an impossible cell; warn of one that excludes the nominal cell."""
    value = production.values[name]
    low, high = span
    apart = f"{low:g} to {high:g}, but the cell has {value:g} {si_unit(name, production.nominal)}"
    apart = apart.rstrip()
    if value > 0 and high > 0 and (low > _FAR_OFF * value or high < value / _FAR_OFF):
        row.refuse(f"the range is {apart}. Give the row's unit, or change the cell's value.")
    for end in span:
        try:
            production.checked({name: end})
        except InputError as error:
            is_open = distribution.family != "measured" and end not in (
                distribution.low,
                distribution.high,
            )
            cure = "Narrow it, or use truncated_normal" if is_open else "Narrow the range"
            row.refuse(f"the range allows an impossible cell: {error} {cure}, and check its unit.")
    if not low <= value <= high:
        warn(f"The range of {name} is {apart}. The nominal curves lie outside the samples.")


def check_moves(
    row: Row,
    name: str,
    distribution: Distribution,
    adjustments: Adjustments,
    production: Production,
) -> None:
    for move in filter(None, (-adjustments.may_lower, adjustments.may_raise)):
        try:
            production.checked({name: distribution.moments()[0] + move})
        except InputError as error:
            row.refuse(f"may_move allows an impossible cell: {error} Narrow it, or add its unit.")


def with_possible_tails(
    name: str, distribution: Distribution, production: Production
) -> Distribution:
    """Measurements are all of possible cells, but the tails beyond them need not be."""
    if distribution.family != "measured":
        return distribution
    bounds = production.possible_range(
        name, distribution.mean, distribution.table[0], distribution.table[-1]
    )
    return replace(
        distribution, table=tuple(np.clip(distribution.table, bounds[0], bounds[1]).tolist())
    )


def check_corners(
    path: Path, spans: Mapping[str, tuple[float, float]], production: Production
) -> None:
    """Ranges that are possible one by one can still clash, as porosity and filler do."""
    lightest = {}
    heaviest = {}
    for name, (low, high) in spans.items():
        is_pressed = "calendered" in name  # a heavy coating is at its densest when pressed thin
        lightest[name] = high if is_pressed else low
        heaviest[name] = low if is_pressed else high
    for corner in (lightest, heaviest):
        try:
            production.checked(corner)
        except InputError as error:
            raise InputError(
                f"{path}: together the ranges allow an impossible cell: {error} Narrow them."
            ) from None
