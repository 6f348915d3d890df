"""The numbers on which the paper's claims are judged, and how a verdict follows from them."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cellchaos.config.definition import Study
from cellchaos.decision.results import Results, select
from cellchaos.p2d.solver import solve
from cellchaos.protocol.discharge import Discharge
from cellchaos.reproduction.paper import SYMBOLS
from cellchaos.study.quantities import NEGLIGIBLE

ELECTROLYTE = ("electrolyte_anode", "electrolyte_separator", "electrolyte_cathode")
SURFACE = ("surface_anode", "surface_cathode")

_SYMBOL_OF = {name: symbol for symbol, name in SYMBOLS.items()}


class Claim(NamedTuple):
    claim: str
    paper: str
    found: str
    checks: Sequence[bool | np.bool_]  # one for each part of the statement

    @property
    def verdict(self) -> str:
        return "holds" if all(self.checks) else "partly" if any(self.checks) else "differs"


class Evidence:
    """Arrays that come back have one entry for each of the rates 0.25C, 1C and 4C."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.results = Results(study)
        self.rates = study.config.rates

    def curves(self, qoi: str, column: str) -> np.ndarray:
        """A column of the statistics, as (rate, point)."""
        return (
            select(self.results.statistics, qoi=qoi)[column].to_numpy().reshape(len(self.rates), -1)
        )

    def peak(self, qoi: str | Iterable[str], symbols: str) -> np.ndarray:
        """The largest total index of any of the inputs, for any of the quantities."""
        table = self.results.ranking
        quantities = [qoi] if isinstance(qoi, str) else list(qoi)
        names = [SYMBOLS[symbol] for symbol in symbols.split()]
        rows = table[table["qoi"].isin(quantities) & table["input"].isin(names)]
        return rows.groupby("rate")["peak_total"].max().to_numpy()

    def important(self, rate: float, qoi: str, point: int | None = None) -> list[str]:
        """The inputs that matter at one point or at any, the largest first."""
        rows = select(self.results.sobol, rate=rate, qoi=qoi)
        rows = rows if point is None else rows[rows["point"] == point]
        peaks = rows.groupby("input")["total"].max().sort_values(ascending=False)
        return [_SYMBOL_OF[name] for name in peaks[peaks > NEGLIGIBLE].index]

    def each_peak(
        self, qoi: str | Sequence[str], symbols: str, test: Callable[[np.ndarray], list[bool]]
    ) -> tuple[str, list[bool]]:
        """Each input's peaks in words, and whether they pass the test."""
        peaks = {symbol: self.peak(qoi, symbol) for symbol in symbols.split()}
        words = "; ".join(f"{symbol} {by_rate(values)}" for symbol, values in peaks.items())
        return words, [check for values in peaks.values() for check in test(values)]

    def negligible(self, qoi: str | Sequence[str], symbols: str) -> tuple[str, list[bool]]:
        peaks = {symbol: self.peak(qoi, symbol).max() for symbol in symbols.split()}
        words = ", ".join(f"{symbol} {value:.3f}" for symbol, value in peaks.items())
        return f"Largest at any rate: {words}", [value < NEGLIGIBLE for value in peaks.values()]

    @cached_property
    def exchanged(self) -> list[Discharge]:
        """The nominal cell with the thicknesses of anode and cathode exchanged."""
        cell = self.study.cell
        swapped = cell.with_values(
            {"anode.thickness": cell.cathode.thickness, "cathode.thickness": cell.anode.thickness}
        )
        return [solve(swapped, rate, self.study.config.solver) for rate in self.rates]


def by_rate(values: Iterable[float], digits: int = 3) -> str:
    return " / ".join(f"{value:z.{digits}f}" for value in values)


def matters(peaks: np.ndarray) -> list[bool]:
    return (peaks > NEGLIGIBLE).tolist()


def matters_at_4c_only(peaks: np.ndarray) -> list[bool]:
    return [bool(peaks[:2].max() < NEGLIGIBLE), bool(peaks[2] > NEGLIGIBLE)]


def rises(values: np.ndarray) -> list[bool]:
    """From first to last, and at every step."""
    return [bool(values[-1] > values[0]), bool(np.all(np.diff(values) > 0))]


def falls(values: np.ndarray) -> list[bool]:
    return rises(-values)
