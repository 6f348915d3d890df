"""A calibration's uncertainty: as loadings that travel with the cell, and in what it predicts."""

from functools import partial

import numpy as np

from cellchaos.calibration import parameterisation, scatter, time_grid
from cellchaos.calibration.derivatives import DIFFERENCE, Differences, Trajectory
from cellchaos.calibration.model_error import end_of_discharge
from cellchaos.calibration.segment_simulator import CHARGE, SegmentSimulator
from cellchaos.calibration.segments import Segment
from cellchaos.calibration.solution import Solution
from cellchaos.cell.parameters import Cell
from cellchaos.cell.stack import one_c

_ROWS_PER_PROGRESS = 40


def of_mean_cell(solution: Solution) -> np.ndarray:
    """The covariance of the fit parameters, in units of their priors."""
    count = len(solution.problem.parameters)
    return solution.covariance[:count, :count]


def scatter_stds(solution: Solution) -> dict[scatter.Effect, float]:
    """How far a further cell may differ. One file cannot tell, so it gets the usual scatter."""
    problem = solution.problem
    names = [parameter.name for parameter in problem.parameters]
    stds = {effect: effect.usual_std for effect in scatter.effects(names, one_c(problem.cell))}
    for effect, places in zip(problem.effects, problem.effect_places, strict=True):
        stds[effect] *= float(np.sqrt(solution.variances[places[0]]))
    return stds


def loadings(solution: Solution) -> np.ndarray:
    """(parameter, latent): how far each moves with standard normal variables, largest first."""
    parameters = solution.problem.parameters
    priors = np.array([parameter.prior_std for parameter in parameters])
    covariance = of_mean_cell(solution)
    for effect, std in scatter_stds(solution).items():
        moved = np.where([each.name in effect.names for each in parameters], std / priors, 0)
        covariance = covariance + np.outer(moved, moved)
    variances, directions = np.linalg.eigh(covariance)
    return priors[:, None] * (directions * np.sqrt(variances.clip(0)))[:, ::-1]


def changes_by_latent(cell: Cell, simulator: SegmentSimulator) -> tuple[Trajectory, np.ndarray]:
    """A calibrated cell's run, and how it changes (latent, time step, column) with each latent."""
    assert cell.calibration
    rows = dict(cell.calibration.doubt)
    sizes = {name: float(np.linalg.norm(row)) or 1.0 for name, row in rows.items()}
    cell = parameterisation.with_tabulated_ocps(cell)
    # Each correction is made, however small, so that all the runs use curves of one kind.
    base = {name: DIFFERENCE**2 * size for name, size in sizes.items()}
    unchanged = parameterisation.apply_parameters(cell, base)
    around = Trajectory.of(simulator, unchanged, simulator.rest_voltage(unchanged))
    differences = Differences(simulator, around)

    def moved(name: str, stds: float) -> tuple[Cell, float]:
        return parameterisation.moved(cell, base, name, stds * sizes[name])

    by_std = np.array([differences.along(partial(moved, name)) for name in rows])
    shares = np.array([np.divide(row, sizes[name]) for name, row in rows.items()])
    return around, np.tensordot(shares.T, by_std, 1)


def capacity_std(cell: Cell, segment: Segment, has_heat: bool) -> float:
    """Of the capacity that a calibrated cell predicts for a segment, Ah."""
    rows = time_grid.spaced_rows(segment, _ROWS_PER_PROGRESS)
    around, changes = changes_by_latent(
        cell, SegmentSimulator.coarse(segment, rows, cell, has_heat)
    )
    return float(np.linalg.norm(changes[:, end_of_discharge(segment, around.run), CHARGE]))
