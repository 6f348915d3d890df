"""Solving the 2×2 block-tridiagonal Newton system in one sweep each way."""

import numpy as np

from cellchaos.p2d.jit import kernel
from cellchaos.p2d.system import Blocks, State

SALT, CURRENT, CONSTANT = 0, 1, 2


@kernel
def solve_blocks(blocks: Blocks, elimination: np.ndarray, update: State) -> None:
    """Set the update that takes the linearised residuals to zero.

    The first sweep writes a volume's two unknowns as `constant − matrix @ (those on its right)`.
    """
    ss = sc = cs = cc = s = c = 0.0  # that matrix and constant, for the volume on the left
    for i in range(blocks.salt.size):
        left_salt, left_current = blocks.salt_by_left_salt[i], blocks.salt_by_left_current[i]
        left_charge = blocks.charge_by_left_current[i]
        a11 = blocks.salt_by_salt[i] - left_salt * ss - left_current * cs
        a12 = blocks.salt_by_current[i] - left_salt * sc - left_current * cc
        a21 = blocks.charge_by_salt[i] - left_charge * cs
        a22 = blocks.charge_by_current[i] - left_charge * cc
        b1 = -blocks.salt[i] - left_salt * s - left_current * c
        b2 = -blocks.charge[i] - left_charge * c
        u11, u21 = blocks.salt_by_right_salt[i], blocks.charge_by_right_salt[i]
        u22 = blocks.charge_by_right_current[i]
        inverse = 1 / (a11 * a22 - a12 * a21)
        ss, sc = (a22 * u11 - a12 * u21) * inverse, -a12 * u22 * inverse
        cs, cc = (a11 * u21 - a21 * u11) * inverse, a11 * u22 * inverse
        s, c = (a22 * b1 - a12 * b2) * inverse, (a11 * b2 - a21 * b1) * inverse
        _store(elimination[i, SALT], ss, sc, s)
        _store(elimination[i, CURRENT], cs, cc, c)
    s = c = 0.0
    for i in range(blocks.salt.size - 1, -1, -1):
        s, c = _substitute(elimination[i, SALT], s, c), _substitute(elimination[i, CURRENT], s, c)
        update.salt[i], update.current[i + 1] = s, c


@kernel
def _store(row: np.ndarray, by_salt: float, by_current: float, constant: float) -> None:
    row[SALT], row[CURRENT], row[CONSTANT] = by_salt, by_current, constant


@kernel
def _substitute(row: np.ndarray, salt: float, current: float) -> float:
    return row[CONSTANT] - row[SALT] * salt - row[CURRENT] * current
