"""What the page's script needs to compute the yield: virtual cells, and pruned polynomials."""

import base64
import math
from typing import Any

import numpy as np

from cellchaos.study.surrogate import Surrogate
from cellchaos.study.tables import Tables

CELLS = 2**13
_PRUNED = 1e-5  # of each metric's variance


def explorer_data(tables: Tables) -> dict[str, Any]:
    study = tables.study
    surrogate = Surrogate.read(study.folder / "surrogate.npz")
    expansion = surrogate.of_metrics(list(study.specs)).pruned(_PRUNED)
    basis, cells = expansion.basis, study.law.spread_evenly(CELLS, study.config.seed)
    plan, effects = tables("plan").set_index("input")["factor"], tables("metric_ranking")
    effects = effects[effects["metric"].isin(study.specs)].groupby("input")["shapley"].max()
    inputs = []
    for k, (name, row) in enumerate(study.rows.items()):
        degree, distance = basis.degrees[:, k].max(), cells[:, k] - study.law.means[k]
        packed = (distance / row.law.tolerance).astype("<f4").tobytes() * bool(degree)
        inputs.append(
            {
                "name": name,
                "effect": effects[name],
                "mean": study.law.means[k],
                "width": row.law.tolerance,
                "cells": base64.b64encode(packed).decode(),
                "origin": _or_null(basis.log_origins[k]),
                "shifts": basis.shifts[k, :degree].tolist(),
                "scales": basis.scales[k, :degree].tolist(),
                "tolerance": row.tolerance,
                "unit": row.tolerance_unit.name,
                "cost": _or_null(row.cost_to_halve),
                "planned": float(plan.get(name, 1.0)),
            }
        )
    metrics = []
    for (name, spec), coefficients in zip(
        study.specs.items(), expansion.coefficients.T, strict=True
    ):
        shown = np.r_[spec.unit.from_si(coefficients[0]), coefficients[1:] / spec.unit.scale]
        terms = [
            [size, [[int(k), int(degrees[k])] for k in np.flatnonzero(degrees)]]
            for size, degrees in zip(shown.tolist(), basis.degrees, strict=True)
            if size
        ]
        low, high = (_or_null(float(f"{spec.unit.from_si(limit):.10g}")) for limit in spec[:2])
        metrics.append(
            {"name": name, "unit": spec.unit.name, "terms": terms, "min": low, "max": high}
        )
    return {"count": CELLS, "inputs": inputs, "metrics": metrics}


def _or_null(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
