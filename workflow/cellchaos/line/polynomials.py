"""An expansion's values in compiled code, for a plan asks for those of millions of cells."""

import numpy as np

from cellchaos.p2d.compiling.jit import entry_point

BLOCK = 128  # cells at a time, whose polynomials stay in the processor's cache


@entry_point
def evaluate(
    x: np.ndarray,
    shifts: np.ndarray,
    scales: np.ndarray,
    factors: np.ndarray,
    coefficients: np.ndarray,
    room: np.ndarray,
    outputs: np.ndarray,
) -> None:
    """Add to `outputs` (output, cell) for `x` (cell, input), by the recurrence of uq/basis.py.

    `factors` (term, factor) are rows of `room`, which holds each input's polynomials from degree 0
    up and, last, one term. A row of 0 ends a term's factors.
    """
    inputs, order = shifts.shape
    term = room[-1]
    for first in range(0, len(x), BLOCK):
        count = min(BLOCK, len(x) - first)
        for k in range(inputs):
            for cell in range(count):
                term[cell] = x[first + cell, k]
            for n in range(order):
                row = k * (order + 1) + n
                grown = room[row + 1]
                present = room[row]
                before = room[max(row - 1, 0)]
                shift = shifts[k, n]
                lag = scales[k, n - 1] if n else 0.0
                inverse = 1 / scales[k, n]
                for cell in range(count):
                    grown[cell] = (
                        (term[cell] - shift) * present[cell] - lag * before[cell]
                    ) * inverse
        for number in range(len(factors)):
            left = room[int(factors[number, 0])]
            right = room[int(factors[number, 1])]
            for cell in range(count):
                term[cell] = left[cell] * right[cell]
            for place in factors[number, 2:]:
                if place:
                    other = room[int(place)]
                    for cell in range(count):
                        term[cell] *= other[cell]
            for output in range(len(outputs)):
                coefficient = coefficients[number, output]
                if coefficient:
                    sums = outputs[output, first : first + count]
                    for cell in range(count):
                        sums[cell] += coefficient * term[cell]
