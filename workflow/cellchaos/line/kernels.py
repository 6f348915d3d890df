"""Compiled kernels for millions of virtual cells: their inputs, and an expansion's values."""

import numpy as np

from cellchaos.p2d.compiling.jit import entry_point

BLOCK = 128  # cells at a time, whose polynomials stay in the processor's cache


@entry_point
def interpolate(quantiles: np.ndarray, positions: np.ndarray) -> None:
    """Replace `positions` (line × cell, input) by the `quantiles` (line × input, position)."""
    inputs = positions.shape[1]
    cells = len(positions) * inputs // len(quantiles)
    last = quantiles.shape[1] - 1
    for cell in range(len(positions)):
        first_row = cell // cells * inputs
        for k in range(inputs):
            position = min(max(positions[cell, k], 0.0), last)
            below = min(int(position), last - 1)
            lower = quantiles[first_row + k, below]
            rise = quantiles[first_row + k, below + 1] - lower
            positions[cell, k] = lower + (position - below) * rise


@entry_point
def evaluate(
    x: np.ndarray,
    shifts: np.ndarray,
    scales: np.ndarray,
    factors: np.ndarray,
    coefficients: np.ndarray,
    workspace: np.ndarray,
    outputs: np.ndarray,
) -> None:
    """Add to `outputs` (output, cell) for `x` (cell, input), by the recurrence of uq/basis.py.

    `factors` (term, factor) are rows of `workspace`, which holds each input's polynomials from
    degree 0 up and, last, one term. A row of 0 ends a term's factors.
    """
    inputs, order = shifts.shape
    term = workspace[-1]
    for first in range(0, len(x), BLOCK):
        count = min(BLOCK, len(x) - first)
        for k in range(inputs):
            for cell in range(count):
                term[cell] = x[first + cell, k]
            for n in range(order):
                row = k * (order + 1) + n
                grown = workspace[row + 1]
                present = workspace[row]
                before = workspace[max(row - 1, 0)]
                shift = shifts[k, n]
                lag = scales[k, n - 1] if n else 0.0
                inverse = 1 / scales[k, n]
                for cell in range(count):
                    grown[cell] = (
                        (term[cell] - shift) * present[cell] - lag * before[cell]
                    ) * inverse
        for number in range(len(factors)):
            left = workspace[int(factors[number, 0])]
            right = workspace[int(factors[number, 1])]
            for cell in range(count):
                term[cell] = left[cell] * right[cell]
            for place in factors[number, 2:]:
                if place:
                    other = workspace[int(place)]
                    for cell in range(count):
                        term[cell] *= other[cell]
            for output in range(len(outputs)):
                coefficient = coefficients[number, output]
                if coefficient:
                    sums = outputs[output, first : first + count]
                    for cell in range(count):
                        sums[cell] += coefficient * term[cell]
