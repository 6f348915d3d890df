"""The rows of a study's tables as types, which mypy checks. docs/results.md describes them.

A field is a column, in that order. The long tables of curves are DataFrames, and not listed here.
"""

from dataclasses import dataclass
from enum import StrEnum
from math import nan
from typing import ClassVar

PER_MILLION = 1e6


class Case(StrEnum):
    TODAY = "today"
    NO_INVESTMENT = "no_investment"
    PLANNED = "planned"
    BEST = "best"


class Status(StrEnum):
    MEASURED = "measured"
    PREDICTED = "predicted"
    UNVERIFIED = "unverified"


class Row:
    table: ClassVar[str]  # the name of its file

    def __init_subclass__(cls, table: str) -> None:
        cls.table = table


@dataclass(frozen=True)
class YieldRow(Row, table="yield"):
    case: str
    predicted: float
    low: float
    high: float
    simulated: float
    cost: float
    samples: int
    failed: int
    ppm: float
    chance: float
    cannot_finish: float
    good_rejected: float
    bad_passed: float
    by_simulation: bool
    ppm_defects: float
    verified: float
    verified_low: float
    verified_high: float
    verified_chance: float
    verified_simulated: float
    ceiling: float


@dataclass(frozen=True)
class MetricRow(Row, table="metrics"):
    metric: str
    unit: str
    nominal: float
    mean: float
    std: float
    q01: float
    q05: float
    q25: float
    q50: float
    q75: float
    q95: float
    q99: float
    error_over_std: float
    min: float = nan
    max: float = nan
    pass_rate: float = nan
    pass_rate_low: float = nan
    pass_rate_high: float = nan
    cpk: float = nan
    share_of_failures: float = nan
    fails_alone: float = nan
    mean_low: float = nan
    mean_high: float = nan
    cp: float = nan
    ppm_below: float = nan
    ppm_above: float = nan
    cannot_finish: float = nan
    room: float = nan
    room_sign: float = nan
    ppm_defects: float = nan
    trusted: bool = True
    status: str = ""
    chance: float = nan
    pp: float = nan
    ppk: float = nan


@dataclass(frozen=True)
class PassRateRow(Row, table="pass_rates"):
    metric: str
    pass_rate: float
    pass_rate_low: float
    pass_rate_high: float
    share_of_failures: float
    fails_alone: float
    ppm_below: float
    ppm_above: float
    cannot_finish: float
    room: float
    room_sign: float
    ppm_defects: float


@dataclass(frozen=True)
class PlanRow(Row, table="plan"):
    input: str
    factor: float
    tolerance: float
    new_tolerance: float
    unit: str
    cost: float
    shift: float
    mean: float
    new_mean: float


@dataclass(frozen=True)
class CasePlanRow(PlanRow, table="case_plans"):
    case: str


@dataclass(frozen=True)
class BusinessCaseRow(Row, table="business_case"):
    case: str
    yield_: float
    investment: float
    saving_per_year: float
    payback_years: float
    yield_low: float
    yield_high: float
    saving_low: float
    saving_high: float
    material_per_year: float
    net_saving: float


@dataclass(frozen=True)
class MarginRow(Row, table="margins"):
    case: str
    metric: str
    margin: float
    low: float
    high: float
    chance: float


@dataclass(frozen=True)
class NextTestRow(Row, table="next_tests"):
    metric: str
    test: str
    width: float
    width_after: float


@dataclass(frozen=True)
class SpecLimitRow(Row, table="spec_limits"):
    metric: str
    share: float
    low: float
    high: float


@dataclass(frozen=True)
class SignalCostRow(Row, table="signal_costs"):
    first_lot: str
    last_lot: str
    signal: str
    cells: int
    passed: float
    extra_rejects: float
    cost: float
    cost_per_year: float
    yield_change: float
    is_clear: bool


@dataclass(frozen=True)
class CostCurveRow(Row, table="plan_curve"):
    cost: float
    yield_: float


@dataclass(frozen=True)
class PlanMetricRow(Row, table="plan_metrics"):
    metric: str
    mean: float
    std: float
    pass_rate: float
    cpk: float
    utmost_mean: float
    utmost_pass_rate: float
    cp: float
    utmost_chance: float
    pp: float
    ppk: float


@dataclass(frozen=True)
class MoveRow(Row, table="moves"):
    input: str
    shift: float
    mean: float
    new_mean: float
    yield_: float


@dataclass(frozen=True)
class HalvingRow(Row, table="metric_tolerances"):
    metric: str
    input: str
    std: float
    std_halved: float
    std_reduction: float
    pass_rate: float
    pass_rate_halved: float
    pass_rate_gain: float


@dataclass(frozen=True)
class UncertaintyRow(Row, table="doubts"):
    source: str
    width: float
    cure: str
    width_planned: float
    input: str


@dataclass(frozen=True)
class SpreadRow(Row, table="spreads"):
    input: str
    given: float
    std: float
    low: float
    high: float
    learned: bool
    guessed: bool
    measurements: int
    rival: str

    @property
    def is_open(self) -> bool:
        """Whether it is still little more than a guess."""
        return self.guessed and not self.learned


@dataclass(frozen=True)
class MeanIntervalRow(Row, table="mean_doubts"):
    metric: str
    below: float
    above: float


@dataclass(frozen=True)
class MeasuredRow(Row, table="end_of_line"):
    metric: str
    count: int
    defects: int
    mean: float
    std: float
    offset: float
    explained: float
    unexplained: float
    gauge: float
    between_lots: float
    lots: int
    passed: float


@dataclass(frozen=True)
class TestedYieldRow(Row, table="tested_yield"):
    cells: int
    passed: float
    predicted: float
    low: float
    high: float
    stable_cells: int
    stable_passed: float


@dataclass(frozen=True)
class HistogramRow(Row, table="tested_histogram"):
    metric: str
    low: float
    high: float
    count: int


@dataclass(frozen=True)
class LotRow(Row, table="lots"):
    lot: str
    metric: str
    count: int
    mean: float
    std: float
    signal: str
    cause: str
    other_causes: str


@dataclass(frozen=True)
class CurveErrorRow(Row, table="cell_validation"):
    curve: str
    rms: float
    capacity_error: float
    remark: str


@dataclass(frozen=True)
class ExtrapolationRow(Row, table="extrapolations"):
    test: str
    sustained_rate: float
    temperature: float
    missed_warming: float = nan


@dataclass(frozen=True)
class AsBuiltRow(Row, table="as_built"):
    nominal: float
    mean: float
    std: float
    q01: float
    q05: float
    q25: float
    q50: float
    q75: float
    q95: float
    q99: float
    share_below_1: float
    share_overfilled: float


@dataclass(frozen=True)
class CheckRow(Row, table="checks"):
    metric: str
    statistic: str
    surrogate: float
    simulated: float
    disagrees: bool


@dataclass(frozen=True)
class EndingRow(Row, table="endings"):
    test: str
    step: int
    text: str
    ending: str
    samples: int
    share: float


@dataclass(frozen=True)
class RoundRow(Row, table="refinement"):
    samples: int
    order: int
    error: float
    delivered: bool


@dataclass(frozen=True)
class InputRow(Row, table="inputs"):
    input: str
    distribution: str
    unit: str
    nominal: float
    low: float
    high: float
    mean: float
    std: float
