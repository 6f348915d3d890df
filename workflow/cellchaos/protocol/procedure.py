"""A test: its steps, and the state in which a cell begins them."""

from functools import lru_cache
from typing import Annotated

from pydantic import Field, PlainSerializer, PlainValidator

from cellchaos.cell.parameters import Cell, Temperature
from cellchaos.cell.parts import Share
from cellchaos.errors import InputError
from cellchaos.protocol.steps import Load, Step, parse_steps
from cellchaos.sheets.models import Model, measured_in


class Procedure(Model):
    steps: Annotated[
        tuple[Step, ...],
        PlainValidator(parse_steps),
        PlainSerializer(lambda steps: [list(step[1:]) for step in steps]),  # not their spelling
    ]
    state_of_charge: Share | None = None
    temperature: Temperature | None = None
    heat_transfer: Annotated[float, Field(ge=0, le=1e6), measured_in("W/(m² K)")] | None = None

    @classmethod
    @lru_cache(maxsize=128)
    def at_rate(cls, rate: float) -> "Procedure":
        """A discharge down to the cell's own cut-off."""
        return cls.model_construct(steps=(Step(f"Discharge at {rate:g}C", Load(rate, "C")),))

    def require_fit_for(self, cell: Cell) -> None:
        """Refuse a test that needs what the cell's file does not give."""
        for step in self.steps if cell.area is None else ():
            if {step.load.unit, (step.until_current or step.load).unit} & {"A", "W"}:
                raise InputError(
                    f"the step '{step.text}' needs the cell's `area`. Add that, or use C-rates."
                )
        if self.heat_transfer is not None:
            needed = {f"thermal.{name}": value for name, value in cell.thermal} | {
                "area": cell.area
            }
            if self.heat_transfer == 0:
                del needed["thermal.external_area"]
            if missing := [f"{name} ({_IN_BPX[name]})" for name, v in needed.items() if v is None]:
                raise InputError(
                    f"heat_transfer needs what the cell's file lacks: {', '.join(missing)}. "
                    "Add them to it, or remove heat_transfer."
                )


_IN_BPX = {
    "area": "Electrode area",
    "thermal.density": "Density",
    "thermal.specific_heat": "Specific heat capacity",
    "thermal.volume": "Volume",
    "thermal.external_area": "External surface area",
}
