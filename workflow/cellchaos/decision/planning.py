"""The cheapest set of tightened tolerances that reaches a yield.

Tightening an input by a factor f costs cost_to_halve · u, with the effort u = 1/f − 1. The search
runs on fixed virtual cells and a smoothed yield, and its answer is then scaled to the true one.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logit

from cellchaos.decision.passing import within
from cellchaos.decision.population import Population

TIGHTEST = 0.25
MOST_EFFORT = 1 / TIGHTEST - 1
_LEAST_EFFORT = 0.02  # nobody tightens a tolerance by less
_SOFTNESS = 0.06  # of a limit, in standard deviations of its metric
_SEARCH_CELLS = 2**14


class Planner:
    """Efforts are arrays over all inputs. A cost of NaN keeps an input as it is."""

    def __init__(self, population: Population, limits: np.ndarray, costs: np.ndarray) -> None:
        self._population, self._limits, self._costs = population, limits, np.nan_to_num(costs)
        self._sketch = population.expansion.pruned(1e-5)
        matters = np.nan_to_num(self._sketch.sobol()[1]).max(axis=1) > 0
        self._free = np.flatnonzero(np.isfinite(costs) & matters)
        self.nothing = np.zeros(len(costs))

    def cost(self, effort: np.ndarray) -> float:
        return float(self._costs @ effort)

    def yield_of(self, effort: np.ndarray, exactly: bool = False) -> float:
        """Unless `exactly`, without the expansion's least terms, which are most of them."""
        cells = self._population.tightened(1 / (1 + effort)).cells
        values = (self._population.expansion if exactly else self._sketch).predict(cells)
        return float(within(values, tuple(self._limits)).all(axis=1).mean())

    @cached_property
    def utmost(self) -> np.ndarray:
        """The effort with the highest yield. A mean outside its limits makes tightening hurt."""
        found = [self.nothing, self._spread(np.full(self._free.size, MOST_EFFORT))]
        for start in found[: 2 * bool(self._free.size)]:
            odds = self._smoothed(start, _SEARCH_CELLS)
            result = minimize(
                lambda u, odds=odds: tuple(-part for part in odds(u)),
                start[self._free],
                jac=True,
                bounds=[(0, MOST_EFFORT)] * self._free.size,
                options={"maxfun": 20},
            )
            found.append(self._spread(result.x))
        return max(found, key=self.yield_of)

    def cheapest(self, target: float, near: np.ndarray | None = None) -> np.ndarray:
        """For a target that `utmost` reaches. `near` is the answer for a similar target."""
        if self.yield_of(self.nothing, exactly=near is None) >= target:
            return self.nothing
        best = self._scaled(self.utmost if near is None or not near.any() else near, target)
        for _ in range(2 if near is None else 1):
            best = min(best, self._scaled(self._search(best, target), target), key=self.cost)
        return self._scaled(best, target, exactly=True) if near is None else best

    def _search(self, start: np.ndarray, target: float) -> np.ndarray:
        """The least cost at which the smoothed yield is that of `start`."""
        odds = self._smoothed(start, max(_SEARCH_CELLS, int(300 / (1 - target + 1e-9))))
        # A free input still costs a little, or it would be tightened for nothing.
        costs = self._costs[self._free] / (self._costs[self._free].max() or 1) + 1e-4
        costs, level = costs / (costs @ start[self._free] + 1e-9), odds(start[self._free])[0]
        result = minimize(
            lambda u: (costs @ u, costs),
            start[self._free],
            jac=True,
            method="SLSQP",
            bounds=[(0, MOST_EFFORT)] * self._free.size,
            constraints={
                "type": "ineq",
                "fun": lambda u: odds(u)[0] - level,
                "jac": lambda u: odds(u)[1],
            },
            options={"maxiter": 60, "ftol": 1e-4},
        )
        effort = np.nan_to_num(result.x).clip(0, MOST_EFFORT)
        return self._spread(np.where(effort < min(_LEAST_EFFORT, 0.1 * effort.max()), 0, effort))

    def _scaled(self, effort: np.ndarray, target: float, exactly: bool = False) -> np.ndarray:
        """The least multiple that reaches the target, or failing that a step toward `utmost`."""
        larger = (np.minimum(times * effort, MOST_EFFORT) for times in (1, 1.02, 1.2, 2))
        enough = next(
            (each for each in larger if self.yield_of(each, exactly) >= target), self.utmost
        )
        short = self.nothing if enough is effort or np.array_equal(enough, effort) else effort
        for _ in range(0 if exactly and short is self.nothing else 9):
            middle = (short + enough) / 2
            short, enough = (
                (short, middle) if self.yield_of(middle, exactly) >= target else (middle, enough)
            )
        return enough

    def _smoothed(
        self, around: np.ndarray, count: int
    ) -> Callable[[np.ndarray], tuple[float, np.ndarray]]:
        """The log odds of passing and their gradient, as a function of the free inputs' efforts."""
        cells, law = self._population.cells[:count], self._population.law
        latest: dict[bytes, tuple[float, np.ndarray]] = {}

        def metrics(some: np.ndarray, free: np.ndarray) -> np.ndarray:
            return self._sketch.predict(law.tightened(some, 1 / (1 + self._spread(free))))

        width = _SOFTNESS * metrics(cells, around[self._free]).std(axis=0) + 1e-300

        def chances(some: np.ndarray, free: np.ndarray) -> np.ndarray:
            values, (low, high) = metrics(some, free), self._limits
            with np.errstate(over="ignore"):
                return np.prod(
                    expit((values - low) / width) * expit((high - values) / width), axis=1
                )

        def odds(free: np.ndarray) -> tuple[float, np.ndarray]:
            if (key := free.tobytes()) not in latest:
                passing = chances(cells, free)
                # Only cells near a limit respond to a small change.
                near = np.argsort(-passing * (1 - passing))[: len(cells) // 8]
                moved = [
                    chances(cells[near], free + step).sum() for step in 1e-4 * np.eye(free.size)
                ]
                slope = (np.array(moved) - passing[near].sum()) / (1e-4 * len(cells))
                share = np.clip(passing.mean(), 1e-12, 1 - 1e-12)
                latest[key] = float(logit(share)), slope / (share * (1 - share))
            return latest[key]

        return odds

    def _spread(self, free: np.ndarray) -> np.ndarray:
        effort = self.nothing.copy()
        effort[self._free] = free
        return effort
