"""The `cellchaos` command."""

import argparse
import io
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from cellchaos.errors import CellchaosError


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for µ and Ω in an ASCII terminal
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
    _add_cell_arguments(discharge, "rows to print (default: 50)")
    discharge.add_argument("--rate", default="1", help="as 0.25, 0.25C or C/4 (default: 1)")

    simulate = commands.add_parser("simulate", help="put one cell through steps, and print CSV")
    simulate.set_defaults(run=_simulate)
    _add_cell_arguments(simulate, "rows to print for each step (default: 50)")
    simulate.add_argument("steps", metavar="STEP", nargs="+", help="as 'Charge at 1C until 4.2 V'")
    simulate.add_argument("--state-of-charge", metavar="S", help="0 to 1 (default: the file's)")
    simulate.add_argument("--temperature", metavar="T", help="in kelvin, or as in '10 °C'")
    simulate.add_argument("--heat-transfer", metavar="H", help="W/(m² K) (default: isothermal)")

    for name, run, meaning in (
        ("check", _check, "show the study in this folder as it is understood, and run nothing"),
        ("clean", _clean, "remove the simulations that the present settings do not use"),
    ):
        command = commands.add_parser(name, help=meaning)
        command.set_defaults(run=run)
        for flag, value in (("--configfile", "FILE"), ("--config", "KEY=VALUE")):
            command.add_argument(
                flag, nargs="+", action="extend", default=[], metavar=value, help="as for snakemake"
            )

    init = commands.add_parser("init", help="write a folder with a study of your own")
    init.set_defaults(run=_init)
    init.add_argument("folder", metavar="FOLDER", type=Path)
    init.add_argument("--cell", metavar="FILE", type=Path, help="your cell (default: the paper's)")
    return parser


def _add_cell_arguments(command: argparse.ArgumentParser, points: str) -> None:
    command.add_argument("cell", metavar="CELL", help="a cellchaos YAML file or a BPX file")
    command.add_argument("--points", type=int, default=50, help=points)
    for flag, meaning in (
        ("--set", "replace a parameter of the cell, as in anode.porosity=0.5"),
        ("--solver", "replace a solver setting, as in cells=120"),
    ):
        command.add_argument(flag, action="append", default=[], metavar="NAME=VALUE", help=meaning)


# Each command imports what it needs: numba and pandas would slow the others.
def _discharge(options: argparse.Namespace) -> None:
    from cellchaos.cli.one_cell import print_discharge

    print_discharge(options)


def _simulate(options: argparse.Namespace) -> None:
    from cellchaos.cli.one_cell import print_run

    print_run(options)


def _check(options: argparse.Namespace) -> None:
    from cellchaos.cli.study_folder import describe, study_here

    print(describe(study_here(options.configfile, options.config)))


def _clean(options: argparse.Namespace) -> None:
    from cellchaos.cli.study_folder import clean, study_here

    clean(study_here(options.configfile, options.config))


def _init(options: argparse.Namespace) -> None:
    from cellchaos.cli.starter import write_study

    print(write_study(options.folder, options.cell))
