"""The `cellchaos` command."""

import argparse
import io
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cellchaos.errors import CellchaosError, InputError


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
    _add_cell_commands(commands)
    _add_study_commands(commands)
    return parser


def _add_cell_commands(commands: Any) -> None:
    discharge = commands.add_parser("discharge", help="discharge one cell and print it as CSV")
    discharge.set_defaults(run=_discharge)
    _add_cell_arguments(discharge, "rows to print (default: 50)")
    discharge.add_argument("--rate", default="1", help="as 0.25, 0.25C or C/4 (default: 1)")

    simulate = commands.add_parser("simulate", help="put one cell through steps, and print CSV")
    simulate.set_defaults(run=_simulate)
    _add_cell_arguments(simulate, "rows to print for each step (default: 50)")
    simulate.add_argument("steps", metavar="STEP", nargs="+", help="as 'Charge at 1C until 4.2 V'")
    simulate.add_argument(
        "--prepare", metavar="STEP", action="append", help="a step to run first, for no metric"
    )
    simulate.add_argument("--state-of-charge", metavar="S", help="0 to 1, or as in '4.0 V'")
    simulate.add_argument("--temperature", metavar="T", help="in kelvin, or as in '10 °C'")
    simulate.add_argument("--heat-transfer", metavar="H", help="W/(m² K) (default: isothermal)")

    calibrate = commands.add_parser("calibrate", help="fit a cell to a cycler's files")
    calibrate.set_defaults(run=_calibrate)
    calibrate.add_argument("cell", metavar="CELL", help="a cellchaos YAML file or a BPX file")
    calibrate.add_argument(
        "files", metavar="FILE", nargs="*", help="curves to fit (default: the cell's Validation)"
    )
    for flag, value, meaning in (
        ("--held-out", "FILE", "curves that only check the fit"),
        ("--vary", "NAME", "parameters to fit, in place of the usual ones"),
    ):
        calibrate.add_argument(
            flag, nargs="+", action="extend", default=[], metavar=value, help=meaning
        )
    calibrate.add_argument("--temperature", metavar="T", help="of files that log none, as '25 °C'")
    calibrate.add_argument(
        "--out",
        metavar="FILE",
        type=Path,
        required=True,
        help="the new cell; its page goes beside it",
    )


def _add_study_commands(commands: Any) -> None:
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

    compare = commands.add_parser("compare", help="put finished studies side by side on one page")
    compare.set_defaults(run=_compare)
    compare.add_argument("folders", metavar="RESULTS", type=Path, nargs="+", help="as results/a")
    compare.add_argument(
        "--out",
        metavar="FILE",
        type=Path,
        default=Path("compare.html"),
        help="(default: compare.html)",
    )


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


def _calibrate(options: argparse.Namespace) -> None:
    from cellchaos.api import outputs
    from cellchaos.api.calibrate import calibrate, require_savable
    from cellchaos.cell.files import load_cell
    from cellchaos.cell.pybamm_options import pybamm_advice

    cell = load_cell(options.cell)
    read = [Path(file) for file in (options.cell, *options.files, *options.held_out)]
    require_savable(options.out, cell, read)
    # Stricter than Fit.save: among a command's paths, a cell of the user's own is easily mistyped.
    outputs.require_replaceable(options.out, outputs.is_calibrated_cell, "a calibrated cell")
    fit = calibrate(cell, options.files, options.held_out, options.temperature, options.vary)
    fit.save(options.out)
    advice = pybamm_advice(fit.cell) if cell.origin.bpx else ""
    print(fit, *filter(None, [advice]), sep="\n")
    print(f"Wrote {options.out}, and its page {options.out.with_suffix('.html')}")


def _compare(options: argparse.Namespace) -> None:
    from cellchaos.api import outputs
    from cellchaos.report.pages.comparison_page import comparison_page
    from cellchaos.study.storage import write_whole

    if len(options.folders) < 2:
        raise InputError("compare: give two folders of results or more, as in results/a results/b.")
    reports = [(folder / "report.html").resolve() for folder in options.folders]
    if options.out.suffix.lower() not in (".html", ".htm") or options.out.resolve() in reports:
        raise InputError(f"--out {options.out}: give a name of its own that ends in .html.")
    outputs.require_replaceable(options.out, outputs.is_comparison_page, "the page of a comparison")
    page = comparison_page(options.folders)
    try:
        write_whole(options.out, page)
    except OSError as error:
        raise InputError(f"--out {options.out}: {error.strerror}. Choose another place.") from None
    print(f"Wrote {options.out}")


def _check(options: argparse.Namespace) -> None:
    from cellchaos.cli.check import describe
    from cellchaos.cli.study_folder import study_here

    print(describe(study_here(options.configfile, options.config)))


def _clean(options: argparse.Namespace) -> None:
    from cellchaos.cli.study_folder import clean, study_here

    clean(study_here(options.configfile, options.config))


def _init(options: argparse.Namespace) -> None:
    from cellchaos.cli.starter import write_study

    print(write_study(options.folder, options.cell))
