"""The parts of a cell, in SI units."""

import math
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from cellchaos.cell.curves import Curve, value_at
from cellchaos.constants import FARADAY
from cellchaos.sheets.models import Model, Number, measured_in

HYSTERESIS_KEYS = ("lithiation_ocp", "delithiation_ocp", "hysteresis_decay")
_THICKEST = 0.005  # m


def _is_microscopic(length: float) -> float:
    if length > _THICKEST:
        raise ValueError(
            f"{length:g} m is no size for an electrode, a separator or a particle. "
            f"Give metres, or write the unit, as in {length:g} µm."
        )
    return length


Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Fraction = Annotated[Number, Field(gt=0, lt=1)]
Share = Annotated[Number, Field(ge=0, le=1)]
Length = Annotated[float, Field(gt=0), measured_in("m"), AfterValidator(_is_microscopic)]
Concentration = Annotated[float, Field(gt=0), measured_in("mol/m³")]


def _unless_default(default: Any) -> Any:
    """A key that a dump leaves out at its default, so that cells without it keep their digests."""
    return Field(default, exclude_if=lambda value: value == default)


def _require_positive(name: str, curve: Curve, x: float) -> None:
    value = value_at(curve, x) if not isinstance(curve, float) else curve
    if not 0 < value < math.inf:
        raise ValueError(f"{name} is {value:g} at the start of discharge, but should be positive.")


class Electrolyte(Model):
    """The salt solution. Its curves are functions of the concentration in mol/m³."""

    initial_concentration: Concentration
    transference_number: Annotated[Number, Field(ge=0, lt=1)]
    diffusivity: Curve
    conductivity: Curve
    diffusivity_factor: Positive = 1.0
    conductivity_factor: Positive = 1.0
    diffusivity_activation_energy: Number = 0.0
    conductivity_activation_energy: Number = 0.0
    thermodynamic_factor: Curve = _unless_default(1.0)
    thermodynamic_factor_factor: Positive = _unless_default(1.0)

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        for name in ("diffusivity", "conductivity", "thermodynamic_factor"):
            _require_positive(name, getattr(self, name), self.initial_concentration)
        return self


class Material(Model):
    """Spherical particles that store lithium. Their curves are functions of the stoichiometry."""

    particle_radius: Length
    max_concentration: Concentration
    initial_stoichiometry: Fraction
    diffusivity: Curve
    rate_constant: Positive
    ocp: Curve
    ocp_range: tuple[Number, Number] = (0.0, 1.0)
    entropic_coefficient: Curve = 0.0
    rate_reference_concentration: Positive | None = None
    diffusivity_factor: Positive = 1.0
    ocp_factor: Positive = 1.0
    entropic_coefficient_factor: Positive = 1.0
    diffusivity_activation_energy: Number = 0.0
    rate_constant_activation_energy: Number = 0.0
    window: tuple[Share, Share] | None = None
    """The stoichiometries at which the cell is empty and full, where its file gives them."""

    lithiation_ocp: Curve | None = _unless_default(None)
    delithiation_ocp: Curve | None = _unless_default(None)
    hysteresis_decay: NonNegative | None = _unless_default(None)
    initial_hysteresis: Annotated[Number, Field(ge=-1, le=1)] = _unless_default(0.0)
    """−1 on the lithiation branch, and 1 on the delithiation branch."""

    @property
    def has_hysteresis(self) -> bool:
        return self.hysteresis_decay is not None

    @property
    def branches(self) -> tuple[Curve, ...]:
        """The OCP of lithiation and that of delithiation, or nothing without hysteresis."""
        if not self.has_hysteresis:
            return ()
        assert self.lithiation_ocp is not None and self.delithiation_ocp is not None
        return self.lithiation_ocp, self.delithiation_ocp

    @property
    def exchange_coefficient(self) -> float:
        """i_ex / √(c θ (1 − θ)), for a plain rate constant or one normalised as in BPX."""
        if self.rate_reference_concentration is None:
            return FARADAY * self.rate_constant * self.max_concentration
        return FARADAY * self.rate_constant / self.rate_reference_concentration**0.5

    @model_validator(mode="after")
    def _can_start(self) -> Self:
        start = self.initial_stoichiometry
        if not self.ocp_range[0] <= start <= self.ocp_range[1]:
            raise ValueError(
                f"initial_stoichiometry is {start:g}, "
                f"but should lie in ocp_range, {list(self.ocp_range)}."
            )
        _require_positive("diffusivity", self.diffusivity, start)
        for name in ("ocp", "entropic_coefficient", "lithiation_ocp", "delithiation_ocp"):
            curve = getattr(self, name)
            if isinstance(curve, str) and not math.isfinite(value_at(curve, start)):
                raise ValueError(f"{name} has no finite value at x = {start:g}. Correct the curve.")
        return self

    @model_validator(mode="after")
    def _has_all_of_hysteresis_or_none(self) -> Self:
        missing = [name for name in HYSTERESIS_KEYS if getattr(self, name) is None]
        given = [name for name in HYSTERESIS_KEYS if name not in missing]
        if self.initial_hysteresis:
            given.append("initial_hysteresis")
        if given and missing:
            raise ValueError(
                f"hysteresis also needs {' and '.join(missing)}. "
                f"Add what is missing, or remove {' and '.join(given)}."
            )
        return self


