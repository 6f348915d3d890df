"""The cheapest settings at which some virtual cells reach a yield.

The search follows softened limits, and its answer is then scaled until the true count is met. Of
two plans of one cost it takes that with the higher yield, and then that with the smaller moves.
"""

from functools import cached_property

import numpy as np
from scipy.optimize import Bounds, minimize

from cellchaos.decision.design_space import DesignSpace
from cellchaos.decision.importance_sampling import ImportanceSampler
from cellchaos.decision.smoothed_yield import SmoothedYield
from cellchaos.line.lines import Cells

# A move must raise the log odds by this much over its whole range, which is 5% fewer failing cells.
_WORTH_A_MOVE = 0.05
_WORTH_AN_EFFORT = 0.001  # likewise, for the highest yield at any cost
_FREE_PRICE = 1e-4  # of the highest price. A free effort would otherwise be made for nothing.
_LEAST_SETTING = 0.02  # nobody tightens a tolerance or moves a mean by less
_STRETCHES = (1.0, 1.02, 1.2, 2.0)
_BISECTIONS = 10
_MOST_EVALUATIONS = 25
_MOST_ITERATIONS = 40
_COST_TOLERANCE = 3e-4


class Planner:
    """`intact` is the share of cells that are no defects."""

    def __init__(
        self, judge: ImportanceSampler, cells: Cells, options: DesignSpace, intact: float = 1.0
    ) -> None:
        self._judge = judge
        self._cells = cells
        self._options = options
        self._intact = intact
        self._is_free_move = options.is_move & (options.prices == 0)

    def yield_of(self, settings: np.ndarray) -> float:
        return self._intact * self._judge.pass_rates(self._cells, self._options.plan(settings))[0]

    @cached_property
    def thriftiest(self) -> np.ndarray:
        """The cheapest plan of all: every spread is widened, and the free moves are made."""
        options = self._options
        highest = options.lowest.copy()
        highest[self._is_free_move] = options.highest[self._is_free_move]
        return self._climb(options.lowest, highest)

    @cached_property
    def max_yield(self) -> np.ndarray:
        """The highest yield at any cost. A mean outside its limits makes tightening hurt."""
        options = self._options
        as_today = np.maximum(self.thriftiest, 0)
        tightest = np.where(options.is_move, as_today, options.highest)
        climbed = [self._climb(start, options.highest) for start in (as_today, tightest)]
        return max([as_today, *climbed], key=self.yield_of)

    def cheapest(self, target: float, near: np.ndarray | None = None) -> np.ndarray:
        """For a target that `utmost` reaches. `near` is the answer to a similar question."""
        if self.yield_of(self.thriftiest) >= target:
            return self.thriftiest
        best = self.scaled(self.max_yield if near is None else near, target)
        for _ in range(2 if near is None else 1):
            best = min(best, self.scaled(self._search(best), target), key=self._options.cost)
        return best

    def is_within_reach(self, settings: np.ndarray, target: float) -> bool:
        """Whether more of the same plan would do."""
        return self._stretched_to(settings, target) is not None

    def scaled(self, settings: np.ndarray, target: float) -> np.ndarray:
        """The same kind of plan, with just enough of it to reach the target."""
        options = self._options
        enough = self._stretched_to(settings, target)
        short = self._stretched(settings, 0) if self.yield_of(settings) >= target else settings
        if enough is None:
            enough = self.max_yield
        for _ in range(_BISECTIONS):
            middle = (short + enough) / 2
            if self.yield_of(middle) >= target:
                enough = middle
            else:
                short = middle
        return options.one_way(enough)

    def _stretched_to(self, settings: np.ndarray, target: float) -> np.ndarray | None:
        """The least stretch that reaches the target, if one does.

        A mean that is centred already would move past its best, so the moves may stay as they are.
        """
        for stretch in _STRETCHES:
            stretched = self._stretched(settings, stretch)
            for tried in (stretched, np.where(self._options.is_move, settings, stretched)):
                if self.yield_of(tried) >= target:
                    return tried
        return None

    def _stretched(self, settings: np.ndarray, stretch: float) -> np.ndarray:
        """With so many times its spending.

        Free moves stay, and so does all that it leaves alone.
        """
        options = self._options
        least = np.where(self._is_free_move, settings, np.where(settings < 0, options.lowest, 0))
        return np.minimum(least + stretch * (settings - least), options.highest)

    def _climb(self, start: np.ndarray, highest: np.ndarray) -> np.ndarray:
        options = self._options
        if np.array_equal(highest, options.lowest):
            return start
        odds = SmoothedYield(self._judge, self._cells, options, start)
        worth = np.where(options.is_move, _WORTH_A_MOVE, _WORTH_AN_EFFORT)

        def loss(settings: np.ndarray) -> tuple[float, np.ndarray]:
            value, gradient = odds(settings)
            return worth @ settings - value, worth - gradient

        bounds = Bounds(options.lowest, highest)
        found = minimize(
            loss,
            start,
            jac=True,
            method="L-BFGS-B",
            bounds=bounds,
            options={"maxfun": _MOST_EVALUATIONS},
        )
        return self._tidied(found.x)

    def _search(self, start: np.ndarray) -> np.ndarray:
        """The least cost at which the softened yield is that of `start`."""
        options = self._options
        odds = SmoothedYield(self._judge, self._cells, options, start)
        worth = np.where(options.is_move, _WORTH_A_MOVE, 0)
        level = odds(start)[0] - worth @ start
        prices = options.prices / (options.prices.max() or 1) + np.where(
            options.is_move, 0, _FREE_PRICE
        )
        prices /= max(prices @ np.abs(start), _LEAST_SETTING * prices[options.highest > 0].max())
        found = minimize(
            lambda settings: (prices @ settings, prices),
            start,
            jac=True,
            method="SLSQP",
            bounds=Bounds(options.lowest, options.highest),
            constraints={
                "type": "ineq",
                "fun": lambda settings: odds(settings)[0] - worth @ settings - level,
                "jac": lambda settings: odds(settings)[1] - worth,
            },
            options={"maxiter": _MOST_ITERATIONS, "ftol": _COST_TOLERANCE},
        )
        return self._tidied(found.x)

    def _tidied(self, settings: np.ndarray) -> np.ndarray:
        """Without changes too small to make, unless all of them are that small."""
        options = self._options
        settings = options.one_way(np.nan_to_num(settings).clip(options.lowest, options.highest))
        largest_effort = np.abs(settings[~options.is_move]).max()
        least = np.where(options.is_move, _LEAST_SETTING, min(_LEAST_SETTING, largest_effort / 10))
        return np.where(np.abs(settings) < least, 0, settings)
