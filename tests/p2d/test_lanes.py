"""The vector type against NumPy, and the solver wherever the edges of its packs fall."""

import math
from functools import cache
from types import SimpleNamespace

import numba
import numpy as np
import pytest

from cellchaos.p2d.compiling import lanes
from cellchaos.p2d.compiling.lanes import Lanes
from cellchaos.p2d.compiling.records import blank, compiled_type, one
from cellchaos.p2d.physics.elementary import log
from cellchaos.p2d.settings import SolverSettings
from cellchaos.p2d.setup.assembly import systems
from cellchaos.p2d.solver import solve
from cellchaos.p2d.state.system import BY_CURRENT, Block, Drive
from cellchaos.p2d.stepping.block_solve import solve_blocks
from cellchaos.p2d.stepping.steady import follow_steady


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


@cache
def compiled_solve():
    signature = (compiled_type(list[Block]), numba.int64, numba.float64)
    return numba.njit(lambda blocks, n, released: solve_blocks(blocks, n, released)).compile(
        signature
    )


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


@pytest.mark.parametrize("cells", [4, 7, 12, 21])  # with even and odd numbers of volumes
def test_the_two_sweeps_solve_the_newton_system(pouch, cells):
    system, released = next(systems(pouch, 1, None, cells, 4)), 1e-4
    drive = Drive(BY_CURRENT, 60.0, 100.0, 2.0, -1.0, math.inf, 1e9, 200.0)
    system.scalars["has_started"] = False
    follow_steady(system, drive, 1e-4, 2.0, np.empty((200, 12)))
    (count,), rng = system.scalars["volume_count"], np.random.default_rng(cells)
    system.blocks["salt"] = 1e-4 * rng.normal(size=system.blocks["salt"].shape)
    system.blocks["charge"] = 1e-3 * rng.normal(size=system.blocks["salt"].shape)
    system.blocks["charge"] *= system.volumes["is_inner"] + 1 - system.volumes["is_open"]
    compiled_solve()(system.blocks, int(count), released)
    b = SimpleNamespace(**{k: system.blocks[k].ravel()[:count] for k in system.blocks.dtype.names})

    def bands(left, own, right):
        return np.diag(left[1:], -1) + np.diag(own) + np.diag(right[:-1], 1)

    none, flow = np.zeros(count), np.full(count, released)
    salt = [(b.salt_by_left_salt, b.salt_by_salt, b.salt_by_right_salt), (flow, -flow, none)]
    charge = [(none, b.charge_by_salt, b.charge_by_right_salt)]
    charge += [(b.charge_by_left_current, b.charge_by_current, b.charge_by_right_current)]
    matrix = np.block([[bands(*each) for each in row] for row in (salt, charge)])
    expected = -np.linalg.solve(
        matrix, np.c_[np.r_[b.salt, b.charge], np.r_[none, b.charge_by_total]]
    )
    found = np.c_[
        np.r_[b.salt_update, b.current_update], np.r_[b.salt_per_total, b.current_per_total]
    ]
    np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-9)


def test_the_error_falls_smoothly_wherever_a_layer_ends_in_a_pack(pouch):
    cells = np.arange(4, 34)
    settings = [SolverSettings(cells=int(n), tolerance=1e-8) for n in (*cells, 400)]
    *found, exact = (solve(pouch, 1, each).at(np.array([600.0]))[0, 0] for each in settings)
    second_order = (np.array(found) - exact) * cells**2
    np.testing.assert_allclose(second_order, second_order[-1], rtol=0.15)
