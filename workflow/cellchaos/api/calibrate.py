"""Calibrating a cell, for use from Python and by the command."""

import html
import os
import sys
import time
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from cellchaos.api import outputs
from cellchaos.calibration import fit_tables
from cellchaos.calibration.estimation import Calibrated, calibrate_to
from cellchaos.calibration.recordings import Recording, Source, validation_recordings
from cellchaos.cell.files import as_cell
from cellchaos.cell.parameters import Cell
from cellchaos.cell.writing import as_bpx, as_yaml
from cellchaos.errors import InputError, collected_warnings, warn
from cellchaos.protocol.procedure import Procedure
from cellchaos.report.sentences.calibration_findings import cautions, findings
from cellchaos.sheets.models import validate
from cellchaos.study.storage import write_whole

_PROGRESS_INTERVAL = 1.0  # s
_ENDINGS = {"BPX": (".json",), "YAML": (".yaml", ".yml")}


class Fit:
    """What `calibrate` returns.

    Example:
        >>> cell = cellchaos.load_cell("config/cells/made-up-pouch.yaml")
        >>> fit = cellchaos.calibrate(cell, ["config/examples/curves/1C.csv"])
        >>> bool(fit.errors["rms_after"].item() < 0.005)
        True
    """

    def __init__(self, result: Calibrated, read: list[Path], remarks: list[str]) -> None:
        self._result = result
        self._read = read
        self._remarks = remarks

    @property
    def cell(self) -> Cell:
        """The calibrated cell. It holds its uncertainty, which a study of it takes into account."""
        return self._result.cell

    @property
    def errors(self) -> pd.DataFrame:
        """A row for each `curve`: whether it was `held_out`, the voltage's errors `rms_before` and
        `rms_after` (V), and `capacity_before` and `capacity_after`: the model's over the measured,
        less 1, for a discharge to the end. If that was held out, `capacity_low` and `capacity_high`
        bound the latter's 95% band, which should hold 0."""
        return fit_tables.errors_table(self._result)

    @property
    def parameters(self) -> pd.DataFrame:
        """A row for each `parameter`: its `unit`, its value `before`, its fitted `value`, its 95%
        interval from `low` to `high`, and `decided`: whether the data identified it."""
        return fit_tables.parameters_table(self._result)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the cell, and beside it a page of the same name that ends in `.html`.

        Args:
            path: Ends in `.json` for a cell from BPX, and otherwise in `.yaml`. It may replace a
                cell that the calibration has not read, and an earlier page, but no other file.

        Example:
            >>> cell = cellchaos.load_cell("config/cells/made-up-pouch.yaml")
            >>> fit = cellchaos.calibrate(cell, ["config/examples/curves/1C.csv"])
            >>> fit.save("calibrated.yaml")
            >>> cellchaos.load_cell("calibrated.yaml") == fit.cell
            True
        """
        from cellchaos.report.pages.calibration_page import calibration_page  # matplotlib is slow

        path = Path(path)
        require_savable(path, self.cell, self._read)
        page = calibration_page(self._result, self._remarks)
        try:
            write_whole(path, as_bpx(self.cell) if self.cell.origin.bpx else as_yaml(self.cell))
            write_whole(path.with_suffix(".html"), page)
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}. Choose another place.") from None

    def __repr__(self) -> str:
        return "\n".join([*cautions(self._result), *findings(self._result)])

    def _repr_html_(self) -> str:
        warned = "".join(f"<p><b>{html.escape(text)}</b></p>" for text in cautions(self._result))
        shown = (self.errors, self.parameters)
        return warned + "".join(
            each.to_html(index=False, float_format="{:.4g}".format) for each in shown
        )


def require_savable(path: Path, cell: Cell, read: Sequence[Path]) -> None:
    """Refuses a name at which the cell, or its page, would replace another kind of file."""
    kind = "BPX" if cell.origin.bpx else "YAML"
    ending = _ENDINGS[kind][0]
    if os.path.isdir(path):  # noqa: PTH112, because Path's own test can raise
        raise InputError(f"{path}: is a folder. Name a file, as in {path / 'calibrated'}{ending}.")
    page = path.with_name(f"{path.stem}.html")
    for written in filter(os.path.exists, (path, page)):
        if any(file.exists() and written.samefile(file) for file in read):
            raise InputError(f"{written}: is an input of the calibration. Choose a new name.")
    if path.suffix.lower() not in _ENDINGS[kind]:
        raise InputError(f"{path}: this cell is written as {kind}. End the name in {ending}.")
    outputs.require_replaceable(path, outputs.is_cell, "a cell")
    outputs.require_replaceable(page, outputs.is_calibration_page, "the page of a calibration")


def calibrate(
    cell: Cell | str | PathLike[str],
    files: Sequence[Source] | Source = (),
    held_out: Sequence[Source] | Source = (),
    temperature: float | str | None = None,
    vary: Sequence[str] | None = None,
) -> Fit:
    """Fit a cell to measured discharges, charges, pulses and drive cycles.

    Args:
        cell: From `load_cell`, or the path of its file.
        files: The curves to fit: a cycler's files, or tables like those of `read_cycler`. Without
            any, the `Validation` curves of the cell's own BPX file are used.
        held_out: Curves that have no say in the fit, even if they are among `files`. They show how
            well it predicts.
        temperature: Of the curves that log none, in K or as in "25 °C". The cell's by default.
        vary: The names of the parameters to fit, in place of the usual ones (docs/calibration.md).

    Returns:
        The fit, with its `cell`, `errors`, `parameters` and `save`. A poor one draws a warning.

    Example:
        >>> cell = cellchaos.load_cell("config/cells/made-up-pouch.yaml")
        >>> curves = [f"config/examples/curves/{name}.csv" for name in ("C10", "2C", "pulses")]
        >>> fit = cellchaos.calibrate(cell, curves, held_out=["config/examples/curves/1C.csv"])
        >>> check = fit.errors.iloc[-1]
        >>> bool(check["rms_after"] < check["rms_before"] / 5)
        True
    """
    cell = as_cell(cell)
    files = _as_list(files)
    held_out = _as_list(held_out)
    asked = validate(Procedure, {"steps": "Rest for 1 s", "temperature": temperature}, "calibrate")
    ambient = asked.temperature or cell.temperature
    with collected_warnings() as remarks:
        given = _recordings(files, "table", ambient) if files else validation_recordings(cell)
        if not given:
            raise InputError(
                f"{cell.origin.path or 'the cell'}: has no Validation curves. Give a cycler's "
                "files."
            )
        checks = _recordings(held_out, "held-out table", ambient)
        fitted = [each for each in given if not any(map(each.is_same_as, checks))]
        if not fitted:
            raise InputError(f"{given[0].name}: is left out, and no curve remains to fit. Add one.")
        names = [vary] if isinstance(vary, str) else vary
        # The matrices are small. On a busy machine, more threads would mostly wait for one another.
        with threadpool_limits(1):
            result = calibrate_to(cell, fitted, checks, names or None, _Progress())
    for text in (*cautions(result), *remarks):
        warn(text)
    read = [
        Path(file)
        for file in (cell.origin.path, *files, *held_out)
        if isinstance(file, str | PathLike)
    ]
    return Fit(result, [file.resolve() for file in read], remarks)


def _as_list(sources: Sequence[Source] | Source | None) -> list[Source]:
    if isinstance(sources, str | PathLike | pd.DataFrame):
        return [sources]
    return list(sources or ())


def _recordings(sources: list[Source], label: str, ambient: float) -> list[Recording]:
    numbered = enumerate(sources, start=1)
    return [Recording.read(source, f"{label} {number}", ambient) for number, source in numbered]


class _Progress:
    """The first iteration, and then one a second."""

    def __init__(self) -> None:
        self._next = 0.0
        self._iteration = 0

    def __call__(self, rms_residual: float) -> None:
        self._iteration += 1
        if time.monotonic() >= self._next:
            text = f"Iteration {self._iteration}: {1000 * rms_residual:.1f} mV off"
            print(text, file=sys.stderr, flush=True)
            self._next = time.monotonic() + _PROGRESS_INTERVAL
