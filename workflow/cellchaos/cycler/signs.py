"""Which sign of the current discharges: as the headings say, and as the voltage shows."""

import numpy as np

from cellchaos.cycler import values
from cellchaos.cycler.exports import Export
from cellchaos.cycler.headings import CHARGES, DISCHARGES
from cellchaos.errors import InputError
from cellchaos.sheets.text import plain

_JUMP = 0.2  # of the largest load
_CLEAR_MAJORITY = 0.6  # of the jumps' evidence, after those against are taken off
_VISIBLE = 0.002  # V
_BESIDE = 0.05  # of the change in voltage just before or after a jump
_DISCHARGE_MARK = r"d$|dch|dis|.*[ _-]d(is)?ch|.*放电"


def as_discharge(
    export: Export, quantity: str, load: np.ndarray, voltage: np.ndarray | None
) -> np.ndarray:
    """The current or power, positive in discharge.

    Without any sign of the other, it is so already.
    """
    marked = _marked_as_discharge(export)
    if (load >= 0).all() and (marked & (load > 0)).any():  # no sign, but a column with the mode
        return np.where(marked, load, -load)
    stated = _stated_sign(export, quantity, load[marked])
    is_potentiostat = "working" in export.headings and not marked.any()
    if voltage is not None and is_potentiostat and values.is_reversed(export):
        # A potentiostat counts the current into its working electrode, which is the anode here.
        stated = shown_sign(load, voltage) or -stated
    if voltage is None or not load.any():
        return load * (stated or DISCHARGES)
    shown = shown_sign(load, voltage)
    cure = (
        f"Head the column 'Discharge {quantity}' if a positive number discharges, or "
        f"'Charge {quantity}' if it charges, each with its unit."
    )
    if stated and shown and stated != shown:
        meant = "charges" if stated == CHARGES else "discharges"
        raise InputError(
            f"{export.place(quantity)}: has the wrong sign. By the headings a positive number "
            f"{meant}, but the voltage shows the opposite. {cure}"
        )
    if not shown and _is_unsigned(load, voltage):
        raise InputError(
            f"{export.place(quantity)}: has one sign for both charge and discharge. Give them "
            "opposite signs, or add a column 'Mode' with D in the rows that discharge."
        )
    if not stated and not shown:
        raise InputError(f"{export.place(quantity)}: the voltage does not show its sign. {cure}")
    return load * (stated or shown)


def shown_sign(load: np.ndarray, voltage: np.ndarray) -> int:
    """DISCHARGES, CHARGES, or 0 if it cannot be told. More discharge means less voltage."""
    votes = _votes(load, voltage)
    if votes.size:
        majority = votes.sum() / np.abs(votes).sum()
        return int(np.sign(majority)) if abs(majority) > _CLEAR_MAJORITY else 0
    # A steady load: the voltage falls as the cell empties.
    fall = -np.diff(voltage) @ np.sign(load[1:])
    return int(np.sign(fall)) if abs(fall) > _VISIBLE else 0


def _votes(load: np.ndarray, voltage: np.ndarray) -> np.ndarray:
    """At each jump of the load, the fall in voltage per sign of that jump."""
    jump = np.diff(load)
    fall = -np.diff(voltage)
    is_telling = (np.abs(jump) > _JUMP * np.abs(load).max()) & (np.abs(fall) > _VISIBLE)
    # A current that was sampled a row off the voltage has the voltage's jump beside its own.
    sizes = np.pad(np.abs(fall), 1)
    is_telling &= np.abs(fall) > _BESIDE * np.maximum(sizes[:-2], sizes[2:])
    return fall[is_telling] * np.sign(jump[is_telling])


def _is_unsigned(load: np.ndarray, voltage: np.ndarray) -> bool:
    votes = _votes(load, voltage)
    return bool((load >= 0).all() and (votes > 0).any() and (votes < 0).any())


def _stated_sign(export: Export, quantity: str, discharges: np.ndarray) -> int:
    """By the column's name, or else by the rows that are marked as discharge, or by the maker."""
    named = export.headings[quantity].way
    if named:
        return named
    majority = discharges.sum() / (np.abs(discharges).sum() or 1)
    if abs(majority) > _CLEAR_MAJORITY:
        return int(np.sign(majority))
    return CHARGES if export.maker else 0


def _marked_as_discharge(export: Export) -> np.ndarray:
    if "mode" not in export.headings:
        return np.zeros(len(export.texts), bool)
    modes = export.texts["mode"]
    return (
        modes.map({text: plain(text) for text in modes.unique()})
        .str.match(_DISCHARGE_MARK)
        .to_numpy(bool)
    )
