"""A finished study, for use from Python."""

import warnings
from contextlib import suppress
from functools import cached_property
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from cellchaos.errors import InputError, ResultError, suggest
from cellchaos.protocol.rates import parse_rate, rate_text
from cellchaos.study.quantities import QUANTITIES
from cellchaos.study.storage import read_table
from cellchaos.study.surrogate import Surrogate


class FinishedStudy:
    """The tables and the surrogate in one folder of results."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._surrogate = Surrogate.read(folder / "surrogate.npz")

    @property
    def inputs(self) -> list[str]:
        return self._surrogate.inputs.tolist()

    @property
    def rates(self) -> list[float]:
        return self._surrogate.rates.tolist()

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by its file's name without `.csv`."""
        return {file.stem: read_table(file) for file in sorted(self._folder.glob("tables/*.csv"))}

    def predict(
        self, inputs: pd.DataFrame, qoi: str, rate: float | str | None = None
    ) -> pd.DataFrame:
        """For each row of `inputs` (in SI units): a metric such as `pulse.resistance` in one
        column, or a quantity at a rate, with a column for each point."""
        metrics, (test, _, name) = self._surrogate.metrics.tolist(), qoi.rpartition(".")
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
        if (rate := parse_rate(rate)) not in self.rates:
            raise InputError(f"the study has no rate {rate:g}C. Choose from {self.rates}.")
        predicted = self._surrogate.expansion(rate, qoi).predict(self._values(inputs))
        return pd.DataFrame(predicted, index=inputs.index).rename_axis(columns="point")

    def _values(self, inputs: pd.DataFrame) -> np.ndarray:
        if missing := [name for name in self.inputs if name not in inputs]:
            raise InputError(f"the inputs lack the columns {missing}. Give every uncertain input.")
        values = inputs[self.inputs].apply(pd.to_numeric, errors="coerce").to_numpy(float)
        ranges = self._surrogate.sampled_range
        for name, column, (low, high) in zip(self.inputs, values.T, ranges, strict=True):
            if not np.isfinite(column).all():
                raise InputError(
                    f"the column '{name}' has gaps or text. Give a number in each row."
                )
            margin = 1e-9 * (high - low)
            if outside := np.count_nonzero((column < low - margin) | (column > high + margin)):
                warnings.warn(
                    f"{name} is outside the sampled range, {low:g} to {high:g}, in {outside} of "
                    f"{len(column)} rows. The prediction there is an extrapolation.",
                    stacklevel=3,
                )
        layers = (
            "anode.",
            "separator.",
            "cathode.",
            "electrolyte.",
            "temperature",
            "current_",
            "formation_",
        )
        if unused := [c for c in inputs if str(c).startswith(layers) and c not in self.inputs]:
            warnings.warn(f"{unused} did not vary in the study and have no effect.", stacklevel=3)
        return values


def load_study(folder: str | PathLike[str]) -> FinishedStudy:
    """Open the results in a folder such as `results/paper`."""
    folder = Path(folder)
    if not (folder / "surrogate.npz").is_file():
        raise ResultError(
            f"{folder} holds no finished study. Give results/<name>, after running snakemake."
        )
    return FinishedStudy(folder)
