"""Block-tridiagonal elimination of the Newton system, in one sweep each way.

It is tridiagonal in 2×2 blocks, with one more column for the current through the cell. A sweep is a
chain of divisions that wait for each other, so two run side by side, one from each collector. Each
pairs a volume's salt with the current at the face ahead of it, and they meet in the separator.
"""

from typing import NamedTuple

from cellchaos.p2d.compiling.jit import kernel
from cellchaos.p2d.compiling.lanes import on_the_left
from cellchaos.p2d.compiling.records import one
from cellchaos.p2d.state.system import Block, System


class Updates(NamedTuple):
    """Of salt (s) and current (c): as they stand, and per update of the total current (t)."""

    s: float
    c: float
    st: float
    ct: float


class Coupling(NamedTuple):
    """The same two, per update of the salt and of the current one volume ahead."""

    ss: float
    sc: float
    cs: float
    cc: float


@kernel
def solve_blocks(blocks: list[Block], count: int, released: float) -> None:
    """Set the update that takes the linearised residuals to zero at an unchanged total current.

    `released` is the derivative of a salt balance by the current at its left face.
    """
    middle = count // 2
    last = one(blocks, count - 1)
    last.current_update = -last.charge
    left = Updates(0.0, 0.0, 0.0, 0.0)
    right = Updates(0.0, -last.charge, 0.0, 0.0)
    left_coupling = right_coupling = Coupling(0.0, 0.0, 0.0, 0.0)
    for k in range(count - middle):
        right, right_coupling = _eliminate(
            blocks, count - 1 - k, 1, released, right, right_coupling
        )
        if k < middle:
            left, left_coupling = _eliminate(blocks, k, 0, released, left, left_coupling)
    # Where they meet the current is known, so that they are tied by the salt alone.
    inverse = 1 / (1 - left_coupling.ss * right_coupling.ss)
    left, right = (
        _meet(right, right_coupling, left, inverse),
        _meet(left, left_coupling, right, inverse),
    )
    for k in range(count - middle):
        right = _substitute(blocks, middle + k, 1, right)
        if k < middle:
            left = _substitute(blocks, middle - 1 - k, 0, left)


@kernel
def _eliminate(
    blocks: list[Block], i: int, leftward: int, released: float, behind: Updates, coupling: Coupling
) -> tuple[Updates, Coupling]:
    volume = one(blocks, i)
    face = one(blocks, i - leftward)
    salt_behind = volume.salt_by_left_salt
    u11 = volume.salt_by_right_salt
    charge_behind = face.charge_by_left_current
    u22 = face.charge_by_right_current
    a21 = face.charge_by_salt
    u21 = face.charge_by_right_salt
    if leftward:
        salt_behind, u11, charge_behind, u22 = u11, salt_behind, u22, charge_behind
        a21, u21, released = u21, a21, -released
    a11 = volume.salt_by_salt + salt_behind * coupling.ss + released * coupling.cs
    a12 = -released + salt_behind * coupling.sc + released * coupling.cc
    a21 = a21 + charge_behind * coupling.cs
    a22 = face.charge_by_current + charge_behind * coupling.cc
    b1 = volume.salt + salt_behind * behind.s + released * behind.c
    t1 = salt_behind * behind.st + released * behind.ct
    b2 = face.charge + charge_behind * behind.c
    t2 = face.charge_by_total + charge_behind * behind.ct
    inverse = -1 / (a11 * a22 - a12 * a21)
    ss = volume.salt_per_salt = (a22 * u11 - a12 * u21) * inverse
    cs = face.current_per_salt = (a11 * u21 - a21 * u11) * inverse
    sc = volume.salt_per_current = -a12 * u22 * inverse
    cc = face.current_per_current = a11 * u22 * inverse
    s = volume.salt_update = (a22 * b1 - a12 * b2) * inverse
    c = face.current_update = (a11 * b2 - a21 * b1) * inverse
    st = volume.salt_per_total = (a22 * t1 - a12 * t2) * inverse
    ct = face.current_per_total = (a11 * t2 - a21 * t1) * inverse
    return Updates(s, c, st, ct), Coupling(ss, sc, cs, cc)


@kernel
def _meet(own: Updates, coupling: Coupling, other: Updates, inverse: float) -> Updates:
    s = own.s + coupling.ss * other.s
    st = own.st + coupling.ss * other.st
    return Updates(s * inverse, 0.0, st * inverse, 0.0)


@kernel
def _substitute(blocks: list[Block], i: int, leftward: int, ahead: Updates) -> Updates:
    volume = one(blocks, i)
    face = one(blocks, i - leftward)
    ss = volume.salt_per_salt
    sc = volume.salt_per_current
    cs = face.current_per_salt
    cc = face.current_per_current
    s = volume.salt_update = volume.salt_update + ss * ahead.s + sc * ahead.c
    c = face.current_update = face.current_update + cs * ahead.s + cc * ahead.c
    st = volume.salt_per_total = volume.salt_per_total + ss * ahead.st + sc * ahead.ct
    ct = face.current_per_total = face.current_per_total + cs * ahead.st + cc * ahead.ct
    return Updates(s, c, st, ct)


@kernel
def set_updates(system: System, change: float) -> None:
    """Newton's update, with all that follows from a change of the current through the cell."""
    system.scalars.current_update = change
    before = 0.0
    for i in range(len(system.volumes)):
        block = system.blocks[i]
        volume = system.volumes[i]
        volume.salt_update = block.salt_update + change * block.salt_per_total
        current = volume.current_update = block.current_update + change * block.current_per_total
        volume.reaction_update = current - on_the_left(before, current)
        before = current
