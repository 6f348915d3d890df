"""`cellchaos discharge` and `cellchaos simulate`."""

import sys
from argparse import Namespace
from collections.abc import Sequence

from cellchaos.cell.files import load_cell
from cellchaos.cell.parameters import Cell
from cellchaos.errors import InputError, excerpt
from cellchaos.p2d.settings import SolverSettings
from cellchaos.p2d.solver import run_cell, solve
from cellchaos.protocol.metrics import unit_of
from cellchaos.protocol.procedure import Procedure
from cellchaos.protocol.rates import parse_rate
from cellchaos.sheets.models import validate

_CSV = {"index": False, "float_format": "%.12g"}


def print_discharge(options: Namespace) -> None:
    rate, (cell, settings) = parse_rate(options.rate), _cell_and_settings(options)
    solve(cell, rate, settings).to_frame(options.points).to_csv(sys.stdout, **_CSV)


def print_run(options: Namespace) -> None:
    """The table goes to the standard output, and the endings and metrics beside it."""
    asked = {key: getattr(options, key) for key in Procedure.model_fields}
    procedure, (cell, settings) = (
        validate(Procedure, asked, "simulate"),
        _cell_and_settings(options),
    )
    run = run_cell(cell, procedure, settings)
    run.to_frame(options.points).to_csv(sys.stdout, **_CSV)
    lines = [
        f"{s.text}: ended by {end}" for s, end in zip(procedure.steps, run.endings, strict=True)
    ]
    has_area = cell.area is not None
    lines += [
        f"{name}: {value:.6g} {unit_of(name, has_area)}" for name, value in run.metrics.items()
    ]
    print(*lines, *(f"Warning: {remark}" for remark in run.remarks), sep="\n", file=sys.stderr)


def _cell_and_settings(options: Namespace) -> tuple[Cell, SolverSettings]:
    settings = validate(SolverSettings, _assignments("--solver", options.solver), "--solver")
    cell, values = load_cell(options.cell), _assignments("--set", options.set)
    try:
        return cell.with_values(values), settings
    except InputError as error:
        raise InputError(f"--set: {error}") from None


def _assignments(flag: str, texts: Sequence[str]) -> dict[str, float]:
    values = {}
    for text in texts:
        name, _, value = text.partition("=")
        try:
            values[name.strip()] = float(value)
        except ValueError:
            raise InputError(f"{flag} {excerpt(text)}: write it as NAME=NUMBER.") from None
    return values
