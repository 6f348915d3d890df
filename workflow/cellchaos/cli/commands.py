"""The `cellchaos` command."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from cellchaos.errors import CellchaosError, InputError, excerpt


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda text, *_: print(f"Warning: {text}", file=sys.stderr)
            options.run(options)
    except CellchaosError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 1
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="cellchaos",
        description="How much do lithium-ion cells vary? Studies run by snakemake.",
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    discharge = commands.add_parser("discharge", help="discharge one cell and print it as CSV")
    discharge.set_defaults(run=_discharge)
    discharge.add_argument("cell", metavar="CELL", help="a cellchaos YAML file or a BPX file")
    discharge.add_argument("--rate", default="1", help="as 0.25, 0.25C or C/4 (default: 1)")
    discharge.add_argument("--points", type=int, default=50, help="rows to print (default: 50)")
    for flag, meaning in (
        ("--set", "replace a parameter of the cell, as in anode.porosity=0.5"),
        ("--solver", "replace a solver setting, as in cells=120"),
    ):
        discharge.add_argument(
            flag, action="append", default=[], metavar="NAME=VALUE", help=meaning
        )

    init = commands.add_parser("init", help="write a folder with a study of your own")
    init.set_defaults(run=_init)
    init.add_argument("folder", metavar="FOLDER", type=Path)
    init.add_argument("--cell", metavar="FILE", type=Path, help="your cell (default: the paper's)")
    return parser


def _discharge(options: argparse.Namespace) -> None:
    from cellchaos.cell.files import load_cell
    from cellchaos.p2d.settings import SolverSettings
    from cellchaos.p2d.solver import solve
    from cellchaos.request.config import parse_rate
    from cellchaos.sheets.reading import validate

    rate = parse_rate(options.rate)
    settings = validate(SolverSettings, _assignments("--solver", options.solver), "--solver")
    cell, values = load_cell(options.cell), _assignments("--set", options.set)
    try:
        cell = cell.with_values(values)
    except InputError as error:
        raise InputError(f"--set: {error}") from None
    table = solve(cell, rate, settings).to_frame(options.points)
    table.to_csv(sys.stdout, index=False, float_format="%.12g")


def _assignments(flag: str, texts: Sequence[str]) -> dict[str, float]:
    values = {}
    for text in texts:
        name, _, value = text.partition("=")
        try:
            values[name.strip()] = float(value)
        except ValueError:
            raise InputError(f"{flag} {excerpt(text)}: write it as NAME=NUMBER.") from None
    return values


def _init(options: argparse.Namespace) -> None:
    from cellchaos.cli.starter import write_study

    print(write_study(options.folder, options.cell))