class Layer(Model):
    """A porous layer. The electrolyte in it conducts porosity^bruggeman as well as in bulk."""

    thickness: Length
    porosity: Annotated[Number, Field(gt=0, le=1)]
    bruggeman: Annotated[Number, Field(ge=0, le=100)]
    open_efficiency: Annotated[Number, Field(gt=0, le=1)] = 1.0
    """The transport efficiency at a porosity of 1, where no exponent can give a lower one."""

    @property
    def transport_efficiency(self) -> float:
        return self.open_efficiency * self.porosity**self.bruggeman


class Coating(Layer):
    """A layer of one or more active materials, filler and pores."""

    porosity: Fraction
    filler_fraction: NonNegative
    conductivity: Annotated[float, Field(gt=0), measured_in("S/m")]
    solid_bruggeman: NonNegative = 1.0
    excess_volume: NonNegative = 0.0
    """By how much pores and active material add up to more than 1 in a BPX file."""

    @property
    def materials(self) -> list[tuple[Material, float]]:
        """Each active material, with its share of the layer's volume."""
        raise NotImplementedError

    @property
    def active_fraction(self) -> float:
        return 1 - self.porosity - self.filler_fraction + self.excess_volume

    @property
    def surface_area(self) -> float:
        """Particle surface per volume of electrode, 1/m."""
        return sum(3 * volume / material.particle_radius for material, volume in self.materials)

    @property
    def sites(self) -> list[float]:
        """The lithium that each material can hold, mol/m²."""
        return [m.max_concentration * volume * self.thickness for m, volume in self.materials]

    @property
    def effective_conductivity(self) -> float:
        return self.conductivity * self.active_fraction**self.solid_bruggeman

    def with_materials(self, changes: list[dict[str, Any]]) -> Self:
        """An unchecked copy, with some fields of each material replaced."""
        raise NotImplementedError

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.active_fraction <= 0:
            raise ValueError(
                f"porosity {self.porosity:g} and filler_fraction {self.filler_fraction:g} leave "
                "no room for active material. Their sum should be below 1."
            )
        return self


class Electrode(Coating, Material):
    """A coating of one material."""

    @property
    def materials(self) -> list[tuple[Material, float]]:
        return [(self, self.active_fraction)]

    def with_materials(self, changes: list[dict[str, Any]]) -> Self:
        return self.model_copy(update=changes[0])


class Ingredient(Material):
    name: str
    share: Annotated[Number, Field(gt=0, le=1)]  # of the blend's active volume


class Blend(Coating):
    """A coating of several materials, which share φ_s − φ_e at each depth."""

    ingredients: Annotated[tuple[Ingredient, ...], Field(min_length=1, max_length=10)]

    @property
    def materials(self) -> list[tuple[Material, float]]:
        return [(part, part.share * self.active_fraction) for part in self.ingredients]

    @property
    def initial_stoichiometry(self) -> float:
        """The share of all its sites that hold lithium."""
        pairs = zip(self.ingredients, self.sites, strict=True)
        return sum(part.initial_stoichiometry * sites for part, sites in pairs) / sum(self.sites)

    def with_materials(self, changes: list[dict[str, Any]]) -> Self:
        pairs = zip(self.ingredients, changes, strict=True)
        changed = tuple(part.model_copy(update=fields) for part, fields in pairs)
        return self.model_copy(update={"ingredients": changed})


class Thermal(Model):
    """What a test with heat needs to know of the whole cell. Many files lack some of it."""

    density: Positive | None = None  # kg/m³
    specific_heat: Positive | None = None  # J/(kg K)
    volume: Positive | None = None  # m³
    external_area: Positive | None = None  # m²
    heat_transfer: NonNegative | None = None  # W/(m² K); a test has heat only if it gives its own

    @property
    def is_complete(self) -> bool:
        return None not in (self.density, self.specific_heat, self.volume, self.external_area)
