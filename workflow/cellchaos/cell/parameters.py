"""A whole cell, whose numbers and curves each have a dotted name such as `anode.porosity`."""

import math
import warnings
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, Discriminator, Field, Tag, ValidationError

from cellchaos.cell import building, variation
from cellchaos.cell.curves import Curve
from cellchaos.cell.parts import (
    FARADAY,
    GAS_CONSTANT,
    Blend,
    Electrode,
    Electrolyte,
    Layer,
    Material,
    Positive,
    Thermal,
)
from cellchaos.errors import InputError
from cellchaos.sheets.models import Model, first_problem, measured_in


def _is_in_kelvin(temperature: float) -> float:
    if not 150 < temperature < 600:
        raise ValueError(
            f"is {temperature:g}, but should be from 150 to 600 kelvin. For Celsius, write 25 °C."
        )
    return temperature


Temperature = Annotated[float, measured_in("K"), AfterValidator(_is_in_kelvin)]
Voltage = Annotated[float, Field(gt=0), measured_in("V")]


def _kind(value: Any) -> str:
    blended = "ingredients" in value if isinstance(value, dict) else isinstance(value, Blend)
    return "[blend]" if blended else "[plain]"


AnyElectrode = Annotated[
    Annotated[Electrode, Tag("[plain]")] | Annotated[Blend, Tag("[blend]")], Discriminator(_kind)
]


class Cell(Model):
    """An anode, a separator and a cathode, soaked in electrolyte.

    Inside the package, an unchecked copy may hold arrays for numbers: it is then a batch of cells.
    """

    temperature: Temperature
    current_density: Annotated[float, Field(gt=0), measured_in("A/m²")]
    cutoff_voltage: Voltage
    electrolyte: Electrolyte
    anode: AnyElectrode
    separator: Layer
    cathode: AnyElectrode
    reference_temperature: Temperature = 298.15
    area: Positive | None = None
    upper_voltage: Voltage | None = None
    thermal: Thermal = Thermal()

    @property
    def thermal_voltage(self) -> float:
        """2RT/F, V."""
        return 2 * GAS_CONSTANT * self.temperature / FARADAY

    @property
    def materials(self) -> list[Material]:
        """Those of the anode, then those of the cathode."""
        return [material for side in (self.anode, self.cathode) for material, _ in side.materials]

    def arrhenius(self, activation_energy: float) -> float:
        """A property at the cell's temperature, over its value at the reference temperature."""
        warming = 1 / self.reference_temperature - 1 / self.temperature
        return math.exp(min(activation_energy / GAS_CONSTANT * warming, 100))

    def parameters(self) -> dict[str, Curve]:
        """Every number and curve, by its dotted name."""
        return dict(variation.parameters(self))

    def with_values(self, values: Mapping[str, float]) -> "Cell":
        """A copy with the named parameters replaced, checked like a cell that is read from file."""
        return variation.varied(self, variation.as_numbers(values)).checked()

    def as_built(self, values: Mapping[str, float]) -> "Cell":
        """`with_values`, for a cell that gets its lithium from its cathode and is then charged."""
        built = building.build(self, variation.as_numbers(values), check=Cell.checked)
        if built.overfilled:
            warnings.warn(
                "The anode is too small for this cell's lithium. The rest counts as plated.",
                stacklevel=2,
            )
        return built.cell

    def checked(self) -> "Cell":
        """The cell itself, or an InputError if a change has made it impossible."""
        try:
            return Cell.model_validate(_fields(self))
        except ValidationError as error:
            raise InputError(first_problem(Cell, error)) from None


def _fields(model: Model) -> dict[str, Any]:
    fields = dict(vars(model))
    for key in fields.keys() & {"electrolyte", "anode", "separator", "cathode"}:
        fields[key] = _fields(fields[key])
    if isinstance(model, Blend):
        fields["ingredients"] = [_fields(part) for part in model.ingredients]
    return fields
