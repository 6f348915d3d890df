"""The cell's stack of layers, as validated numbers. `parameters.Cell` adds what users call."""

import math
from typing import Annotated, Any, Self, TypeVar

from pydantic import AfterValidator, Discriminator, Field, Tag, ValidationError

from cellchaos.cell.parts import Blend, Electrode, Electrolyte, Layer, Material, Positive, Thermal
from cellchaos.constants import FARADAY, GAS_CONSTANT
from cellchaos.errors import InputError
from cellchaos.sheets.models import Model, first_problem, measured_in

PARTS = ("electrolyte", "anode", "separator", "cathode")
ELECTRODES = ("anode", "cathode")
_POSSIBLE_KELVIN = (150, 600)
_LARGEST_EXPONENT = 100


def _is_in_kelvin(temperature: float) -> float:
    low, high = _POSSIBLE_KELVIN
    if not low < temperature < high:
        raise ValueError(
            f"is {temperature:g}, but should be from {low} to {high} kelvin. "
            "For Celsius, write 25 °C."
        )
    return temperature


Temperature = Annotated[float, measured_in("K"), AfterValidator(_is_in_kelvin)]
Volts = Annotated[float, Field(gt=0), measured_in("V")]


def _kind(value: Any) -> str:
    blended = "ingredients" in value if isinstance(value, dict) else isinstance(value, Blend)
    return "[blend]" if blended else "[plain]"


AnyElectrode = Annotated[
    Annotated[Electrode, Tag("[plain]")] | Annotated[Blend, Tag("[blend]")], Discriminator(_kind)
]


class Stack(Model):
    """An anode, a separator and a cathode, soaked in electrolyte.

    Inside the package, an unchecked copy may hold arrays for numbers: it is then a batch of cells.
    """

    temperature: Temperature
    current_density: Annotated[float, Field(gt=0), measured_in("A/m²")]
    cutoff_voltage: Volts
    electrolyte: Electrolyte
    anode: AnyElectrode
    separator: Layer
    cathode: AnyElectrode
    reference_temperature: Temperature = 298.15
    area: Positive | None = None
    upper_voltage: Volts | None = None
    thermal: Thermal = Thermal()
    contact_resistance: Annotated[float, Field(ge=0), measured_in("Ω")] = 0.0
    """Of the whole cell, or in Ω m² if it has no area."""

    @property
    def thermal_voltage(self) -> float:
        """2RT/F, V."""
        return 2 * GAS_CONSTANT * self.temperature / FARADAY

    @property
    def materials(self) -> list[Material]:
        """Those of the anode, then those of the cathode."""
        return [material for side in (self.anode, self.cathode) for material, _ in side.materials]

    @property
    def has_window(self) -> bool:
        """Whether its file says at which stoichiometries it is empty and full."""
        return all(material.window for material in self.materials)

    def arrhenius(self, activation_energy: float) -> float:
        """A property at the cell's temperature, over its value at the reference temperature."""
        warming = 1 / self.reference_temperature - 1 / self.temperature
        return math.exp(min(activation_energy / GAS_CONSTANT * warming, _LARGEST_EXPONENT))

    def checked(self) -> Self:
        """The cell itself, or an InputError if a change has made it impossible."""
        try:
            return self.model_validate(_fields(self))
        except ValidationError as error:
            raise InputError(first_problem(type(self), error)) from None


AnyStack = TypeVar("AnyStack", bound=Stack)


def one_c(cell: Stack) -> float:
    """The 1C current in A, and so the rated capacity in Ah. Per m² if the cell has no area."""
    return cell.current_density * (cell.area or 1.0)


def _fields(model: Model) -> dict[str, Any]:
    fields = dict(vars(model))
    for key in fields.keys() & PARTS:
        fields[key] = _fields(fields[key])
    if isinstance(model, Blend):
        fields["ingredients"] = [_fields(part) for part in model.ingredients]
    return fields
