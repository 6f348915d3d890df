"""The parameters of a cell, in SI units, each known by a dotted name such as `anode.porosity`."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, ValidationError, model_validator

from cellchaos.cell.curves import Curve, value_at
from cellchaos.errors import InputError, suggest
from cellchaos.sheets.reading import Model, Number, first_problem

FARADAY = 96485.33212  # C/mol
GAS_CONSTANT = 8.314462618  # J/(mol K)

Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Fraction = Annotated[Number, Field(gt=0, lt=1)]


def _require_positive(name: str, curve: Curve, x: float) -> None:
    value = value_at(curve, x) if not isinstance(curve, float) else curve
    if not 0 < value < math.inf:
        raise ValueError(f"{name} is {value:g} at the start of discharge, but should be positive.")


class Electrolyte(Model):
    """The salt solution. Its curves are functions of the concentration in mol/m³."""

    initial_concentration: Positive
    transference_number: Annotated[Number, Field(ge=0, lt=1)]
    diffusivity: Curve
    conductivity: Curve
    diffusivity_factor: Positive = 1.0
    conductivity_factor: Positive = 1.0
    diffusivity_activation_energy: Number = 0.0
    conductivity_activation_energy: Number = 0.0

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        _require_positive("diffusivity", self.diffusivity, self.initial_concentration)
        _require_positive("conductivity", self.conductivity, self.initial_concentration)
        return self


class Layer(Model):
    """A porous layer. The electrolyte in it conducts porosity^bruggeman as well as in bulk."""

    thickness: Positive
    porosity: Fraction
    bruggeman: Annotated[Number, Field(ge=0, le=100)]

    @property
    def transport_efficiency(self) -> float:
        return self.porosity**self.bruggeman


class Electrode(Layer):
    """A layer of spherical particles. Its curves are functions of the stoichiometry."""

    filler_fraction: NonNegative
    particle_radius: Positive
    max_concentration: Positive
    initial_stoichiometry: Fraction
    diffusivity: Curve
    conductivity: Positive
    rate_constant: Positive
    ocp: Curve
    ocp_range: tuple[Number, Number] = (0.0, 1.0)
    entropic_coefficient: Curve = 0.0
    solid_bruggeman: NonNegative = 1.0
    rate_reference_concentration: Positive | None = None
    diffusivity_factor: Positive = 1.0
    ocp_factor: Positive = 1.0
    entropic_coefficient_factor: Positive = 1.0
    diffusivity_activation_energy: Number = 0.0
    rate_constant_activation_energy: Number = 0.0

    @property
    def active_fraction(self) -> float:
        return 1 - self.porosity - self.filler_fraction

    @property
    def surface_area(self) -> float:
        """Particle surface per volume of electrode, 1/m."""
        return 3 * self.active_fraction / self.particle_radius

    @property
    def effective_conductivity(self) -> float:
        return self.conductivity * self.active_fraction**self.solid_bruggeman

    @property
    def exchange_coefficient(self) -> float:
        """i_ex / √(c θ (1 − θ)), for a plain rate constant or one normalised as in BPX."""
        if self.rate_reference_concentration is None:
            return FARADAY * self.rate_constant * self.max_concentration
        return FARADAY * self.rate_constant / math.sqrt(self.rate_reference_concentration)

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        start = self.initial_stoichiometry
        if self.active_fraction <= 0:
            raise ValueError(
                f"porosity {self.porosity:g} and filler_fraction {self.filler_fraction:g} leave "
                "no room for active material. Their sum should be below 1."
            )
        if not self.ocp_range[0] <= start <= self.ocp_range[1]:
            raise ValueError(
                f"initial_stoichiometry is {start:g}, "
                f"but should lie in ocp_range, {list(self.ocp_range)}."
            )
        _require_positive("diffusivity", self.diffusivity, start)
        for name in ("ocp", "entropic_coefficient"):
            if not math.isfinite(value_at(getattr(self, name), start)):
                raise ValueError(f"{name} has no finite value at x = {start:g}. Correct the curve.")
        return self


class Cell(Model):
    """An anode, a separator and a cathode, soaked in electrolyte, at a constant temperature."""

    temperature: Annotated[Number, Field(gt=150, lt=600)]
    current_density: Positive
    cutoff_voltage: Positive
    electrolyte: Electrolyte
    anode: Electrode
    separator: Layer
    cathode: Electrode
    reference_temperature: Annotated[Number, Field(gt=150, lt=600)] = 298.15
    area: Positive | None = None

    @property
    def thermal_voltage(self) -> float:
        """2RT/F, V."""
        return 2 * GAS_CONSTANT * self.temperature / FARADAY

    def arrhenius(self, activation_energy: float) -> float:
        """A property at the cell's temperature, over its value at the reference temperature."""
        warming = 1 / self.reference_temperature - 1 / self.temperature
        return math.exp(min(activation_energy / GAS_CONSTANT * warming, 100))

    def parameters(self) -> dict[str, Curve]:
        """Every number and curve, by its dotted name."""
        named: dict[str, Any] = {}
        for key, value in vars(self).items():
            if isinstance(value, Model):
                named |= {f"{key}.{field}": inner for field, inner in vars(value).items()}
            else:
                named[key] = value
        return {
            name: value
            for name, value in named.items()
            if value is not None and not name.endswith(("ocp_range", "area"))
        }

    def with_values(self, values: Mapping[str, float]) -> "Cell":
        """A copy with the named parameters replaced, checked like a cell that is read from file."""
        known = self.parameters()
        content = {
            key: dict(vars(value)) if isinstance(value, Model) else value
            for key, value in vars(self).items()
        }
        for name, value in values.items():
            if name not in known:
                raise InputError(f"the cell has no parameter '{name}'. {suggest(name, known)}")
            part, _, field = name.rpartition(".")
            (content[part] if part else content)[field] = value
        try:
            return Cell.model_validate(content)
        except ValidationError as error:
            raise InputError(first_problem(Cell, error)) from None
