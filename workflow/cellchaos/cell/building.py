"""Cells as built, by a lithium balance: it comes with the cathode, and formation uses some up.

With Q an electrode's sites per area, A the anode's particle surface, and ₀ for the nominal cell:

    Li = (Li₀ + S₀) Q_p / Q_p₀ − S A / A₀

S is the formation loss, which is S₀ unless it is varied. The cell is then charged to the nominal
cell's open-circuit voltage when full.
"""

from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import Any, Generic, NamedTuple

import numpy as np

from cellchaos.cell import charge
from cellchaos.cell.charge import Level, settle, sites_of, stacked
from cellchaos.cell.stack import AnyStack, Stack
from cellchaos.cell.variation import varied
from cellchaos.errors import InputError

MOST_ASSUMED_LOSS = 0.1  # of the anode's sites
FULLEST_ANODE = 0.99
_ROUNDING = 1e-8


class Design(NamedTuple):
    """What the nominal cell decides for all that are built like it. Amounts are in mol/m²."""

    full: Level
    empty: Level
    state_of_charge: float
    swing: np.ndarray  # of each material's stoichiometry, from full to empty
    lithium: float
    mismatch: float  # the lithium that its file's limits give it when empty, less that when full
    anode_sites: float
    cathode_sites: float
    anode_surface: float  # m²/m²
    fullest_anode: float
    assumed_loss: float  # as a share of the anode's sites


class Built(NamedTuple, Generic[AnyStack]):
    cell: AnyStack
    overfilled: np.ndarray  # whether lithium was left over, and counts as plated


@lru_cache(maxsize=8)
def design_of(nominal: Stack) -> Design:
    sites = sites_of(nominal)[0]
    split = len(nominal.anode.materials)
    (empty,), (full,) = charge.window_of(nominal, nominal)
    start = np.array([material.initial_stoichiometry for material in nominal.materials])
    in_anode = sites[:split] @ np.column_stack([empty, start, full])[:split]
    lithium = float(sites @ full)
    anode = sites[:split].sum()
    cathode = sites[split:].sum()
    return Design(
        full=charge.full_level(nominal),
        empty=charge.empty_level(nominal),
        state_of_charge=(in_anode[1] - in_anode[0]) / (in_anode[2] - in_anode[0] or 1),
        swing=empty - full,
        lithium=lithium,
        mismatch=float(sites @ (empty - full)),
        anode_sites=anode,
        cathode_sites=cathode,
        anode_surface=nominal.anode.surface_area * nominal.anode.thickness,
        fullest_anode=max(FULLEST_ANODE, in_anode[2] / anode),
        assumed_loss=float(np.clip((cathode - lithium) / anode, 0, MOST_ASSUMED_LOSS)),
    )


def refuse_given_start(names: Collection[str]) -> None:
    for name in names:
        if name.endswith("initial_stoichiometry"):
            raise InputError(
                f"{name} contradicts a start as built, in which it follows from the cell's "
                "lithium. Remove it and vary formation_loss, or set `start: fixed`."
            )


def np_ratio(nominal: Stack, cell: Stack) -> np.ndarray:
    """For each cell of a batch: its anode's sites, over the lithium that its cathode cycles."""
    sites = sites_of(cell)
    split = len(nominal.anode.materials)
    return sites[:, :split].sum(axis=1) / (sites[:, split:] @ design_of(nominal).swing[split:])


def build(
    nominal: AnyStack,
    values: Mapping[str, Any],
    nominal_loss: float | None = None,
    is_checked: bool = False,
) -> Built[AnyStack]:
    """One cell, which may be checked before it is filled, or a batch if the values are arrays."""
    refuse_given_start(values)
    design = design_of(nominal)
    split = len(nominal.anode.materials)
    cell = varied(nominal, {k: v for k, v in values.items() if k != "formation_loss"})
    if is_checked:
        cell = cell.checked()
    nominal_loss = design.assumed_loss if nominal_loss is None else nominal_loss
    loss = values.get("formation_loss", nominal_loss)
    if not np.all((loss >= 0) & (loss < 1)):
        raise InputError("formation_loss should be a share from 0 to below 1, such as 0.05.")

    supplied = design.lithium + nominal_loss * design.anode_sites
    surface = cell.anode.surface_area * cell.anode.thickness / design.anode_surface
    lithium: Any = supplied * sum(cell.cathode.sites) / design.cathode_sites
    lithium = lithium - loss * design.anode_sites * surface
    factors = [material.ocp_factor for material in cell.materials]
    columns = stacked([*cell.anode.sites, *cell.cathode.sites, *factors, lithium])
    sites = columns[:, : len(factors)]
    lithium = columns[:, -1]
    anode_sites = sites.copy()
    anode_sites[:, split:] = 0

    full = settle(cell, design.full, sites, lithium)
    room = design.fullest_anode * anode_sites.sum(axis=1)
    overfilled = (anode_sites * full).sum(axis=1) > room * (1 + _ROUNDING)
    if overfilled.any():
        full = np.where(overfilled[:, None], settle(cell, design.full, anode_sites, room), full)
        lithium = (sites * full).sum(axis=1)
    if (full[:, :split].max(axis=1) < charge.LOWEST).any():
        raise InputError("formation leaves the cell no lithium to cycle. Lower formation_loss.")
    return Built(_charged(cell, design, sites, lithium, full), overfilled)


def _charged(
    cell: AnyStack, design: Design, sites: np.ndarray, lithium: np.ndarray, full: np.ndarray
) -> AnyStack:
    full = _exact(full, design.full.stoichiometry)
    if not cell.has_window:
        return charge.with_stoichiometries(cell, full)
    # A file's two pairs of limits need not hold the same lithium, and the nominal cell is kept.
    empty = settle(cell, design.empty, sites, lithium + design.mismatch)
    empty = _exact(empty, design.empty.stoichiometry)
    start = empty + design.state_of_charge * (full - empty)
    own = [material.initial_stoichiometry for material in cell.materials]
    return charge.with_stoichiometries(cell, _exact(start, own), (empty, full))


def _exact(found: np.ndarray, nominal: Any) -> np.ndarray:
    """The nominal cell's own values, where only rounding has moved them."""
    return np.where(np.abs(found - nominal) < _ROUNDING, nominal, found)
