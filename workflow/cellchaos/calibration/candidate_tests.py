"""Tests that a user could run next, and what a calibration would learn from each.

A test's curve is not known yet, but how it depends on the parameters is. That is all that the
linearised posterior needs (Chaloner and Verdinelli, Statistical Science 10, 1995).
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from cellchaos.calibration import fit_parameters, scatter, uncertainty
from cellchaos.calibration.compared_points import Kind
from cellchaos.calibration.recordings import Recording
from cellchaos.calibration.residuals import Residuals
from cellchaos.calibration.segment_simulator import SegmentSimulator
from cellchaos.calibration.segments import Segment
from cellchaos.cell.charge import full_level
from cellchaos.cell.parameters import Cell
from cellchaos.cell.stack import one_c
from cellchaos.errors import CellchaosError, collected_warnings
from cellchaos.p2d.settings import SolverSettings
from cellchaos.p2d.solver import run_cell
from cellchaos.protocol.parsing import parse_steps
from cellchaos.protocol.procedure import Procedure

WITH_THIRD_ELECTRODE = ", with a third electrode"
_ROWS_PER_STEP = 150
_LOGGED = ["time", "current", "voltage", "temperature", "anode_potential"]


class Candidate(NamedTuple):
    name: str
    # (latent, any): what is left of the calibration's latents after it, as a covariance's root.
    remaining: np.ndarray


def candidates(cell: Cell, own: Mapping[str, Procedure]) -> Iterator[Candidate]:
    """Some usual tests, and a study's `own`. One that the model cannot follow is left out."""
    tests = {f"the test “{name}”": test for name, test in own.items() if not _has_profile(test)}
    for name, test in (tests | _usual_tests(cell)).items():
        with suppress(CellchaosError), collected_warnings():
            jacobian, kinds = _jacobian(cell, test)
            found = [Candidate(name, _remaining(cell, jacobian[kinds != Kind.ANODE_POTENTIAL]))]
            if any(step.may_charge for step in test.steps):
                found.append(Candidate(name + WITH_THIRD_ELECTRODE, _remaining(cell, jacobian)))
            yield from found


def _has_profile(test: Procedure) -> bool:
    """Its thousands of rows would take minutes."""
    return any(step.is_profile for step in test.all_steps)


def _usual_tests(cell: Cell) -> dict[str, Procedure]:
    empty = f"until {cell.cutoff_voltage} V"
    full = f"until {cell.upper_voltage or round(full_level(cell).voltage, 3)} V"
    pulses = [f"{way} at 2C for 10 s" for way in ("Discharge", "Charge")]
    given = {
        "a full discharge at C/20": {"steps": f"Discharge at C/20 {empty}", "state_of_charge": 1},
        "a full discharge at 2C": {"steps": f"Discharge at 2C {empty}", "state_of_charge": 1},
        "a full discharge at 1C and 0 °C": {
            "steps": f"Discharge at 1C {empty}",
            "state_of_charge": 1,
            "temperature": "0 °C",
        },
        "a full charge at 1C": {"steps": f"Charge at 1C {full}", "state_of_charge": 0},
        "a 10 s pulse at 2C each way, at half charge": {
            "steps": [pulses[0], "Rest for 40 s", pulses[1], "Rest for 40 s"],
            "state_of_charge": 0.5,
        },
    }
    return {name: Procedure.model_validate(test) for name, test in given.items()}


def _jacobian(cell: Cell, test: Procedure) -> tuple[np.ndarray, np.ndarray]:
    """(residual, latent), whitened, and the kind of each residual."""
    assert cell.calibration
    has_heat = fit_parameters.has_heat(dict(cell.calibration.doubt))
    jacobians = []
    kinds = []
    for segment in _as_logged(cell, test, has_heat):
        part = Residuals.of(segment, has_heat)
        simulator = SegmentSimulator.coarse(segment, part.rows, cell, has_heat)
        around, changes = uncertainty.changes_by_latent(cell, simulator)
        jacobians.append(part.derivatives(part.match(around.run), changes))
        kinds.append(part.kinds)
    return np.vstack(jacobians), np.concatenate(kinds)


def _as_logged(cell: Cell, test: Procedure, has_heat: bool) -> list[Segment]:
    """What a cycler would log if the model were right, on the rig of the calibration."""
    update = {
        "prepare": (*parse_steps("Rest for 1 s"), *test.prepare),
        "heat_transfer": cell.thermal.heat_transfer if has_heat else None,
    }
    table = run_cell(cell, test.model_copy(update=update), SolverSettings()).to_frame(
        _ROWS_PER_STEP
    )
    table["time"] = table["time"].diff().clip(lower=0).fillna(0).cumsum()
    logged = pd.DataFrame(table[_LOGGED]).iloc[_ROWS_PER_STEP - 1 :].reset_index(drop=True)
    return Recording("a candidate test", logged, test.temperature or cell.temperature).segments(
        cell
    )


def _remaining(cell: Cell, jacobian: np.ndarray) -> np.ndarray:
    """The tested cell differs from the next one by the usual scatter, whatever is learned of it."""
    assert cell.calibration
    rows = dict(cell.calibration.doubt)
    of_scatter = [
        [effect.usual_std if name in effect.names else 0.0 for name in rows]
        for effect in scatter.effects(rows, one_c(cell))
    ]
    by_scatter = np.linalg.pinv(list(rows.values())) @ np.reshape(of_scatter, (-1, len(rows))).T
    # The latents hold that scatter already, or a smaller one if the fitted cells showed that.
    directions, sizes, _ = np.linalg.svd(by_scatter, full_matrices=False)
    sizes = sizes.clip(max=1)
    of_mean = np.eye(len(directions)) - (directions * (1 - np.sqrt(1 - sizes**2))) @ directions.T
    seen = jacobian @ of_mean
    covariance = np.linalg.inv(np.eye(len(of_mean)) + seen.T @ seen)
    return np.hstack([of_mean @ np.linalg.cholesky(covariance), directions * sizes])
