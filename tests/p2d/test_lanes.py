"""The vector type against NumPy, and the solver wherever the edges of its packs fall."""

import math

import numba
import numpy as np
import pytest

from cellchaos.p2d import lanes
from cellchaos.p2d.kinetics import log
from cellchaos.p2d.lanes import Lanes
from cellchaos.p2d.records import blank, compiled_type, one
from cellchaos.p2d.settings import SolverSettings
from cellchaos.p2d.solver import solve


class Pack:
    number: int  # which would push the lanes off their alignment
    x: Lanes
    mixed: Lanes
    log: Lanes
    so_far: Lanes
    left: Lanes
    right: Lanes
    cubic: Lanes


def calculate(packs, table):
    before = so_far = most = 0.0
    for i, pack in enumerate(packs):
        x = pack.x
        root = math.copysign(math.sqrt(abs(x)), x)
        pack.mixed = lanes.where(x > 0.5, max(x, 1), -min(root, 0) / 3) + (x < 0) - 2 * (x == x)
        pack.log = log(abs(x))
        so_far = pack.so_far = lanes.running_total(so_far, x)
        pack.left, before, most = lanes.on_the_left(before, x), x, max(most, x)
        pack.right = lanes.on_the_right(x, packs[(i + 1) % len(packs)].x)
        a, b, c, d = lanes.rows_at(table, 1, min(abs(x), 5))
        pack.cubic = a + 2 * b + 3 * c + 4 * d + lanes.whole_part(min(abs(x), 5))
    one(packs, 13).mixed = one(packs, 2).x
    return lanes.total(packs[0].x), lanes.largest(most)


def test_lanes_calculate_as_numpy_does():
    rng, packs = np.random.default_rng(0), blank(Pack, 40)
    x = rng.normal(0, 2, 320) * np.r_[np.ones(200), 10 ** rng.uniform(-300, 300, 120)]
    packs["x"], table = x.reshape(-1, 8), rng.random((7, 4))
    signature = (compiled_type(list[Pack]), compiled_type(np.ndarray))
    totals = numba.njit(calculate).compile(signature)(packs, table)
    assert totals == pytest.approx((x[:8].sum(), x.max()))
    mixed = np.where(x > 0.5, np.maximum(x, 1), np.sqrt(-np.minimum(x, 0)) / 3) + (x < 0) - 2
    mixed[13], row = x[2], np.minimum(np.abs(x), 5).astype(int)
    expected = {"mixed": mixed, "log": np.log(np.abs(x)), "so_far": x.cumsum()}
    expected |= {"left": np.r_[0, x[:-1]], "right": np.roll(x, -1)}
    expected["cubic"] = table[1 + row] @ [1, 2, 3, 4] + row
    for name, values in expected.items():
        np.testing.assert_allclose(packs[name].ravel(), values, 1e-13, 1e-12, err_msg=name)


def test_the_error_falls_smoothly_wherever_a_layer_ends_in_a_pack(pouch):
    cells = np.arange(4, 34)
    settings = [SolverSettings(cells=int(n), tolerance=1e-8) for n in (*cells, 400)]
    *found, exact = (solve(pouch, 1, each).at(np.array([600.0]))[0, 0] for each in settings)
    second_order = (np.array(found) - exact) * cells**2
    np.testing.assert_allclose(second_order, second_order[-1], rtol=0.15)
