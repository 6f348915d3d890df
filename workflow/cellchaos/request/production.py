"""How a study makes its cells from the nominal one: with a fixed start, or as built."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from cellchaos.cell import building, variation
from cellchaos.cell.parameters import Cell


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
        return building.build(self.nominal, values, self.given_loss, Cell.checked).cell
