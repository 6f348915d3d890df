"""The paper's comparison: a level-2 sparse grid against BPDN on as many random samples."""

import pandas as pd

from cellchaos.config.definition import Study
from cellchaos.reproduction.samples import solve_all
from cellchaos.study.fitting import fit_groups
from cellchaos.study.gathering import Gathered
from cellchaos.uq.expansion import validation_errors
from cellchaos.uq.sparse_grid import project, smolyak

RATE = 1.0
LEVEL = 2
ORDERS = (1, 2, 3)


def collocation_table(study: Study, gathered: Gathered) -> pd.DataFrame:
    """The relative validation error of the capacity, by method, order and point."""
    voltages = gathered.coordinates[0]
    order = study.config.fit.order
    points, weights = smolyak(list(study.inputs.values()), LEVEL)
    on_grid = solve_all(study, RATE, points, voltages)[:, 0]
    expansions = {
        ("collocation", p): project(study.basis(p), points, weights, on_grid) for p in ORDERS
    }

    samples = study.draw("training", range(len(points)))
    basis = study.basis(order)
    curves = solve_all(study, RATE, samples, voltages)[:, 0]
    settings = study.config.fit.model_copy(update={"method": "bpdn", "basis": "total_order"})
    expansions["bpdn", order] = fit_groups(basis, samples, [curves], settings).expansion

    inputs, outputs = gathered.validation.finished()
    frames = []
    for (method, p), expansion in expansions.items():
        errors, _ = validation_errors(expansion.predict(inputs), outputs[:, : voltages.size])
        row = {"method": method, "order": p, "samples": len(points), "point": range(voltages.size)}
        frames.append(pd.DataFrame(row | {"coordinate": voltages, "relative_error": errors}))
    return pd.concat(frames)


def error_ratios(table: pd.DataFrame) -> pd.DataFrame:
    """Collocation's error over that of BPDN, with a row per point and a column per order."""
    errors = table.pivot(index="point", columns=["method", "order"], values="relative_error")
    return errors["collocation"].div(errors["bpdn"].iloc[:, 0], axis=0)
