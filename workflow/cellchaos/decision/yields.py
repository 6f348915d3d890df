"""The share of cells that pass all specs: today, and under the plan, predicted and simulated."""

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from cellchaos.decision.passing import capability, pass_interval, within
from cellchaos.decision.planning import Planner
from cellchaos.decision.population import Population, virtual_population
from cellchaos.request.definition import Study
from cellchaos.study.gathering import measure_set
from cellchaos.study.simulation import simulate
from cellchaos.study.surrogate import Surrogate

NEARLY = 0.002  # where the target is out of reach, the plan comes this near the highest yield
_CURVE_POINTS = 7
_COLUMNS = {
    "yield": ("case", "predicted", "low", "high", "simulated", "cost", "samples", "failed"),
    "plan": ("input", "factor", "tolerance", "new_tolerance", "unit", "cost"),
    "plan_curve": ("cost", "yield"),
    "plan_metrics": (
        "metric",
        "mean",
        "std",
        "pass_rate",
        "cpk",
        "utmost_mean",
        "utmost_pass_rate",
    ),
}


def plan_tables(
    study: Study, surrogate: Surrogate, validation: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """Without specs all four are empty, and without a target all but `yield`."""
    rows: dict[str, list] = {name: [] for name in _COLUMNS}
    if study.specs:
        population = virtual_population(study, surrogate, list(study.specs))
        checked = (validation[list(names)].to_numpy() for names in (study.inputs, study.specs))
        rows["yield"].append(("today", *_yield_row(study, population, *checked, cost=0.0)))  # type: ignore[misc]
        if study.config.target_yield:
            _add_plan(study, population, study.config.target_yield, rows)
    return {name: pd.DataFrame(rows[name], columns=columns) for name, columns in _COLUMNS.items()}


def _limits(study: Study) -> np.ndarray:
    """(2, spec)."""
    return np.transpose([spec[:2] for spec in study.specs.values()])


def _yield_row(
    study: Study, population: Population, cells: np.ndarray, simulated: np.ndarray, cost: float
) -> tuple[float, ...]:
    limits, predicted = tuple(_limits(study)), population.expansion.predict(cells)
    interval = pass_interval(population.values, predicted, simulated, limits)
    passed, failed = within(simulated, limits).all(axis=1), np.isnan(simulated).any(axis=1)
    return *interval, passed.mean(), cost, len(cells), failed.sum()


def _add_plan(study: Study, population: Population, target: float, rows: dict[str, list]) -> None:
    costs = np.array([row.cost_to_halve for row in study.rows.values()])
    planner = Planner(population, _limits(study), costs)
    today, highest = (planner.yield_of(u, exactly=True) for u in (planner.nothing, planner.utmost))
    effort = planner.cheapest(target if target <= highest else highest - NEARLY)
    factors = 1 / (1 + effort)
    planned, utmost = (population.tightened(1 / (1 + u)) for u in (effort, planner.utmost))

    fresh = study.law.tightened(study.draw("plan", range(study.config.validation_samples)), factors)
    checked = _yield_row(study, planned, fresh, _simulated(study, fresh), planner.cost(effort))
    rows["yield"].append(("planned", *checked))
    for (name, row), factor, cost in zip(
        study.rows.items(), factors, np.nan_to_num(costs) * effort, strict=True
    ):
        tolerances = (row.tolerance, factor * row.tolerance, row.tolerance_unit.name)
        rows["plan"].append((name, factor, *tolerances, cost))
    for metric, spec in study.specs.items():
        values, at_best = planned.of(metric), utmost.of(metric)
        mean, std = values.mean(), values.std()
        own = (mean, std, within(values, spec[:2]).mean(), capability(mean, std, spec[:2]))
        rows["plan_metrics"].append(
            (metric, *own, at_best.mean(), within(at_best, spec[:2]).mean())
        )
    rows["plan_curve"] = _curve(
        planner, effort, today, min(highest - NEARLY / 4, 1 - (1 - target) / 5)
    )


def _curve(
    planner: Planner, plan: np.ndarray, lowest: float, highest: float
) -> list[tuple[float, float]]:
    """The least cost of yields from today's to beyond the target, with the plan among them."""
    efforts = [planner.nothing, plan]
    if highest > lowest:
        levels = expit(np.linspace(logit(max(lowest, 1e-3)), logit(highest), _CURVE_POINTS)[1:])
        efforts += [planner.cheapest(min(level, highest), near=plan) for level in levels]
    points = pd.DataFrame(
        {(planner.cost(u), planner.yield_of(u, exactly=True)) for u in efforts}
    ).sort_values([0, 1])
    return [tuple(point) for point in points[points[1] >= points[1].cummax()].to_numpy()]


def _simulated(study: Study, cells: np.ndarray) -> np.ndarray:
    """(cell, spec), straight from the solver."""
    found: dict[str, np.ndarray] = {}
    for test in dict.fromkeys(metric.rpartition(".")[0] for metric in study.specs):
        (nominal,), runs = (simulate(study, test, each) for each in (study.nominal(), cells))
        assert not isinstance(nominal, str)  # or the study would have stopped at `screen`
        values = measure_set(study, nominal, zip(cells, runs, strict=True), np.empty(0)).metrics
        found |= {f"{test}.{name}": values[:, k] for k, name in enumerate(nominal.metrics)}
    return np.column_stack([found[metric] for metric in study.specs])
