"""Putting one cell through a test."""

import math
import warnings
from collections.abc import Sequence
from os import PathLike

from cellchaos.cell.files import as_cell
from cellchaos.cell.parameters import Cell
from cellchaos.errors import DischargeError, InputError
from cellchaos.p2d.batches import run_batch
from cellchaos.p2d.settings import SolverSettings
from cellchaos.protocol.discharge import Discharge, require_delivery
from cellchaos.protocol.procedure import Procedure
from cellchaos.protocol.run import Run
from cellchaos.protocol.step_plausibility import metric_warnings
from cellchaos.sheets.models import validate

_DEFAULTS = SolverSettings()


def discharge(cell: Cell | str | PathLike[str], rate: float = 1.0) -> Discharge:
    """Discharge a cell at a constant current, from its file's state down to its cut-off voltage.

    Args:
        cell: From `load_cell`, or the path of its file.
        rate: The current, as a multiple of the cell's 1C current.

    Returns:
        The discharge, with its `end_time` in s and its curves in `to_frame()`.

    Example:
        >>> cell = cellchaos.load_cell("config/cells/lco.yaml")
        >>> round(cellchaos.discharge(cell, rate=1).end_time / 60)
        53
    """
    return solve(as_cell(cell), rate, _DEFAULTS)


def solve(cell: Cell, rate: float, settings: SolverSettings) -> Discharge:
    """`discharge` with chosen settings."""
    if not 0 < rate < math.inf:
        raise InputError(f"rate is {rate}, but should be a positive C-rate such as 0.5 or 4.")
    run = run_cell(cell, Procedure.at_rate(float(rate)), settings)
    require_delivery(run, cell.cutoff_voltage)
    return Discharge.of(run, cell.area)


def simulate(
    cell: Cell | str | PathLike[str],
    steps: Sequence[str] | str,
    state_of_charge: float | str | None = None,
    temperature: float | str | None = None,
    heat_transfer: float | None = None,
    prepare: Sequence[str] | str | None = None,
) -> Run:
    """Put a cell through charges, discharges, holds, rests and profiles.

    Args:
        cell: From `load_cell`, or the path of its file.
        steps: Such as "Charge at 1C until 4.2 V" or "Follow drive.csv" (see config/README.md).
        state_of_charge: From 0 to 1, or a rest voltage such as "4.0 V". The file's by default.
        temperature: Of the cell at the start and of its surroundings, in K or as in "10 °C". The
            file's by default.
        heat_transfer: To the surroundings, W/(m² K). Without it the temperature stays as it is.
        prepare: Steps that run first, and count toward no metric.

    Returns:
        The run, with its `metrics`, `endings`, `to_frame()` and `at(times)`. A step that does not
        end as written draws a warning, as does a metric from steps that were probably not meant.

    Example:
        >>> cell = cellchaos.load_cell("config/cells/made-up-pouch.yaml")
        >>> before = ["Discharge at 1C for 30 minutes", "Rest for 1 hour"]
        >>> run = cellchaos.simulate(cell, ["Discharge at 2C for 10 seconds"], prepare=before)
        >>> round(1000 * run.metrics["resistance"])  # mΩ
        8
    """
    given = {
        "steps": steps,
        "prepare": prepare,
        "state_of_charge": state_of_charge,
        "temperature": temperature,
        "heat_transfer": heat_transfer,
    }
    run = run_cell(as_cell(cell), validate(Procedure, given, "simulate"), _DEFAULTS)
    for remark in (*run.remarks, *metric_warnings(run)):
        warnings.warn(remark, stacklevel=2)
    return run


def run_cell(cell: Cell, procedure: Procedure, settings: SolverSettings) -> Run:
    procedure.require_fit_for(cell)
    (outcome,) = run_batch(cell, 1, cell, procedure, settings)
    if isinstance(outcome, str):
        raise DischargeError(outcome)
    return outcome
