"""`cellchaos discharge` and `cellchaos simulate`."""

import sys
from argparse import Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING

from cellchaos.cell.files import load_cell
from cellchaos.cell.parameters import Cell
from cellchaos.errors import InputError, excerpt
from cellchaos.p2d.settings import SolverSettings
from cellchaos.p2d.solver import run_cell, solve
from cellchaos.protocol.procedure import Procedure
from cellchaos.protocol.rates import parse_rate
from cellchaos.protocol.step_plausibility import metric_warnings
from cellchaos.sheets.models import validate

if TYPE_CHECKING:
    import pandas as pd

_UNITS_OF_A_DISCHARGE = "time in s, voltage in V, concentrations in mol/m³"
_UNITS_OF_A_RUN = (
    "time in s, voltage and anode_potential in V, current in A{per} (positive in discharge), "
    "charge in Ah{per}, energy in Wh{per}, temperature in K"
)


def print_discharge(options: Namespace) -> None:
    rate = parse_rate(options.rate)
    cell, settings = _cell_and_settings(options)
    _print_table(solve(cell, rate, settings).to_frame(options.points), _UNITS_OF_A_DISCHARGE)


def _print_table(table: "pd.DataFrame", units: str) -> None:
    """A person at a terminal is told the units. A program gets the CSV alone."""
    table.to_csv(sys.stdout, index=False, float_format="%.12g")
    if sys.stdout.isatty():
        print(f"Units: {units}.", file=sys.stderr)


def print_run(options: Namespace) -> None:
    """The table goes to the standard output, and the endings and metrics beside it."""
    asked = {key: getattr(options, key) for key in Procedure.model_fields}
    procedure = validate(Procedure, asked, "simulate")
    cell, settings = _cell_and_settings(options)
    run = run_cell(cell, procedure, settings)
    units = _UNITS_OF_A_RUN.format(per="" if cell.area else "/m²")
    _print_table(run.to_frame(options.points), units)
    warnings = (f"Warning: {remark}" for remark in (*run.remarks, *metric_warnings(run)))
    print(run, *warnings, sep="\n", file=sys.stderr)


def _cell_and_settings(options: Namespace) -> tuple[Cell, SolverSettings]:
    settings = validate(SolverSettings, _assignments("--solver", options.solver), "--solver")
    cell = load_cell(options.cell)
    values = _assignments("--set", options.set)
    try:
        return cell.with_values(values), settings
    except InputError as error:
        raise InputError(f"--set: {error}") from None


def _assignments(flag: str, texts: Sequence[str]) -> dict[str, float]:
    values = {}
    for text in texts:
        name, _, value = text.rpartition("=")  # a material's name may hold one too
        try:
            values[name.strip()] = float(value)
        except ValueError:
            raise InputError(f"{flag} {excerpt(text)}: write it as NAME=NUMBER.") from None
    return values
