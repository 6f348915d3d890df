"""What the page's script needs to compute the yield: virtual cells, and pruned polynomials."""

import base64
import math
from typing import Any

import numpy as np

from cellchaos.decision.design_space import TIGHTEST
from cellchaos.line.lines import Cells
from cellchaos.line.metric_surrogate import MetricSurrogate
from cellchaos.line.stored import StoredLine
from cellchaos.report.sentences.wording import readable
from cellchaos.study.results import Tables
from cellchaos.uq.basis import Basis
from cellchaos.uq.distributions import SCORES
from cellchaos.uq.sampling import even_normals

CELLS = 2**13
_PRUNED = 1e-5  # of each metric's variance


def explorer_data(tables: Tables) -> dict[str, Any]:
    study = tables.study
    stored = StoredLine.read(study.folder / "line.npz")
    response = stored.response.only(list(study.specs))
    places = list(map(stored.response.metrics.index, study.specs))
    causes = even_normals(study.random("page"), CELLS, stored.middle.causes)
    cells = stored.middle.cells(causes, places)
    expansion = response.expansion.pruned(_PRUNED)
    terms = [_terms(expansion.basis, column) for column in expansion.coefficients.T]
    # For each case the yield and then each spec's pass rate, which the page shows as they stand.
    today = tables("metrics").set_index("metric")["pass_rate"][list(study.specs)]
    rates = zip(
        tables("yield")["predicted"], (today, tables("plan_metrics")["pass_rate"]), strict=False
    )
    return {
        "count": CELLS,
        "currency": study.currency,
        "scores": [SCORES[0], SCORES[-1]],
        "tightest": TIGHTEST,
        "intact": (1 - stored.middle.defects).tolist(),
        "tabled": [list(map(float, [whole, *each])) for whole, each in rates],
        "inputs": [
            _input(tables, stored, expansion.basis, cells, k) for k in range(len(study.rows))
        ],
        "metrics": [_metric(tables, response, terms, cells, k) for k in range(len(study.specs))],
    }


def _input(
    tables: Tables, stored: StoredLine, basis: Basis, cells: Cells, k: int
) -> dict[str, Any]:
    name, row = list(tables.study.rows.items())[k]
    effects = tables("metric_ranking", input=name)
    degree = basis.degrees[:, k].max()
    spread = tables("spreads", input=name).iloc[0]
    unit = readable(row.unit)
    of_tolerance = readable(row.tolerance_unit)
    mean = stored.middle.means[k]
    if name.endswith("loading") and not row.is_weight:
        unit = unit._replace(name="%", scale=mean / 100)
    return {
        "name": name,
        "effect": float(effects["total"][effects["metric"].isin(tables.study.specs)].max()),
        "mean": mean,
        "width": row.distribution.tolerance,
        "cells": _packed(cells.deviations[:, k] / row.distribution.tolerance) if degree else "",
        "origin": _or_null(basis.log_origins[k]),
        "shifts": basis.shifts[k, :degree].tolist(),
        "scales": basis.scales[k, :degree].tolist(),
        "tolerance": row.distribution.tolerance
        / of_tolerance.scale
        * spread["std"]
        / spread["given"],
        "toleranceUnit": of_tolerance.name,
        "unit": unit._asdict(),
        "cost": _or_null(row.adjustments.cost_to_halve),
        "costToMove": row.adjustments.cost_to_move,
        "widest": row.adjustments.may_widen,
        "mayLower": row.adjustments.may_lower,
        "mayRaise": row.adjustments.may_raise,
        "planned": {"factor": stored.plan.factors[k], "shift": stored.plan.shifts[k]},
    }


def _metric(
    tables: Tables, response: MetricSurrogate, terms: list[list[Any]], cells: Cells, k: int
) -> dict[str, Any]:
    name, spec = list(tables.study.specs.items())[k]
    added = cells.added[:, k] + cells.gauge_errors[:, k]
    low, high = (_or_null(float(f"{spec.unit.from_si(limit):.10g}")) for limit in spec.limits)
    return {
        "name": name,
        "unit": spec.unit._asdict(),
        "terms": terms[k],
        "ability": terms[len(response.metrics) + k],
        "link": response.links[k].tolist() if response.is_distrusted[k] else None,
        "added": _packed(added) if added.any() else "",
        "min": low,
        "max": high,
    }


def _terms(basis: Basis, coefficients: np.ndarray) -> list[Any]:
    """Each is a coefficient, and the input and degree of each of its factors."""
    return [
        [size, [[int(k), int(degrees[k])] for k in np.flatnonzero(degrees)]]
        for size, degrees in zip(coefficients.tolist(), basis.degrees, strict=True)
        if size
    ]


def _packed(values: np.ndarray) -> str:
    return base64.b64encode(values.astype("<f4").tobytes()).decode()


def _or_null(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
