"""Write one of PyBaMM's parameter sets as a BPX file, and say what BPX cannot hold of it.

Run it where PyBaMM is installed. It needs nothing of cellchaos.

    python pybamm_to_bpx.py Chen2020 chen2020.json
    python pybamm_to_bpx.py my_module:get_parameter_values my-cell.json

It then discharges the set and the file at 1C, both in PyBaMM, and prints how far they are apart.
"""

import argparse
import importlib
import json
import math
import os
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

os.environ.setdefault("PYBAMM_DISABLE_TELEMETRY", "true")
import pybamm

FARADAY = 96485.33212
GAS = 8.314462618
CLOSE_ENOUGH = 0.003  # V
_SAME = 0.005  # relative, for a function to have the form that BPX gives it
_WARMER = 10.0  # K
_FINE = 16_001  # points, from which a table keeps those that it needs
_COARSE = 33  # points, with which a table begins
_VOLTS = 2e-5
_RELATIVE = 3e-4
_EDGE = 1e-5  # of the stoichiometry
_STOICHIOMETRIES = np.linspace(_EDGE, 1 - _EDGE, _FINE)
_USUAL_STOICHIOMETRIES = np.array([0.5, 0.2, 0.8])  # a law is fitted at the first
_SALTS = np.linspace(0.002, 4, _FINE)  # in initial concentrations
_USUAL_SALTS = np.array([1, 0.5, 2])
_MOST_POROUS = 0.99999  # at 1, a transport efficiency gives no Bruggeman exponent
_LEAST_ANION_SHARE = 0.01
_NEARLY_EMPTY = 0.05  # states of charge
_NEARLY_FULL = 0.95
_POTENTIALS = (-10.0, 10.0)  # V, between which any anode rests
_HALVINGS = 60
# The branch then changes within 1% of the stoichiometry, much as if it followed the current's sign.
_SUDDEN_DECAY = 1000.0
_VOLUMES = 40  # in each layer, for the check
_MODES = 16  # in each particle
_HEADROOM = 1.0  # V, since a full cell may start right at its upper cut-off
_LONGEST = 7200.0  # s
_COMPARED = 0.95  # of the discharge: in its steep end, seconds look like many millivolts
_TIMES = 200
_SIDES = ("Negative", "Positive")
_PHASES = ("Primary", "Secondary")
_WAYS = ("lithiation", "delithiation")
_CONTACT = "Contact resistance [Ohm]"
_FACTOR = "Thermodynamic factor"
_TRANSFERENCE = "Cation transference number"
_DECAY = "OCP hysteresis decay constant"
_SINGLE = "single"  # PyBaMM's models of the OCP
_ONE_STATE = "one-state hysteresis"
_BY_CAPACITY = "one-state differential capacity hysteresis"
_BY_CURRENT = "current sigmoid"

Section = dict[str, Any]
Function = Callable[[np.ndarray, float], np.ndarray]  # of a concentration and the temperature


class Material(NamedTuple):
    """An active material, which knows PyBaMM's names for its parameters."""

    side: str
    phase: str = ""  # in a blend

    def __str__(self) -> str:
        electrode = f"the {self.side.lower()} electrode"
        return f"{electrode}'s {self.phase.lower()} material" if self.phase else electrode

    @property
    def prefix(self) -> str:
        return f"{self.phase}: " if self.phase else ""

    def electrode(self, quantity: str) -> str:
        return f"{self.prefix}{self.side} electrode {quantity}"

    def particle(self, quantity: str) -> str:
        return f"{self.prefix}{self.side} particle {quantity}"

    def concentration(self, which: str) -> str:
        return f"{self.prefix}{which} concentration in {self.side.lower()} electrode [mol.m-3]"

    @property
    def hysteresis_state(self) -> str:
        return f"{self.prefix}Initial hysteresis state in {self.side.lower()} electrode"


class Window(NamedTuple):
    """A material's stoichiometries."""

    empty: float
    full: float


def materials_of(values: Any, side: str) -> list[Material]:
    blend = [Material(side, phase) for phase in _PHASES]
    return blend if blend[-1].concentration("Maximum") in values else [Material(side)]


def ocp_model(values: Any, material: Material) -> str:
    """A set does not name its model of hysteresis, so that is told from the parameters it has."""
    if not all(material.electrode(f"{way} OCP [V]") in values for way in _WAYS):
        return _SINGLE
    if all(material.particle(f"{way} hysteresis decay rate") in values for way in _WAYS):
        return _ONE_STATE
    return _BY_CAPACITY if material.particle("hysteresis decay rate") in values else _BY_CURRENT


