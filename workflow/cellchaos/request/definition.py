"""Everything that a user has said about a study, read and checked."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from cellchaos.cell.files import load_cell
from cellchaos.cell.parameters import Cell
from cellchaos.errors import InputError
from cellchaos.protocol.procedure import Procedure
from cellchaos.request.config import Config, read_config
from cellchaos.request.correlations import Pairs, as_matrix, read_correlations
from cellchaos.request.inputs import Input, read_inputs
from cellchaos.request.limits import check_limits
from cellchaos.request.production import Production
from cellchaos.request.specs import Spec, read_specs, readable_unit
from cellchaos.sheets.documents import read_mapping
from cellchaos.sheets.units import Unit
from cellchaos.uq.basis import Basis
from cellchaos.uq.dependence import JointLaw
from cellchaos.uq.distributions import Distribution

T = TypeVar("T")
_BLOCK = 256


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    config: Config
    source: str  # of the config, for messages
    folder: Path  # of the results
    production: Production
    rows: dict[str, Input]
    correlations: Pairs
    specs: dict[str, Spec]  # by metric
    warnings: list[str]

    @property
    def cell(self) -> Cell:
        return self.production.nominal

    @cached_property
    def tests(self) -> dict[str, Procedure]:
        """The rates, then the config's own tests."""
        return self.config.procedures

    @cached_property
    def inputs(self) -> dict[str, Distribution]:
        return {name: row.law for name, row in self.rows.items()}

    @cached_property
    def law(self) -> JointLaw:
        """Of the cells that the line makes."""
        return JointLaw(
            tuple(self.inputs.values()), as_matrix(self.correlations, list(self.inputs))
        )

    @property
    def ranked_by(self) -> str:
        """Sobol' indices add up only for independent inputs."""
        return "shapley" if self.correlations else "total"

    def draw(self, sample_set: str, batch: range) -> np.ndarray:
        """Some samples of a set, as (sample, input). Only training samples ignore correlations.

        Each input has a random stream of its own, so its draws depend neither on the other inputs
        nor on how many samples are taken.
        """
        blocks = range(batch.start // _BLOCK, (batch.stop - 1) // _BLOCK + 1)
        drawn = np.concatenate([_draw_block(self, sample_set, block) for block in blocks])
        return drawn[batch.start % _BLOCK :][: len(batch)]

    def named(self, samples: np.ndarray) -> dict[str, np.ndarray]:
        return dict(zip(self.inputs, np.ascontiguousarray(samples.T), strict=True))

    def nominal(self) -> np.ndarray:
        """The cell's own values of the inputs, as one sample."""
        return np.array([[self.production.values[name] for name in self.inputs]])

    def basis(self, order: int) -> Basis:
        return Basis.total_order(list(self.inputs.values()), order)

    def unit_of(self, metric: str) -> Unit:
        """The one in which a metric is shown."""
        spec = self.specs.get(metric)
        return spec.unit if spec else readable_unit(metric, self.cell.area is not None)

    def by_test(self, read: Callable[[str], T], files: Iterable[str]) -> dict[str, T]:
        """The contents of one file per test."""
        return dict(zip(self.tests, map(read, files), strict=True))


@lru_cache(maxsize=64)
def _draw_block(study: Study, sample_set: str, block: int) -> np.ndarray:
    """Quantiles cost more than a discharge when taken one by one, so jobs share blocks of them."""
    keys = (f"{study.config.seed}/{sample_set}/{name}/{block}" for name in study.inputs)
    shares = [np.random.default_rng(list(key.encode())).random(_BLOCK) for key in keys]
    law = study.law.independent() if sample_set == "training" else study.law
    return law.from_shares(np.column_stack(shares))


def define_study(
    path: Path, overrides: Mapping[str, Any] | None = None, overlays: Sequence[Path] = ()
) -> Study:
    """Read a config file, its cell and its inputs.

    The files `overlays`, and after them `overrides`, replace settings of the first file.
    """
    with collected_warnings() as doubts:
        layers = {str(file): read_mapping(file) for file in overlays}
        study = _define(path, layers | ({"--config": overrides} if overrides else {}))
    return replace(study, warnings=doubts)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """A list that, after the block, holds each of its warnings once."""
    texts: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield texts
    texts += dict.fromkeys(str(found.message) for found in caught if found.category is UserWarning)


def _define(path: Path, layers: Mapping[str, Mapping[str, Any]]) -> Study:
    config = read_config(path, layers)
    source = f"{path} with {' and '.join(layers)}" if layers else str(path)
    for key, file in (("cell", config.cell), ("inputs", config.inputs)):
        if not file.is_file():
            raise InputError(f"{source}: {key}: there is no file {file}. Check the path.")
    cell = load_cell(config.cell)
    with _blamed_on(source):
        if config.temperature is not None:
            cell = cell.with_values({"temperature": config.temperature})
        production = Production(cell, config.start == "as_built", config.formation_loss)
        specs = read_specs(config, cell.area)
    for name, test in config.tests.items():
        with _blamed_on(f"{source}: tests.{name}"):
            test.require_fit_for(cell)
    rows = read_inputs(config.inputs, production)
    with _blamed_on(source):
        correlations = read_correlations(config.correlations, rows)
        check_limits(config, {name: row.law for name, row in rows.items()})
    _warn_of_idle_inputs(config, rows, cell)
    return Study(config, source, config.folder, production, rows, correlations, specs, [])


@contextmanager
def _blamed_on(source: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _warn_of_idle_inputs(config: Config, names: Iterable[str], cell: Cell) -> None:
    starts = [name for name in names if name.endswith("initial_stoichiometry")]
    tests = [name for name, test in config.tests.items() if test.state_of_charge is not None]
    if starts and tests and all(material.window for material in cell.materials):
        warnings.warn(
            f"{starts[0]} has no effect on the test {tests[0]}, whose state_of_charge is counted "
            "between the file's stoichiometry limits.",
            stacklevel=1,
        )
