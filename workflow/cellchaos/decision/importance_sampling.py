"""Importance sampling with a defensive mixture (Hesterberg 1995), to count parts per million.

Half of a line's cells are drawn as it makes them. The others are drawn around the likeliest way to
fail each limit, and each cell's weight makes up for that.
"""

from dataclasses import replace

import numpy as np

from cellchaos.decision.inspection import Inspection
from cellchaos.line.lines import Cells, Lines, Plan

_PROBE = 1.5  # standard deviations of each latent variable, each way
# A limit gets cells of its own if it is this many standard deviations away.
_NEAREST = 1.5
_FARTHEST = 6.0


def weighted_cells(inspection: Inspection, lines: Lines, plan: Plan, latent: np.ndarray) -> Cells:
    """They serve for any plan, and best for those near this one. Each line has the same weight.

    `latent` holds standard normal variables (line, cell, latent), or (cell, latent) for all lines.
    """
    centres, is_rare = _design_points(inspection, lines, plan)
    if not is_rare.any():
        return lines.cells(latent)
    half = latent.shape[-2] // 2
    rare_limits = np.count_nonzero(is_rare, axis=1, keepdims=True)
    blocks = np.arange(half) * rare_limits // half
    limits = np.take_along_axis(np.argsort(~is_rare, axis=1, kind="stable"), blocks, axis=1)
    latent = np.broadcast_to(latent, (len(lines), *latent.shape[-2:])).copy()
    latent[:, half:] += centres[np.arange(len(lines))[:, None], limits]
    shares = np.where(is_rare, 0.5 / np.maximum(rare_limits, 1), 0)
    likelihoods = np.exp(latent @ centres.mT - np.sum(centres**2, axis=2)[:, None] / 2)
    weights = 1 / (1 - shares.sum(axis=1, keepdims=True) + np.matvec(likelihoods, shares))
    weights /= len(lines) * weights.sum(axis=1, keepdims=True)
    return replace(lines.cells(latent), weights=weights.ravel())


def _design_points(
    inspection: Inspection, lines: Lines, plan: Plan
) -> tuple[np.ndarray, np.ndarray]:
    """(line, limit, latent): the nearest point on each limit, if the metrics were linear.

    It is 0 unless the limit is rarely failed, which the second array (line, limit) tells.
    """
    each = np.eye(lines.latent_count)
    probes = _PROBE * np.vstack([np.zeros(len(each)), each, -each])
    margins = inspection.margins(*inspection.predict(lines.cells(probes), plan))
    margins = margins[:, np.isfinite(margins).all(axis=0)].reshape(len(lines), len(probes), -1)
    up, down = np.split(margins[:, 1:], 2, axis=1)
    gradients = (up - down).mT / (2 * _PROBE)
    steepness = np.linalg.norm(gradients, axis=2)
    central = margins[:, 0]
    is_rare = (central > _NEAREST * steepness) & (central < _FARTHEST * steepness)
    distances = np.divide(central, steepness**2, out=np.zeros_like(central), where=is_rare)
    is_used = is_rare.any(axis=0)
    return -(gradients * distances[..., None])[:, is_used], is_rare[:, is_used]
