"""Write one of PyBaMM's parameter sets as a BPX file, and say what had to be left out.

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
from typing import Any

import numpy as np

os.environ.setdefault("PYBAMM_DISABLE_TELEMETRY", "true")
import pybamm

FARADAY = 96485.33212
GAS = 8.314462618
CLOSE_ENOUGH = 0.003  # V
_SAME = 0.005  # relative, for a function to have the form that BPX gives it
_WARMER = 10.0  # K
_FINE = 16_001  # points, from which a table keeps those that it needs
_VOLTS = 2e-5
_RELATIVE = 3e-4
_EDGE = 1e-5  # of the stoichiometry
_MOST_POROUS = 0.99999  # at 1, a transport efficiency gives no Bruggeman exponent
_SIDES = ("Negative", "Positive")

Function = Callable[[np.ndarray, float], np.ndarray]  # of a concentration and the temperature


class Converter:
    def __init__(self, values: Any) -> None:
        self.values = values
        self.left_out = [
            "Ageing, mechanics and the current collectors, which the plain DFN ignores."
        ]
        # Everything is written as it is at this temperature, so that it is exact there.
        self.temperature = self.number("Ambient temperature [K]", 0.0, 0.0, 0.0)
        self.salt = self.number("Initial concentration in electrolyte [mol.m-3]")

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

    def bpx(self, title: str) -> dict[str, Any]:
        limits = self._limits()
        parts = {
            "Cell": self._cell(),
            "Electrolyte": self._electrolyte(),
            "Separator": self._layer("Separator"),
        }
        for side in _SIDES:
            parts[f"{side} electrode"] = self._electrode(side, limits[side])
        if self.values.get("Contact resistance [Ohm]"):
            self.left_out.append("The contact resistance, which the plain DFN ignores.")
        low, high = limits["Negative"]
        initial = {
            "Initial state-of-charge": (self._start("Negative") - low) / (high - low),
            "Initial temperature [K]": self.temperature,
            "Initial electrolyte concentration [mol.m-3]": self.salt,
        }
        environment = {"Ambient temperature [K]": self.temperature}
        cooling = self.values.get("Total heat transfer coefficient [W.m-2.K-1]")
        if isinstance(cooling, int | float):
            environment["Heat transfer coefficient [W.m-2.K-1]"] = cooling
        description = "From PyBaMM. Left out: " + " ".join(self.left_out)
        return {
            "Header": {"BPX": "1.0.0", "Title": title, "Description": description, "Model": "DFN"},
            "Parameterisation": parts,
            "State": {"Initial conditions": initial, "Thermal environment": environment},
        }

    def _cell(self) -> dict[str, Any]:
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

    def _electrolyte(self) -> dict[str, Any]:
        salt = self.salt * np.linspace(0.002, 4, _FINE)
        usual = self.salt * np.array([1, 0.5, 2])
        transference = self.at("Cation transference number", usual, self.temperature)
        if np.ptp(transference) > _SAME * transference[0]:
            self.left_out.append("How the transference number varies with the concentration.")
        factor = self.at("Thermodynamic factor", usual, self.temperature)
        if np.abs(factor - 1).max() > _SAME:
            self.left_out.append(
                f"The thermodynamic factor, {factor[0]:.3g} at the start. BPX has 1."
            )
        section: dict[str, Any] = {"Cation transference number": transference[0]}
        for field, unit in (("conductivity", "[S.m-1]"), ("diffusivity", "[m2.s-1]")):
            function = self._function(f"Electrolyte {field} {unit}")
            section[f"{field.title()} {unit}"] = _table(salt, function(salt, self.temperature))
            energy = self._energy(f"the electrolyte's {field}", function, usual)
            section[f"{field.title()} activation energy [J.mol-1]"] = energy
        return section

    def _function(self, name: str) -> Function:
        return lambda x, temperature: self.at(name, x, temperature)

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

    def _layer(self, layer: str) -> dict[str, Any]:
        porosity = min(self.number(f"{layer} porosity"), _MOST_POROUS)
        exponent = self.number(f"{layer} Bruggeman coefficient (electrolyte)")
        return {
            "Thickness [m]": self.number(f"{layer} thickness [m]"),
            "Porosity": porosity,
            "Transport efficiency": porosity**exponent,
        }

    def _most(self, side: str) -> float:
        return self.number(f"Maximum concentration in {side.lower()} electrode [mol.m-3]")

    def _start(self, side: str) -> float:
        start = self.number(f"Initial concentration in {side.lower()} electrode [mol.m-3]")
        return start / self._most(side)

    def _limits(self) -> dict[str, tuple[float, float]]:
        """Each electrode's least and greatest stoichiometry, widened to hold the set's start."""
        empty, full, at_full, at_empty = pybamm.lithium_ion.get_min_max_stoichiometries(self.values)
        anode = self._start("Negative")
        cathode = self._start("Positive")
        return {
            "Negative": (min(float(empty), anode), max(float(full), anode)),
            "Positive": (min(float(at_full), cathode), max(float(at_empty), cathode)),
        }

    def _electrode(self, side: str, limits: tuple[float, float]) -> dict[str, Any]:
        layer = f"{side} electrode"
        x = np.linspace(_EDGE, 1 - _EDGE, _FINE)
        usual = np.array([0.5, 0.2, 0.8])
        active = self.number(f"{layer} active material volume fraction")
        radius = self.number(f"{side} particle radius [m]")
        conductivity = self._conductivity(layer)
        conductivity *= active ** self.number(f"{layer} Bruggeman coefficient (electrode)")
        diffusivity = self._function(f"{side} particle diffusivity [m2.s-1]")
        entropic = self.at(f"{layer} OCP entropic change [V.K-1]", x)
        warmer = self.temperature - self.number("Reference temperature [K]")
        rate = self._rate_constant(side)
        constants = rate(usual, self.temperature)
        by_salt = self._rate_constant(side, 2.0)(usual, self.temperature)
        if np.ptp(np.r_[constants, by_salt]) > _SAME * constants[0]:
            self.left_out.append(
                f"The form of the {layer.lower()}'s exchange current. BPX has square roots of the "
                "concentrations, which match it in a half-full particle."
            )
        return self._layer(layer) | {
            "Conductivity [S.m-1]": conductivity,
            "Particle radius [m]": radius,
            "Surface area per unit volume [m-1]": 3 * active / radius,
            "Maximum concentration [mol.m-3]": self._most(side),
            "Minimum stoichiometry": limits[0],
            "Maximum stoichiometry": limits[1],
            "Diffusivity [m2.s-1]": _table(x, diffusivity(x, self.temperature)),
            "Diffusivity activation energy [J.mol-1]": self._energy(
                f"the {layer.lower()}'s diffusivity", diffusivity, usual
            ),
            "OCP [V]": _table(x, self.at(f"{layer} OCP [V]", x) + warmer * entropic, _VOLTS),
            "Entropic change coefficient [V.K-1]": _table(x, entropic, _VOLTS / _WARMER),
            "Reaction rate constant [mol.m-2.s-1]": constants[0],
            "Reaction rate constant activation energy [J.mol-1]": self._energy(
                f"the {layer.lower()}'s exchange current", rate, usual
            ),
        }

    def _conductivity(self, layer: str) -> float:
        name = f"{layer} conductivity [S.m-1]"
        try:
            return self.number(name, 0.5, self.temperature)
        except TypeError:  # a function of the temperature alone
            return self.number(name, self.temperature)

    def _rate_constant(self, side: str, salt: float = 1.0) -> Function:
        most = self._most(side)
        name = f"{side} electrode exchange-current density [A.m-2]"

        def rate(x: np.ndarray, temperature: float) -> np.ndarray:
            current = self.at(name, salt * self.salt, x * most, most, temperature)
            return current / (FARADAY * np.sqrt(salt * x * (1 - x)))

        return rate


def _table(x: np.ndarray, y: np.ndarray, within: float | None = None) -> Any:
    """The fewest points whose straight lines stay `within` of the curve, or one number."""
    is_finite = np.isfinite(y)
    x = x[is_finite]
    y = y[is_finite]
    if np.ptp(y) == 0:
        return float(y[0])
    allowed = within or _RELATIVE * np.abs(y) + sys.float_info.min
    kept = np.linspace(0, len(x) - 1, 33).astype(int)
    while True:
        is_off = np.abs(np.interp(x, x[kept], y[kept]) - y) > allowed
        ends = np.unique(kept.searchsorted(np.flatnonzero(is_off)))
        if not ends.size:
            return {"x": x[kept].tolist(), "y": y[kept].tolist()}
        kept = np.union1d(kept, (kept[ends - 1] + kept[ends]) // 2)


def discharge(values: Any, volumes: int = 40) -> Any:
    """At 1C to the cut-off, from the set's own start."""
    values = values.copy()
    values["Current function [A]"] = values["Nominal cell capacity [A.h]"]
    model = pybamm.lithium_ion.DFN()
    mesh = dict(model.default_var_pts) | dict.fromkeys(("x_n", "x_s", "x_p"), volumes)
    return pybamm.Simulation(model, parameter_values=values, var_pts=mesh).solve([0, 7200])


