"""Solving the Newton system in one sweep each way.

It is tridiagonal in 2×2 blocks, with one more column for the current through the cell.
"""

from cellchaos.p2d.jit import kernel
from cellchaos.p2d.lanes import on_the_left
from cellchaos.p2d.records import one
from cellchaos.p2d.system import Block, System


@kernel
def solve_blocks(blocks: list[Block], count: int, released: float) -> None:
    """Set the update that takes the linearised residuals to zero at an unchanged total current.

    `released` is the derivative of a salt balance by the current at its left face.
    """
    # The updates of salt (s) and current (c) on the left: as they stand, and per those of the
    # salt and the current here and of the total current (t).
    s = c = ss = sc = cs = cc = st = ct = 0.0
    for i in range(count):
        block = one(blocks, i)
        left_salt, left_charge = block.salt_by_left_salt, block.charge_by_left_current
        a11 = block.salt_by_salt + left_salt * ss + released * cs
        a12 = -released + left_salt * sc + released * cc
        a21 = block.charge_by_salt + left_charge * cs
        a22 = block.charge_by_current + left_charge * cc
        b1, b2 = block.salt + left_salt * s + released * c, block.charge + left_charge * c
        t1, t2 = left_salt * st + released * ct, block.charge_by_total + left_charge * ct
        u11, u21 = block.salt_by_right_salt, block.charge_by_right_salt
        u22, inverse = block.charge_by_right_current, -1 / (a11 * a22 - a12 * a21)
        ss, cs = (a22 * u11 - a12 * u21) * inverse, (a11 * u21 - a21 * u11) * inverse
        sc, cc = -a12 * u22 * inverse, a11 * u22 * inverse
        s, c = (a22 * b1 - a12 * b2) * inverse, (a11 * b2 - a21 * b1) * inverse
        st, ct = (a22 * t1 - a12 * t2) * inverse, (a11 * t2 - a21 * t1) * inverse
        block.salt_per_salt, block.salt_per_current, block.salt_per_total = ss, sc, st
        block.current_per_salt, block.current_per_current, block.current_per_total = cs, cc, ct
        block.salt_update, block.current_update = s, c
    s = c = st = ct = 0.0
    for i in range(count - 1, -1, -1):
        block = one(blocks, i)
        s, c = _substitute(block, block.salt_update, block.current_update, s, c)
        st, ct = _substitute(block, block.salt_per_total, block.current_per_total, st, ct)
        block.salt_update, block.current_update = s, c
        block.salt_per_total, block.current_per_total = st, ct


@kernel
def _substitute(
    block: Block, salt: float, current: float, right_salt: float, right_current: float
) -> tuple[float, float]:
    return (
        salt + block.salt_per_salt * right_salt + block.salt_per_current * right_current,
        current + block.current_per_salt * right_salt + block.current_per_current * right_current,
    )


@kernel
def set_updates(system: System, change: float) -> None:
    """Newton's update, with all that follows from a change of the current through the cell."""
    system.whole.current_update, before = change, 0.0
    for i in range(len(system.volumes)):
        block, volume = system.blocks[i], system.volumes[i]
        volume.salt_update = block.salt_update + change * block.salt_per_total
        current = volume.current_update = block.current_update + change * block.current_per_total
        volume.reaction_update, before = current - on_the_left(before, current), current
