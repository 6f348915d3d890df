"""A finished study, for use from Python."""

import html
import re
import warnings
from collections.abc import Mapping
from contextlib import suppress
from difflib import get_close_matches
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cellchaos.errors import InputError, ResultError, excerpt, suggest
from cellchaos.line.stored import StoredLine
from cellchaos.protocol.rates import parse_rate, rate_text
from cellchaos.study.quantities import QUANTITIES
from cellchaos.study.storage import read_table
from cellchaos.study.surrogate import Surrogate

MOST_CELLS = 10_000_000
_SEED = 0
_MISTYPED = 0.9  # difflib's likeness of a column to an input that is missing
_OF_THE_CELL = (
    *("anode.", "separator.", "cathode.", "electrolyte."),
    *("temperature", "current_", "formation_", "contact_"),
)


class FinishedStudy:
    """The results in one folder, as `load_study` and `run_study` return them.

    Example:
        >>> cellchaos.load_study("results/small").inputs[0]
        'anode.porosity'
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._surrogate = Surrogate.read(folder / "surrogate.npz")

    @property
    def inputs(self) -> list[str]:
        """The names of the uncertain inputs."""
        return self._surrogate.inputs.tolist()

    @property
    def rates(self) -> list[float]:
        """The discharge rates, as multiples of the cell's 1C current."""
        return self._surrogate.rates.tolist()

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by its file's name without `.csv`. docs/results.md gives their columns."""
        return {file.stem: read_table(file) for file in sorted(self._folder.glob("tables/*.csv"))}

    def sample(self, count: int = 10_000, planned: bool = False) -> pd.DataFrame:
        """Random virtual cells of the line at its best estimate. Each call gives the same ones.

        Args:
            count: How many.
            planned: Whether they are made under the plan, or as today.

        Returns:
            A row for each cell, and a column for each input and metric, in the tables' units: SI,
            with Ah and Wh. A metric is NaN where the cell cannot finish its test. Metrics are as
            the line's gauges would read them. Defects are not among the cells.

        Example:
            >>> cells = cellchaos.load_study("results/small").sample(1000)
            >>> len(cells), "4C.capacity" in cells
            (1000, True)
        """
        if (
            isinstance(count, bool)
            or not isinstance(count, int | np.integer)
            or not 1 <= count <= MOST_CELLS
        ):
            raise InputError(
                f"count is {count}, but should be a whole number from 1 to {MOST_CELLS:,}."
            )
        if not (self._folder / "line.npz").is_file():
            raise ResultError(
                f"{self._folder} was stored before studies kept their line. Run snakemake once "
                "more."
            )
        if planned and self.tables["plan"].empty:
            raise InputError(f"{self._folder} has no plan. Give the study a target_yield.")
        stored = StoredLine.read(self._folder / "line.npz")
        latent = np.random.default_rng(_SEED).standard_normal((count, stored.line.latent_count))
        cells = stored.line.cells(latent)
        inputs = cells.inputs(stored.plan if planned else None)
        values, feasibility = stored.predict(inputs)
        values = np.where(feasibility >= 0, cells.as_tested(values), np.nan)
        metrics = stored.surrogate.metrics
        for metric in np.array(metrics)[~stored.is_trusted]:
            warnings.warn(f"{metric} is poorly fitted, so its values are rough.", stacklevel=2)
        return pd.DataFrame(np.hstack([inputs, values]), columns=[*self.inputs, *metrics])

    def __repr__(self) -> str:
        return f"The study in {self._folder}\n{self._findings()}".rstrip()

    def _repr_html_(self) -> str:
        paragraphs = re.split(r"(?m)^(?=[-!] )", self._findings())
        items = "".join(
            f"<li>{html.escape(text.removeprefix('- '))}</li>" for text in paragraphs if text
        )
        return f"<p>The study in <code>{html.escape(str(self._folder))}</code></p><ul>{items}</ul>"

    def _findings(self) -> str:
        file = self._folder / "findings.txt"
        return file.read_text("utf-8") if file.is_file() else ""

    def predict(
        self,
        inputs: pd.DataFrame | pd.Series | Mapping[str, Any],
        qoi: str,
        rate: float | str | None = None,
    ) -> pd.DataFrame:
        """What the model gives for cells of your choice, without any offset from `end_of_line`.

        Args:
            inputs: A row for each cell and a column for each input, in SI units; or a dict or a
                Series. An input that is left out has its nominal value.
            qoi: A metric such as `pulse.resistance`, or a quantity such as `voltage`.
            rate: For a quantity, one of the study's rates.

        Returns:
            A metric in one column, or a quantity with a column for each point of the discharge.

        Example:
            >>> study = cellchaos.load_study("results/small")
            >>> study.predict(study.tables["samples"].head(2), "voltage", rate=4).shape
            (2, 6)
        """
        inputs = self._completed(inputs)
        metrics = self._surrogate.metrics.tolist()
        test, _, name = qoi.rpartition(".")
        with suppress(InputError):
            qoi = qoi if qoi in metrics else f"{rate_text(parse_rate(test))}C.{name}"
        if qoi in metrics:
            predicted = self._surrogate.of_metrics([qoi]).predict(self._values(inputs))
            return pd.DataFrame(predicted, index=inputs.index, columns=[qoi])
        if qoi not in QUANTITIES:
            raise InputError(f"unknown quantity '{qoi}'. {suggest(qoi, [*QUANTITIES, *metrics])}")
        if rate is None:
            raise InputError(
                f"{qoi} needs a rate, one of {self.rates}. Or name a metric: {metrics}."
            )
        rate = parse_rate(rate)
        if rate not in self.rates:
            raise InputError(f"the study has no rate {rate:g}C. Choose from {self.rates}.")
        predicted = self._surrogate.expansion(rate, qoi).predict(self._values(inputs))
        return pd.DataFrame(predicted, index=inputs.index).rename_axis(columns="point")

    def _completed(self, given: pd.DataFrame | pd.Series | Mapping[str, Any]) -> pd.DataFrame:
        """As a table with a column for every input."""
        inputs = _as_table(given)
        missing = [name for name in self.inputs if name not in inputs]
        for column in map(str, inputs.columns.difference(self.inputs, sort=False)):
            meant = get_close_matches(column.lower(), missing, n=1, cutoff=_MISTYPED)
            if meant or len(missing) == len(self.inputs):
                raise InputError(f"the study has no input '{column}'. {suggest(column, missing)}")
        if not missing:
            return inputs
        return inputs.assign(**self.tables["inputs"].set_index("input")["nominal"][missing])

    def _values(self, inputs: pd.DataFrame) -> np.ndarray:
        values = inputs[self.inputs].apply(pd.to_numeric, errors="coerce").to_numpy(float)
        ranges = self._surrogate.sampled_range
        for name, column, (low, high) in zip(self.inputs, values.T, ranges, strict=True):
            if not np.isfinite(column).all():
                raise InputError(
                    f"the column '{name}' has gaps or text. Give a number in each row."
                )
            margin = 1e-9 * (high - low)
            outside = np.count_nonzero((column < low - margin) | (column > high + margin))
            if outside:
                warnings.warn(
                    f"{name} is outside the sampled range, {low:g} to {high:g}, in {outside} of "
                    f"{len(column)} rows. The prediction there is an extrapolation.",
                    stacklevel=3,
                )
        unused = [c for c in inputs if str(c).startswith(_OF_THE_CELL) and c not in self.inputs]
        if unused:
            warnings.warn(f"{unused} did not vary in the study and have no effect.", stacklevel=3)
        return values


def _as_table(given: Any) -> pd.DataFrame:
    """A Series is one cell, unless it has the name of an input and no names in its index."""
    if isinstance(given, pd.Series):
        is_column = not any(isinstance(label, str) for label in given.index)
        return given.to_frame() if is_column else given.to_frame().T
    try:
        is_one_cell = isinstance(given, Mapping) and not any(map(np.ndim, given.values()))
        return pd.DataFrame([given] if is_one_cell else given)
    except (TypeError, ValueError):
        raise InputError(
            f"inputs is {excerpt(given)}. Give a DataFrame, or a dict with a number or equally "
            "many numbers for each input."
        ) from None


def load_study(folder: str | PathLike[str]) -> FinishedStudy:
    """Open the results of a study that has run, with this release or an earlier one.

    Args:
        folder: Such as `results/paper`.

    Returns:
        The study, with its `tables`, `predict` and `sample`.

    Example:
        >>> cellchaos.load_study("results/small").rates
        [4.0]
    """
    folder = Path(folder)
    if not (folder / "surrogate.npz").is_file():
        raise ResultError(
            f"{folder} holds no finished study. Give results/<name>, after running snakemake."
        )
    return FinishedStudy(folder)