def distance(original: Any, file: Path) -> float:
    """V: the largest difference over the first 95% of the two discharges."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        written = pybamm.ParameterValues.create_from_bpx(file)
    for side in ("negative", "positive"):
        name = f"Initial concentration in {side} electrode [mol.m-3]"
        written[name] = original[name]
    runs = [discharge(values) for values in (original, written)]
    times = np.linspace(0, 0.95 * min(run.t[-1] for run in runs), 200)
    first, second = (run["Voltage [V]"](times) for run in runs)
    return float(np.abs(first - second).max())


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
            f"Error: {options.set} has no {missing}. Only a full cell for the DFN, with one "
            "material in each electrode, can be written."
        )
    options.out.write_text(json.dumps(content, indent=1, allow_nan=False) + "\n", "utf-8")
    print(f"Wrote {options.out}. Left out:", *converter.left_out, sep="\n- ")
    try:
        apart = distance(values, options.out)
    except Exception as error:  # most often, PyBaMM lacks the package bpx
        print(f"The file is not checked, because PyBaMM could not run it: {error}")
        return
    print(f"At 1C, PyBaMM's discharges of the set and of the file are {1000 * apart:.2f} mV apart.")
    if apart > CLOSE_ENOUGH:
        print("Warning: that is more than 3 mV, because of what was left out.")


if __name__ == "__main__":
    main()
