"""The pass rates under one plan, on every possible line."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from cellchaos.decision.control_variate import Checked, Simulate, check
from cellchaos.decision.importance_sampling import ImportanceSampler
from cellchaos.line.lines import POSSIBLE_LINES, Line, Plan, PossibleLines
from cellchaos.line.metric_surrogate import MetricSurrogate
from cellchaos.study.direct import Simulated
from cellchaos.uq.sampling import stratified_normals

Refit = Callable[[np.ndarray, Simulated, np.ndarray], MetricSurrogate]  # as response.fit_to

_CELLS_PER_LINE = 2**10
_CELLS_OF_ONE_LINE = 2**14
_NEAR_LINES = 32
_RAREST = 1e-12
_LARGEST_SHIFT = 0.5  # standard deviations, beyond which a difference is taken for a new cause


def probit(share: np.ndarray | float) -> np.ndarray:
    """How many standard deviations of a normal metric a limit is away, if this share passes it."""
    return ndtri(np.clip(share, _RAREST, 1 - _RAREST))


def probit_shift(
    shares: np.ndarray | float, rough: np.ndarray | float, true: np.ndarray | float
) -> np.ndarray:
    """Pass rates, corrected as one like them was from `rough` to `true`.

    A model's error moves every line's metrics alike, and so their scores.
    """
    shift = np.clip(probit(true) - probit(rough), -_LARGEST_SHIFT, _LARGEST_SHIFT)
    rest = true - ndtr(probit(rough) + shift)
    return np.clip(ndtr(probit(shares) + shift) + rest, 0, 1)


@dataclass(frozen=True, eq=False)
class YieldEstimate:
    plan: Plan
    rates: np.ndarray  # (line, 1 + spec): of all specs, and of each
    intact: np.ndarray  # likewise: the share that are no defects, which `rates` allow for
    sampling: np.ndarray  # (line): the draws of the error that the simulations leave
    level: float  # the yield that the asked share of the lines reaches
    near: list[Line]  # those whose yields are nearest to that
    checked: Checked | None  # of the nearest of all

    @property
    def yields(self) -> np.ndarray:
        return self.rates[:, 0]

    @property
    def score_error(self) -> float:
        """What the simulations leave open of the level's score."""
        error = self.checked.errors[0] if self.checked else 0.0
        return float(probit(self.level) - probit(self.level - error))


class YieldEstimator:
    def __init__(
        self,
        judge: ImportanceSampler,
        possible: PossibleLines,
        simulate: Simulate,
        refit: Refit,
        confidence: float,
        seed: int,
    ) -> None:
        self.judge = judge
        self.possible = possible
        self._simulate = simulate
        self._refit = refit
        self._confidence = confidence
        self._seed = seed

    def refit_around(self, assessment: YieldEstimate) -> None:
        """Where the fit is distrusted, one to the cells that were just simulated guides better."""
        if assessment.checked and self.judge.response.is_distrusted.any():
            self.judge.response = self._refit(
                *assessment.checked.seen, self.judge.response.is_distrusted
            )

    def assess(
        self, plan: Plan, simulates: bool = True, confidence: float | None = None
    ) -> YieldEstimate:
        judge = self.judge
        lines = self.possible.lines
        quantile = 1 - (confidence or self._confidence)
        count = _CELLS_PER_LINE if len(lines) > 1 else _CELLS_OF_ONE_LINE
        rough = np.array([judge.pass_rates(judge.cells(line, plan, count), plan) for line in lines])
        intact = 1 - np.array([line.defects for line in lines])
        ranks = (rough * intact)[:, 0].argsort(kind="stable").argsort()
        nearest = np.abs(ranks - quantile * (len(lines) - 1)).argsort(kind="stable")[:_NEAR_LINES]
        # The same numbers for every plan, so that similar plans get similar answers.
        rng = np.random.default_rng(self._seed)
        sampling = stratified_normals(rng, POSSIBLE_LINES, 1)
        checked = None
        rates = np.broadcast_to(rough, (POSSIBLE_LINES, rough.shape[1]))
        if simulates:
            checked = check(judge, lines[nearest[0]], plan, self._simulate, rng)
            true = 1 - checked.weights @ ~judge.passes(checked.values, checked.is_able)
            rates = probit_shift(rates, rough[nearest[0]], _blurred(true, checked.errors, sampling))
        rates = rates * intact
        level = float(np.quantile(rates[:, 0], quantile))
        return YieldEstimate(
            plan, rates, intact, sampling, level, [lines[k] for k in nearest], checked
        )


def _blurred(true: np.ndarray, errors: np.ndarray, causes: np.ndarray) -> np.ndarray:
    """(line, rate): within their standard errors, on Wilson's scale, which stays within 0 and 1."""
    true = true.clip(0, 1)
    counts = np.maximum(true * (1 - true), errors) / errors**2
    spread = causes * np.sqrt(true * (1 - true) / counts + causes**2 / (4 * counts**2))
    return (true + causes**2 / (2 * counts) + spread) / (1 + causes**2 / counts)
