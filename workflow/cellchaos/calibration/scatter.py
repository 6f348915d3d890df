"""Cell-to-cell scatter, as random effects: each file may be of another cell."""

from collections.abc import Collection
from typing import NamedTuple

from cellchaos.calibration.fit_parameters import AMOUNTS, CONTACT

_CAPACITY = 0.005
_DROP = 0.001  # V at 1C


class Effect(NamedTuple):
    """One way in which cells differ."""

    names: tuple[str, ...]  # of the fit parameters that it moves alike
    usual_std: float


def effects(fitted: Collection[str], rated: float) -> list[Effect]:
    """In capacity and in resistance, as far as the fit parameters can express them."""
    both = (Effect(AMOUNTS, _CAPACITY), Effect((CONTACT,), _DROP / rated))
    return [effect for effect in both if set(effect.names) <= set(fitted)]
