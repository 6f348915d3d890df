"""Mesh convergence: how the nominal cell's solution settles as mesh and tolerance are refined."""

import numpy as np
import pandas as pd

from cellchaos.config.definition import Study
from cellchaos.p2d.settings import SolverSettings
from cellchaos.p2d.solver import solve

FINEST = SolverSettings(cells=3840, particle_modes=16, tolerance=1e-8, max_steps=50_000)
LADDERS: dict[str, tuple[float, ...]] = {
    "cells": (12, 24, 48, 120, 240, 480, 960),
    "tolerance": (1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 1e-6),
    "particle_modes": (2, 3, 4, 6, 8, 12),
}


def resolution_table(study: Study) -> pd.DataFrame:
    """Each setting is varied with the others at their finest."""
    rows = []
    for rate in study.config.rates:
        finest = solve(study.cell, rate, FINEST)
        for setting, values in LADDERS.items():
            for value in values:
                run = solve(study.cell, rate, FINEST.model_copy(update={setting: value}))
                errors = np.abs(run.resampled(50) - finest.resampled(50)).max(axis=0)
                rows.append(
                    {
                        "rate": rate,
                        "setting": setting,
                        "value": value,
                        "steps": len(run.steps) - 1,
                        "voltage_error": errors[0],
                        "electrolyte_error": errors[1:4].max(),
                        "end_time_error": abs(run.end_time / finest.end_time - 1),
                    }
                )
    return pd.DataFrame(rows)
