"""Everything that a user has said about a study, read and checked."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from cellchaos.cell.files import load_cell
from cellchaos.cell.parameters import Cell
from cellchaos.errors import InputError
from cellchaos.request.config import Config, parse_capacity, read_config
from cellchaos.request.inputs import read_inputs
from cellchaos.request.limits import check_limits
from cellchaos.uq.basis import Basis
from cellchaos.uq.distributions import Distribution

T = TypeVar("T")
_BLOCK = 256


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    config: Config
    cell: Cell
    inputs: dict[str, Distribution]
    notes: dict[str, str]
    minimum_capacity: dict[float, float]  # mAh/cm², by rate
    warnings: list[str]

    def draw(self, sample_set: str, batch: range) -> np.ndarray:
        """Some samples of a set, as (sample, input).

        Each input has a random stream of its own, so its draws depend neither on the other inputs
        nor on how many samples are taken.
        """
        blocks = range(batch.start // _BLOCK, (batch.stop - 1) // _BLOCK + 1)
        drawn = np.concatenate([_draw_block(self, sample_set, block) for block in blocks])
        return drawn[batch.start % _BLOCK :][: len(batch)]

    def from_shares(self, shares: np.ndarray) -> np.ndarray:
        """Input values from points (sample, input) in the unit cube."""
        laws = self.inputs.values()
        return np.column_stack([law.quantile(u) for law, u in zip(laws, shares.T, strict=True)])

    def nominal(self) -> np.ndarray:
        """The cell's own values of the inputs, as one sample."""
        parameters = self.cell.parameters()
        return np.array([[parameters[name] for name in self.inputs]])

    def basis(self, order: int) -> Basis:
        return Basis.total_order(list(self.inputs.values()), order)

    def by_rate(self, read: Callable[[str], T], files: Iterable[str]) -> dict[float, T]:
        """The contents of one file per rate."""
        return dict(zip(self.config.rates, map(read, files), strict=True))


@lru_cache(maxsize=64)
def _draw_block(study: Study, sample_set: str, block: int) -> np.ndarray:
    """Quantiles cost more than a discharge when taken one by one, so jobs share blocks of them."""
    keys = (f"{study.config.seed}/{sample_set}/{name}/{block}" for name in study.inputs)
    shares = [np.random.default_rng(list(key.encode())).random(_BLOCK) for key in keys]
    return study.from_shares(np.column_stack(shares))


def define_study(
    path: Path, overrides: Mapping[str, Any] | None = None, overrides_source: str = "--config"
) -> Study:
    """Read a config file, its cell and its inputs. `overrides` replace settings of the file."""
    config = read_config(path, overrides or {}, overrides_source)
    source = f"{path} with {overrides_source}" if overrides else str(path)
    for key, file in (("cell", config.cell), ("inputs", config.inputs)):
        if not file.is_file():
            raise InputError(f"{source}: {key}: there is no file {file}. Check the path.")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        cell = load_cell(config.cell)
    try:
        if config.temperature is not None:
            cell = cell.with_values({"temperature": config.temperature})
    except InputError as error:
        raise InputError(f"{source}: {error} Give it in kelvin.") from None
    try:
        minimum = {r: parse_capacity(v, cell.area) for r, v in config.minimum_capacity.items()}
    except InputError as error:
        raise InputError(f"{source}: minimum_capacity: {error}") from None
    inputs = read_inputs(config.inputs, cell)
    try:
        check_limits(config, inputs.distributions)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    about_cell = [str(found.message) for found in caught if found.category is UserWarning]
    return Study(
        config, cell, inputs.distributions, inputs.notes, minimum, about_cell + inputs.warnings
    )
