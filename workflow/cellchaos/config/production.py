"""How a study makes its cells from the nominal one: with a fixed start, or as built."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from cellchaos.cell import building, variation
from cellchaos.cell.parameters import Cell
from cellchaos.errors import InputError

_BISECTIONS = 12
_SHORT_OF_IMPOSSIBLE = 0.98  # at the very edge, such as no pores at all, no cell can be solved


@dataclass(frozen=True, eq=False)
class Production:
    nominal: Cell
    as_built: bool = False
    given_loss: float | None = None  # the config's formation_loss

    @cached_property
    def values(self) -> dict[str, Any]:
        """All that can be an input, with its nominal value."""
        loss = self.given_loss
        if loss is None:
            loss = building.design_of(self.nominal).assumed_loss if self.as_built else 0.0
        return {**variation.variables(self.nominal), "formation_loss": loss}

    def require_input(self, name: str) -> None:
        """Refuse an input that contradicts the start."""
        if self.as_built:
            building.refuse_given_start([name])
        elif name == "formation_loss":
            variation.varied(self.nominal, {name: 0.0})

    def built(self, values: Mapping[str, Any]) -> building.Built:
        return building.build(self.nominal, values, self.given_loss)

    def batch(self, values: Mapping[str, Any]) -> Cell:
        """Unchecked, from an array of values for each input."""
        return self.built(values).cell if self.as_built else variation.varied(self.nominal, values)

    def checked(self, values: Mapping[str, float]) -> Cell:
        if not self.as_built:
            return self.nominal.with_values(values)
        return building.build(self.nominal, values, self.given_loss, is_checked=True).cell

    def checked_unfilled(self, values: Mapping[str, float]) -> None:
        """Refuse an impossible cell, without the work of giving it its lithium."""
        own = {name: value for name, value in values.items() if name != "formation_loss"}
        self.nominal.with_values(own)

    def possible_range(self, name: str, usual: float, low: float, high: float) -> list[float]:
        """As much of the range around a usual value as gives possible cells."""
        return [self._furthest_possible(name, usual, end) for end in (low, high)]

    def _furthest_possible(self, name: str, usual: float, end: float) -> float:
        possible = usual
        trial = impossible = end
        for _ in range(_BISECTIONS):
            try:
                self.checked({name: float(trial)})
            except InputError:
                impossible = trial
            else:
                if trial == end:
                    return end
                possible = trial
            trial = (possible + impossible) / 2
        return usual + _SHORT_OF_IMPOSSIBLE * (possible - usual)