def options_for(values: Any, as_written: bool = False) -> Section:
    """Without these, PyBaMM ignores a contact resistance or a hysteresis and does not warn."""
    sides = [materials_of(values, side) for side in _SIDES]
    models = [tuple(ocp_model(values, material) for material in side) for side in sides]
    if as_written:
        models = [tuple(m if m == _SINGLE else _ONE_STATE for m in side) for side in models]
    options: Section = {}
    if values.get(_CONTACT):
        options["contact resistance"] = "true"
    if any(len(side) > 1 for side in sides):
        options["particle phases"] = tuple(str(len(side)) for side in sides)
    if any(model != _SINGLE for side in models for model in side):
        options["open-circuit potential"] = tuple(m if len(m) > 1 else m[0] for m in models)
    return options


class Converter:
    def __init__(self, values: Any) -> None:
        self.values = values
        self.left_out = [
            "Ageing, mechanics and the current collectors, which the plain DFN ignores."
        ]
        self.assumed: list[str] = []
        # Everything is written as it is at this temperature, so that it is exact there.
        self.temperature = self.number("Ambient temperature [K]", 0.0, 0.0, 0.0)
        self.salt = self.number("Initial concentration in electrolyte [mol.m-3]")
        self.materials = [each for side in _SIDES for each in materials_of(values, side)]
        self.windows, self.charge = self._windows_and_charge()

    def at(self, name: str, *arguments: Any) -> np.ndarray:
        """A parameter's values, be it a number, a function or a table."""
        symbols = {
            str(k): pybamm.Vector(x) if np.ndim(x) else pybamm.Scalar(x)
            for k, x in enumerate(arguments)
        }
        symbol = pybamm.FunctionParameter(name, symbols) if symbols else pybamm.Parameter(name)
        found = np.ravel(self.values.process_symbol(symbol).evaluate()).astype(float)
        return np.broadcast_to(found, max((np.size(x) for x in arguments), default=1))

    def number(self, name: str, *arguments: float) -> float:
        if callable(self.values[name]) and not arguments:
            sys.exit(f"Error: '{name}' is a function, and BPX needs a number. Give its mean.")
        return float(self.at(name, *arguments)[0])

    def starts(self) -> dict[str, float]:
        """The file's initial concentrations, by their names in PyBaMM."""
        return {
            material.concentration("Initial"): self._most(material)
            * (empty + self.charge * (full - empty))
            for material, (empty, full) in self.windows.items()
        }

    def bpx(self, title: str) -> Section:
        parts = {
            "Cell": self._cell(),
            "Electrolyte": self._electrolyte(),
            "Separator": self._layer("Separator"),
        }
        for side in _SIDES:
            parts[f"{side} electrode"] = self._electrode(side)
        own = self._thermodynamic_factor() | self._contact_resistance()
        if own:
            parts["User-defined"] = own
        state = self._state()
        description = " ".join(["From PyBaMM.", *self.assumed, "Left out:", *self.left_out])
        return {
            "Header": {"BPX": "1.0.0", "Title": title, "Description": description, "Model": "DFN"},
            "Parameterisation": parts,
            "State": state,
        }

    def _state(self) -> Section:
        initial: Section = {
            "Initial temperature [K]": self.temperature,
            "Initial electrolyte concentration [mol.m-3]": self.salt,
        }
        # PyBaMM would take a 1 for the upper cut-off, and without it starts at the file's limits.
        if self.charge < 1:
            initial["Initial state-of-charge"] = self.charge
        for side in _SIDES:
            materials = materials_of(self.values, side)
            if any(map(self._has_hysteresis, materials)):
                states = {each.phase: self._hysteresis_state(each) for each in materials}
                initial[f"Initial hysteresis state: {side} electrode"] = states.get("", states)
        environment = {"Ambient temperature [K]": self.temperature}
        cooling = self.values.get("Total heat transfer coefficient [W.m-2.K-1]")
        if isinstance(cooling, int | float):
            environment["Heat transfer coefficient [W.m-2.K-1]"] = cooling
        return {"Initial conditions": initial, "Thermal environment": environment}

    def _cell(self) -> Section:
        area = self.number("Electrode height [m]") * self.number("Electrode width [m]")
        pairs = self.number("Number of electrodes connected in parallel to make a cell")
        if self.values.get("Number of cells connected in series to make a battery", 1) != 1:
            self.left_out.append("The cells in series: this is one of them.")
        same = (
            "Lower voltage cut-off [V]",
            "Upper voltage cut-off [V]",
            "Nominal cell capacity [A.h]",
        )
        return {
            "Electrode area [m2]": area * pairs / math.ceil(pairs),
            "Number of electrode pairs connected in parallel to make a cell": math.ceil(pairs),
            "Reference temperature [K]": self.temperature,
            **{name: self.number(name) for name in same},
            **self._size(area * pairs),
            **self._thermal(),
        }

    def _size(self, area: float) -> dict[str, float]:
        """PyBaMM opens no file without these, so a set that lacks them gets its bare stack's."""
        layers = ("Negative electrode", "Separator", "Positive electrode")
        volume = area * sum(self.number(f"{layer} thickness [m]") for layer in layers)
        return {
            "Volume [m3]": self.values.get("Cell volume [m3]", volume),
            "External surface area [m2]": self.values.get(
                "Cell cooling surface area [m2]", 2 * area
            ),
        }

    def _thermal(self) -> dict[str, float]:
        """The layers' properties, averaged by their thickness."""
        layers = [
            f"{side} {part}" for side in _SIDES for part in ("electrode", "current collector")
        ]
        try:
            thickness, density, heat = np.transpose(
                [
                    (
                        self.number(f"{layer} thickness [m]"),
                        self.number(f"{layer} density [kg.m-3]", self.temperature),
                        self.number(
                            f"{layer} specific heat capacity [J.kg-1.K-1]", self.temperature
                        ),
                    )
                    for layer in (*layers, "Separator")
                ]
            )
            return {
                "Density [kg.m-3]": np.average(density, weights=thickness),
                "Specific heat capacity [J.K-1.kg-1]": np.average(
                    heat, weights=thickness * density
                ),
            }
        except KeyError:
            self.left_out.append("Heat, because the set lacks some thermal properties.")
            return {}

    def _contact_resistance(self) -> Section:
        if not self.values.get(_CONTACT):
            return {}
        resistance = self.number(_CONTACT, self.temperature)
        if _varies([resistance, self.number(_CONTACT, self.temperature + _WARMER)]):
            self._leave_out_temperature("the contact resistance")
        return {_CONTACT: resistance}

    def _leave_out_temperature(self, label: str) -> None:
        self.left_out.append(
            f"How {label} varies with the temperature. It is exact at {self.temperature:g} K."
        )

    def _electrolyte(self) -> Section:
        salt = self.salt * _SALTS
        usual = self.salt * _USUAL_SALTS
        transference = self._function(_TRANSFERENCE)
        if _varies(transference(usual, self.temperature)):
            self.left_out.append(
                "How the transference number varies with the concentration. The diffusivity and "
                "the thermodynamic factor make up for that, exactly so once the salt has settled."
            )
        if self._follows_temperature(transference, usual):
            self._leave_out_temperature("the transference number")
        section: Section = {_TRANSFERENCE: self.number(_TRANSFERENCE, self.salt, self.temperature)}
        for field, unit, scale in (
            ("conductivity", "[S.m-1]", 1.0),
            ("diffusivity", "[m2.s-1]", 1 / self._anion_share(salt)),
        ):
            function = self._function(f"Electrolyte {field} {unit}")
            curve = scale * function(salt, self.temperature)
            section[f"{field.title()} {unit}"] = _table(salt, curve)
            energy = self._energy(f"the electrolyte's {field}", function, usual)
            section[f"{field.title()} activation energy [J.mol-1]"] = energy
        return section

    def _anion_share(self, salt: np.ndarray) -> np.ndarray:
        """1 − t₊, over its initial value, which is the one that BPX holds.

        A steady current sets the salt's gradient by (1 − t₊) / D, and the diffusion potential by
        (1 − t₊) χ. So both stay as they are if D is divided by this, and χ is multiplied.
        """
        initial = self.number(_TRANSFERENCE, self.salt, self.temperature)
        share = (1 - self.at(_TRANSFERENCE, salt, self.temperature)) / (1 - initial)
        return np.maximum(share, _LEAST_ANION_SHARE)  # a fit may pass t₊ = 1 outside its range

    def _thermodynamic_factor(self) -> Section:
        salt = self.salt * _SALTS
        function = self._function(_FACTOR)
        if self._follows_temperature(function, self.salt * _USUAL_SALTS):
            self._leave_out_temperature("the thermodynamic factor")
        factor = _table(salt, function(salt, self.temperature) * self._anion_share(salt))
        if isinstance(factor, dict):
            # The most dilute solution is ideal. Fits may miss that, and a solver then fails where
            # the salt runs out.
            factor = {"x": [0.0, *factor["x"]], "y": [1.0, *factor["y"]]}
        return {} if factor == 1 else {_FACTOR: factor}

    def _function(self, name: str) -> Function:
        return lambda x, temperature: self.at(name, x, temperature)

    def _follows_temperature(self, function: Function, x: np.ndarray) -> bool:
        warmer = function(x, self.temperature + _WARMER)
        return not np.allclose(warmer, function(x, self.temperature), rtol=_SAME, atol=0)

    def _energy(self, label: str, function: Function, x: np.ndarray) -> float:
        """Of Arrhenius's law, at the first x."""
        energies = [
            GAS
            * np.log(function(x, other) / function(x, self.temperature))
            / (1 / self.temperature - 1 / other)
            for other in (self.temperature + _WARMER, self.temperature - _WARMER)
        ]
        if np.ptp(energies) > _SAME * GAS * self.temperature**2 / _WARMER:
            self.left_out.append(
                f"How {label} departs from Arrhenius's law. It is exact at {self.temperature:g} K."
            )
        return round(float(np.mean(energies, axis=0)[0]), 3)

    def _layer(self, layer: str) -> Section:
        porosity = min(self.number(f"{layer} porosity"), _MOST_POROUS)
        exponent = self.number(f"{layer} Bruggeman coefficient (electrolyte)")
        return {
            "Thickness [m]": self.number(f"{layer} thickness [m]"),
            "Porosity": porosity,
            "Transport efficiency": porosity**exponent,
        }

    def _most(self, material: Material) -> float:
        return self.number(material.concentration("Maximum"))

    def _start(self, material: Material) -> float:
        return self.number(material.concentration("Initial")) / self._most(material)

    def _active(self, material: Material) -> float:
        return self.number(material.electrode("active material volume fraction"))

    def _sites(self, material: Material) -> float:
        """The lithium that it can hold, mol/m²."""
        thickness = self.number(f"{material.side} electrode thickness [m]")
        return self._most(material) * self._active(material) * thickness

    def _windows_and_charge(self) -> tuple[dict[Material, Window], float]:
        """Each material's limits, and the state of charge between them at which the file starts."""
        sites = np.array([self._sites(material) for material in self.materials])
        start = np.array([self._start(material) for material in self.materials])
        empty, full = (self._at_rest(volts, sites, start) for volts in self._rest_voltages())
        anode = sites * [material.side == _SIDES[0] for material in self.materials]
        charge = float(anode @ (start - empty) / (anode @ (full - empty)))
        is_blended = len(self.materials) > len(_SIDES)
        # A blend's materials need not start at one potential, which only their limits can tell.
        if charge >= (_NEARLY_FULL if is_blended else 1):
            full = start
            charge = 1.0
        elif charge < _NEARLY_EMPTY:
            self.assumed.append("The set starts empty. The file starts full, to be discharged.")
            charge = 1.0
        elif is_blended:
            self.assumed.append(
                f"The set starts {charge:.0%} charged, and BPX cannot say how a blend then shares "
                "its lithium. The file starts full."
            )
            charge = 1.0
        windows = map(Window, empty.tolist(), full.tolist())
        return dict(zip(self.materials, windows, strict=True)), charge

    def _rest_voltages(self) -> list[float]:
        """When empty and when full."""
        names = [
            (f"Open-circuit voltage at {percent}% SOC [V]", f"{end} voltage cut-off [V]")
            for percent, end in ((0, "Lower"), (100, "Upper"))
        ]
        return [self.number(own if own in self.values else cutoff) for own, cutoff in names]

    def _at_rest(self, volts: float, sites: np.ndarray, start: np.ndarray) -> np.ndarray:
        """The stoichiometries at which the set's lithium gives this open-circuit voltage."""
        curves = [
            _falling(self._ocp(material)) - (0 if material.side == _SIDES[0] else volts)
            for material in self.materials
        ]
        low, high = _POTENTIALS
        for _ in range(_HALVINGS):
            anode = (low + high) / 2
            found = np.array([np.interp(-anode, -curve, _STOICHIOMETRIES) for curve in curves])
            if sites @ found > sites @ start:
                low = anode
            else:
                high = anode
        return found

    def _ocp(self, material: Material, way: str = "") -> np.ndarray:
        """Over all stoichiometries, at the file's temperature: the equilibrium, or one branch."""
        name = material.electrode(f"{way} OCP [V]".lstrip())
        warmer = self.temperature - self.number("Reference temperature [K]")
        return self.at(name, _STOICHIOMETRIES) + warmer * self._entropic(material)

    def _entropic(self, material: Material) -> np.ndarray:
        return self.at(material.electrode("OCP entropic change [V.K-1]"), _STOICHIOMETRIES)

    def _electrode(self, side: str) -> Section:
        layer = f"{side} electrode"
        materials = materials_of(self.values, side)
        solid = 1 - self.number(f"{layer} porosity")  # in PyBaMM the filler conducts too
        efficiency = solid ** self.number(f"{layer} Bruggeman coefficient (electrode)")
        particles = {material.phase: self._particle(material) for material in materials}
        return {
            **self._layer(layer),
            "Conductivity [S.m-1]": efficiency * self._conductivity(layer),
            **particles.get("", {"Particle": particles}),
        }

    def _particle(self, material: Material) -> Section:
        x = _STOICHIOMETRIES
        radius = self.number(material.particle("radius [m]"))
        diffusivity = self._function(material.particle("diffusivity [m2.s-1]"))
        return {
            "Particle radius [m]": radius,
            "Surface area per unit volume [m-1]": 3 * self._active(material) / radius,
            "Maximum concentration [mol.m-3]": self._most(material),
            "Minimum stoichiometry": min(self.windows[material]),
            "Maximum stoichiometry": max(self.windows[material]),
            "Diffusivity [m2.s-1]": _table(x, diffusivity(x, self.temperature)),
            "Diffusivity activation energy [J.mol-1]": self._energy(
                f"the diffusivity of {material}", diffusivity, _USUAL_STOICHIOMETRIES
            ),
            "OCP [V]": _table(x, self._ocp(material), _VOLTS),
            "Entropic change coefficient [V.K-1]": _table(
                x, self._entropic(material), _VOLTS / _WARMER
            ),
            **self._kinetics(material),
            **self._hysteresis(material),
        }

    def _conductivity(self, layer: str) -> float:
        name = f"{layer} conductivity [S.m-1]"

        def conductivity(x: np.ndarray, temperature: float) -> np.ndarray:
            try:
                return self.at(name, x, temperature)
            except TypeError:  # a function of the temperature alone
                return self.at(name, temperature)

        values = conductivity(_USUAL_STOICHIOMETRIES, self.temperature)
        if _varies(values):
            self.left_out.append(f"How the {layer.lower()}'s conductivity varies with its lithium.")
        if self._follows_temperature(conductivity, _USUAL_STOICHIOMETRIES):
            self._leave_out_temperature(f"the {layer.lower()}'s conductivity")
        return float(values[0])

    def _kinetics(self, material: Material) -> Section:
        rate = self._rate_constant(material)
        constants = [
            self._rate_constant(material, salt)(_USUAL_STOICHIOMETRIES, self.temperature)
            for salt in _USUAL_SALTS
        ]
        # The overpotential goes with the logarithm, so this leaves it right on average.
        cycled = rate(self._cycled(material), self.temperature)
        constant = float(np.exp(np.log(cycled).mean()))
        if _varies(constants):
            ratios = np.r_[cycled, np.ravel(constants)] / constant
            self.left_out.append(
                f"The form of the exchange current of {material}, for which BPX has square roots "
                f"of the concentrations. The set's is {ratios.min():.2f} to {ratios.max():.2f} "
                "times the file's."
            )
        return {
            "Reaction rate constant [mol.m-2.s-1]": constant,
            "Reaction rate constant activation energy [J.mol-1]": self._energy(
                f"the exchange current of {material}", rate, _USUAL_STOICHIOMETRIES
            ),
        }

    def _cycled(self, material: Material) -> np.ndarray:
        """Stoichiometries in the middles of equal parts of its window."""
        ends = np.linspace(*self.windows[material], _COARSE)
        return (ends[:-1] + ends[1:]) / 2

    def _rate_constant(self, material: Material, salt: float = 1.0) -> Function:
        most = self._most(material)
        name = material.electrode("exchange-current density [A.m-2]")

        def rate(x: np.ndarray, temperature: float) -> np.ndarray:
            current = self.at(name, salt * self.salt, x * most, most, temperature)
            return current / (FARADAY * np.sqrt(salt * x * (1 - x)))

        return rate

    def _has_hysteresis(self, material: Material) -> bool:
        return ocp_model(self.values, material) != _SINGLE

    def _hysteresis(self, material: Material) -> Section:
        if not self._has_hysteresis(material):
            return {}
        branches = {
            f"OCP ({way}) [V]": _table(_STOICHIOMETRIES, self._ocp(material, way), _VOLTS)
            for way in _WAYS
        }
        return branches | {_DECAY: self._decay(material)}

    def _decay(self, material: Material) -> float:
        model = ocp_model(self.values, material)
        if model == _BY_CURRENT:
            self.assumed.append(
                f"The set has no decay rate for the hysteresis of {material}, so it is taken to "
                f"follow the current's sign. The file has a decay constant of {_SUDDEN_DECAY:g}."
            )
            return _SUDDEN_DECAY
        ways = [f"{way} " for way in _WAYS] if model == _ONE_STATE else [""]
        rates = [self._function(material.particle(f"{way}hysteresis decay rate")) for way in ways]
        x = self._cycled(material)
        decays = np.array([rate(x, self.temperature) for rate in rates])
        decay = float(decays.mean())
        if _varies(decays):
            self.left_out.append(
                f"How the decay rate of the hysteresis of {material} varies, from "
                f"{decays.min():.3g} to {decays.max():.3g}. BPX has one number: {decay:.3g}."
            )
        if any(self._follows_temperature(rate, x) for rate in rates):
            self._leave_out_temperature(f"the decay rate of the hysteresis of {material}")
        if model == _BY_CAPACITY and self.values.get(
            material.particle("hysteresis switching factor")
        ):
            self.left_out.append(f"The switching factor of the hysteresis of {material}.")
        return decay

    def _hysteresis_state(self, material: Material) -> float:
        if not self._has_hysteresis(material):
            return 0.0
        if ocp_model(self.values, material) == _BY_CURRENT:
            return 1.0 if material.side == _SIDES[0] else -1.0  # as soon as it is discharged
        if material.hysteresis_state not in self.values:
            self.assumed.append(f"The set has no initial hysteresis state for {material}. It is 0.")
            return 0.0
        return self.number(material.hysteresis_state, 0.0)


