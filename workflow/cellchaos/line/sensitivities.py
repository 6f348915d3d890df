"""How the nominal cell's metrics move with its parameters, by finite differences on the solver.

Each Jacobian is (metric, latent), per standard deviation of some independent normal variables.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from cellchaos.cell.parameters import Cell
from cellchaos.cell.stack import one_c
from cellchaos.config.definition import Study
from cellchaos.errors import InputError, warn
from cellchaos.study.direct import metrics_of_cell

# How far a cell's file may be from the line's cells, as for a calibration. Most are standard
# deviations of a logarithm.
_AMOUNTS = {"anode.loading": 0.05, "cathode.loading": 0.05, "formation_loss": 0.03}
_RESISTANCES = {
    "anode.rate_constant": 0.6,
    "cathode.rate_constant": 0.6,
    "electrolyte.conductivity": 0.25,
}
_DIFFUSION = {"anode.diffusivity": 0.6, "cathode.diffusivity": 0.6, "electrolyte.diffusivity": 0.35}
_CONTACT_DROP = 0.03  # V at 1C
_ADDED = ("formation_loss", "contact_resistance")
_STEPS = (0.3, 0.03, 0.003)  # in standard deviations; the later ones where a simulation fails
_ROUNDING = 1e-7  # of a metric


def calibration_jacobian(study: Study, metrics: list[str]) -> np.ndarray:
    """For what the calibration's curves leave open."""
    from cellchaos.calibration import parameterisation  # most studies never get here

    assert study.cell.calibration
    names = [name for name, _ in study.cell.calibration.doubt]
    cell = parameterisation.with_tabulated_ocps(study.cell)

    def cell_at(direction: np.ndarray, step: float) -> Cell:
        theta = dict(zip(names, (step * direction).tolist(), strict=True))
        changed = parameterisation.apply_parameters(cell, theta)
        return parameterisation.recharged(changed, cell)

    cell_at(np.zeros(len(names)), 0)  # refuses a name that the cell lacks
    directions = np.transpose([row for _, row in study.cell.calibration.doubt])
    jacobian, failures = _jacobian(study, metrics, [partial(cell_at, x) for x in directions])
    if failures:
        warn(
            f"The solver failed on {failures} of {len(directions)} variations of the calibrated "
            "cell that its curves allow, so the intervals of what the line does not measure are "
            "rough. Calibrate with curves like the study's tests."
        )
    return jacobian


def discrepancy_jacobians(study: Study, metrics: list[str]) -> list[np.ndarray]:
    """For the amounts of material in a cell, for its resistances, and for diffusion."""
    known = study.production.values

    def cell_at(name: str, std: float, step: float) -> Cell:
        if name in _ADDED:
            return study.production.batch({name: known[name] + step * std})
        key = name if isinstance(known[name], float) else f"{name}_factor"
        return study.production.batch({key: known[key] * math.exp(step * std)})

    amounts = dict(_AMOUNTS)
    if not study.production.as_built:
        del amounts["formation_loss"]
    resistances = _RESISTANCES | {"contact_resistance": _CONTACT_DROP / one_c(study.cell)}
    return [
        _jacobian(study, metrics, [partial(cell_at, *prior) for prior in priors.items()])[0]
        for priors in (amounts, resistances, _DIFFUSION)
    ]


def _jacobian(
    study: Study, metrics: list[str], directions: list[Callable[[float], Cell]]
) -> tuple[np.ndarray, int]:
    """With the number of directions in which a simulation failed. None of them counts as 0."""
    if not directions:
        return np.zeros((len(metrics), 1)), 0

    def metrics_at(cell_at: Callable[[float], Cell], step: float) -> np.ndarray:
        try:
            return metrics_of_cell(study, metrics, cell_at(step))
        except InputError:  # an impossible cell
            return np.full(len(metrics), np.nan)

    nominal = metrics_at(directions[0], 0.0)
    jacobian = np.full((len(metrics), len(directions)), np.nan)
    failures = set()
    for place, cell_at in enumerate(directions):
        for step in _STEPS:
            up = (metrics_at(cell_at, step) - nominal) / step
            down = (nominal - metrics_at(cell_at, -step)) / step
            central = (up + down) / 2
            found = np.where(np.isnan(central), np.fmax(up, down), central)
            jacobian[:, place] = np.where(np.isnan(jacobian[:, place]), found, jacobian[:, place])
            if np.isnan(central).any():
                failures.add(place)
            if np.isfinite(jacobian[:, place]).all():
                break
    # A direction that cannot be followed at all is taken to matter as much as all others together.
    others = np.linalg.norm(np.nan_to_num(jacobian), axis=1, keepdims=True)
    jacobian = np.where(np.isnan(jacobian), others, jacobian)
    jacobian[np.abs(jacobian) < _ROUNDING * np.abs(nominal)[:, None]] = 0
    return jacobian, len(failures)