def _varies(values: Any) -> bool:
    return bool(np.ptp(values) > _SAME * np.abs(values).max())


def _falling(ocp: np.ndarray) -> np.ndarray:
    """The curve, held level wherever it rises again: fits have poles and extrema further out."""
    middle = len(ocp) // 2
    before = np.fmax.accumulate(ocp[middle::-1])[::-1]
    after = np.fmin.accumulate(ocp[middle:])
    # A slight tilt, so that even a flat curve can be inverted.
    return np.r_[before[:-1], after] - _VOLTS * _STOICHIOMETRIES


def _table(x: np.ndarray, y: np.ndarray, within: float | None = None) -> Any:
    """The fewest points whose straight lines stay `within` of the curve, or one number."""
    is_finite = np.isfinite(y)
    x = x[is_finite]
    y = y[is_finite]
    if np.ptp(y) == 0:
        return float(y[0])
    allowed = within or _RELATIVE * np.abs(y) + sys.float_info.min
    kept = np.linspace(0, len(x) - 1, _COARSE).astype(int)
    while True:
        is_off = np.abs(np.interp(x, x[kept], y[kept]) - y) > allowed
        ends = np.unique(kept.searchsorted(np.flatnonzero(is_off)))
        if not ends.size:
            return {"x": x[kept].tolist(), "y": y[kept].tolist()}
        kept = np.union1d(kept, (kept[ends - 1] + kept[ends]) // 2)


def reopened(content: Section) -> Any:
    """The file's parameters, as PyBaMM reads them."""
    values = pybamm.ParameterValues.create_from_bpx_obj(json.loads(json.dumps(content)))
    factor = values[_FACTOR]
    if callable(factor):  # it is read as a curve of the concentration, but handed a temperature too
        values[_FACTOR] = lambda salt, _temperature: factor(salt)
    return values


def discharge(values: Any, starts: dict[str, float]) -> Any:
    """At 1C to the cut-off."""
    values = values.copy()
    values.update(starts)
    values["Current function [A]"] = values["Nominal cell capacity [A.h]"]
    values["Upper voltage cut-off [V]"] += _HEADROOM
    for side in _SIDES:
        for material in materials_of(values, side):
            if ocp_model(values, material) != _SINGLE and material.hysteresis_state not in values:
                values.update({material.hysteresis_state: 0.0})
    model = pybamm.lithium_ion.DFN(options_for(values))
    mesh = {
        name: _VOLUMES if name.startswith("x_") else _MODES if name.startswith("r_") else points
        for name, points in model.default_var_pts.items()
    }
    return pybamm.Simulation(model, parameter_values=values, var_pts=mesh).solve([0, _LONGEST])


def differences(converter: Converter, content: Section) -> np.ndarray:
    """V: the file's discharge less the set's, at equal steps of time, from the file's start."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of PyBaMM's defaults, on which nothing here depends
        both = (converter.values, reopened(content))
        runs = [discharge(values, converter.starts()) for values in both]
    times = np.linspace(0, _COMPARED * min(run.t[-1] for run in runs), _TIMES)
    original, written = (run["Voltage [V]"](times) for run in runs)
    return written - original


def advice(values: Any, content: Section) -> str:
    """cellchaos knows this paragraph by its first words, and renews it when it saves the cell."""
    options = options_for(values, as_written=True)
    has_curve = isinstance(content["Parameterisation"].get("User-defined", {}).get(_FACTOR), dict)
    if not options and not has_curve:
        return ""
    lines = [
        "For the same voltage from PyBaMM, run this file as follows:",
        "values = pybamm.ParameterValues.create_from_bpx(file)",
    ]
    if has_curve:
        lines.append(f'factor = values["{_FACTOR}"]')
        lines.append(f'values["{_FACTOR}"] = lambda c, T: factor(c)')
    lines.append(f"model = pybamm.lithium_ion.DFN({options or ''})".replace("'", '"'))
    return "\n    ".join(lines)


def report(converter: Converter, content: Section) -> None:
    try:
        apart = np.abs(differences(converter, content))
    except Exception as error:  # most often, PyBaMM lacks the package bpx
        print(f"The file is not checked, because PyBaMM could not run it: {error}")
        return
    print(
        f"At 1C, PyBaMM's discharges of the set and of the file are {1000 * apart.max():.2f} mV "
        f"apart at most, and {1000 * apart.mean():.2f} mV on average."
    )
    if apart.max() > CLOSE_ENOUGH:
        print(f"Warning: that is more than {1000 * CLOSE_ENOUGH:g} mV, for the reasons above.")


def load(name: str) -> Any:
    module, colon, function = name.partition(":")
    if not colon:
        if name not in pybamm.parameter_sets:
            sys.exit(
                f"Error: PyBaMM has no set '{name}'. Choose from: "
                f"{', '.join(pybamm.parameter_sets)}."
            )
        return pybamm.ParameterValues(name)
    sys.path.insert(0, "")
    values = getattr(importlib.import_module(module), function)
    return pybamm.ParameterValues(values() if callable(values) else values)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument(
        "set", help="the name of one of PyBaMM's sets, or MODULE:FUNCTION for yours"
    )
    parser.add_argument("out", type=Path, help="the BPX file to write")
    options = parser.parse_args()
    if options.out.exists():
        sys.exit(f"Error: {options.out} exists. Choose a new name.")
    values = load(options.set)
    try:
        converter = Converter(values)
        content = converter.bpx(options.set)
    except KeyError as error:
        missing = str(error.args[0]).partition(" not found")[0]
        sys.exit(
            f"Error: {options.set} has no {missing}. Only a full cell for the DFN can be written."
        )
    paragraph = advice(values, content)
    if paragraph:
        content["Header"]["Description"] += f"\n\n{paragraph}"
    options.out.write_text(json.dumps(content, indent=1, allow_nan=False) + "\n", "utf-8")
    print(f"Wrote {options.out}.", *converter.assumed, sep="\n")
    print("Left out:", *converter.left_out, sep="\n- ")
    if paragraph:
        print(paragraph)
    report(converter, content)


if __name__ == "__main__":
    main()
