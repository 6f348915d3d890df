"""Cells as PyBaMM's DFN model, solved by IDAKLU."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pybamm

import cellchaos
from cellchaos.cell.charge import at_state_of_charge
from cellchaos.cell.parameters import Cell
from cellchaos.constants import FARADAY


def _anode_ocp(x: Any) -> Any:
    powers = 0.7222 + 0.1387 * x + 0.029 * x**0.5 - 0.0172 / x + 0.0019 / x**1.5
    return powers + 0.2808 * np.exp(0.9 - 15 * x) - 0.7984 * np.exp(0.4465 * x - 0.4108)


def _cathode_ocp(x: Any) -> Any:
    above = (-4.656, 88.669, -401.119, 342.909, -462.471, 433.434)
    below = (-1, 18.933, -79.532, 37.311, -73.083, 95.96)
    return _polynomial(above, x**2) / _polynomial(below, x**2)


def _conductivity(c: Any, _temperature: Any) -> Any:
    return _polynomial((4.1253e-2, 5.007e-4, -4.7212e-7, 1.5094e-10, -1.6018e-14), c)


def _polynomial(coefficients: tuple[float, ...], x: Any) -> Any:
    return sum(coefficient * x**power for power, coefficient in enumerate(coefficients))


def from_paper(cell: Cell, rate: float) -> pybamm.ParameterValues:
    """PyBaMM's nearest set, with everything that enters the model replaced."""
    values = {
        "Electrode height [m]": 1.0,
        "Electrode width [m]": 1.0,
        "Current function [A]": rate * cell.current_density,
        "Lower voltage cut-off [V]": cell.cutoff_voltage,
        "Upper voltage cut-off [V]": 4.4,
        "Ambient temperature [K]": cell.temperature,
        "Initial temperature [K]": cell.temperature,
        "Initial concentration in electrolyte [mol.m-3]": cell.electrolyte.initial_concentration,
        "Cation transference number": cell.electrolyte.transference_number,
        "Thermodynamic factor": 1.0,
        "Electrolyte diffusivity [m2.s-1]": cell.electrolyte.diffusivity,
        "Electrolyte conductivity [S.m-1]": _conductivity,
        "Separator thickness [m]": cell.separator.thickness,
        "Separator porosity": cell.separator.porosity,
        "Separator Bruggeman coefficient (electrolyte)": cell.separator.bruggeman,
    }
    sides = (("Negative", cell.anode, _anode_ocp), ("Positive", cell.cathode, _cathode_ocp))
    for side, electrode, ocp in sides:

        def exchange(
            c: Any, c_s: Any, c_max: Any, _: Any, k: float = electrode.rate_constant
        ) -> Any:
            return FARADAY * k * (c * c_s * (c_max - c_s)) ** 0.5

        most = electrode.max_concentration
        values |= {
            f"{side} electrode thickness [m]": electrode.thickness,
            f"{side} electrode porosity": electrode.porosity,
            f"{side} electrode active material volume fraction": electrode.active_fraction,
            f"{side} electrode Bruggeman coefficient (electrolyte)": electrode.bruggeman,
            f"{side} electrode Bruggeman coefficient (electrode)": 1.0,
            f"{side} electrode conductivity [S.m-1]": electrode.conductivity,
            f"{side} electrode OCP [V]": ocp,
            f"{side} electrode OCP entropic change [V.K-1]": 0.0,
            f"{side} electrode exchange-current density [A.m-2]": exchange,
            f"{side} particle radius [m]": electrode.particle_radius,
            f"{side} particle diffusivity [m2.s-1]": electrode.diffusivity,
            f"Maximum concentration in {side.lower()} electrode [mol.m-3]": most,
            f"Initial concentration in {side.lower()} electrode [mol.m-3]": most
            * electrode.initial_stoichiometry,
        }
    result = pybamm.ParameterValues("Ramadass2004")
    result.update(values)
    return result


def from_bpx(path: Path, state_of_charge: float | None = None) -> pybamm.ParameterValues:
    """Started between the file's stoichiometry limits, where PyBaMM would use voltage limits."""
    content = json.loads(path.read_text())
    # PyBaMM asks for these, although an isothermal model does not use them.
    unused = {"External surface area [m2]": 1.0, "Volume [m3]": 1.0}
    content["Parameterisation"]["Cell"] = unused | content["Parameterisation"]["Cell"]
    values = pybamm.ParameterValues.create_from_bpx_obj(content)
    values["Upper voltage cut-off [V]"] = 5.0
    cell = cellchaos.load_cell(path)
    if state_of_charge is not None:
        cell = at_state_of_charge(cell, cell, state_of_charge)
    for side, coating in (("negative", cell.anode), ("positive", cell.cathode)):
        phases = ["Primary: ", "Secondary: "] if len(coating.materials) > 1 else [""]
        for phase, (material, _) in zip(phases, coating.materials, strict=True):
            start = material.initial_stoichiometry * material.max_concentration
            values[f"{phase}Initial concentration in {side} electrode [mol.m-3]"] = start
    return values


class Resolution(NamedTuple):
    volumes: int  # per electrode
    modes: int  # per particle
    rtol: float = 1e-4

    def __str__(self) -> str:
        return f"{self.volumes} volumes, {self.modes} modes, rtol {self.rtol:g}"


def build(
    values: pybamm.ParameterValues,
    resolution: Resolution,
    compiled: bool = False,
    options: dict[str, Any] | None = None,
    steps: list[str] | None = None,
) -> pybamm.Simulation:
    volumes, modes, rtol = resolution
    radii = ("r_n", "r_p", "r_n_prim", "r_p_prim", "r_n_sec", "r_p_sec")
    across = {"x_n": volumes, "x_s": max(volumes // 3, 3), "x_p": volumes}
    return pybamm.Simulation(
        pybamm.lithium_ion.DFN(options),
        parameter_values=values,
        experiment=steps and pybamm.Experiment(steps),
        var_pts=across | dict.fromkeys(radii, modes),
        solver=pybamm.IDAKLUSolver(rtol, rtol / 100, options={"compile": compiled}),
    )


def solve(simulation: pybamm.Simulation, rate: float) -> pybamm.Solution:
    if simulation.built_model is None:
        simulation.build()
    return simulation.solver.solve(simulation.built_model, [0, 5400 / rate])


def time_and_voltage(solution: pybamm.Solution) -> np.ndarray:
    """(point, 2), at 50 equal steps of time."""
    times = np.linspace(0, solution.t[-1], 50)
    return np.column_stack([times, solution["Voltage [V]"](times)])


def converged(values: pybamm.ParameterValues, rate: float, volumes: int = 60) -> np.ndarray:
    """`time_and_voltage`, extrapolated to zero mesh size."""
    meshes = (Resolution(n, 14, 1e-7) for n in (volumes, 2 * volumes))
    coarse, fine = (time_and_voltage(solve(build(values, mesh), rate)) for mesh in meshes)
    return fine + (fine - coarse) / 3


def coarsest(shortfall: Callable[[Resolution], float], tightest: float = 1e-6) -> Resolution:
    """The fewest volumes, then modes, then the loosest tolerance, at which `shortfall` is ≤ 1."""

    def suffices(resolution: Resolution) -> bool:
        try:
            return shortfall(resolution) <= 1
        except pybamm.SolverError:
            return False

    ladder = (4, 5, 6, 8, 10, 12, 14, 16, 20, 24, 32, 40, 48, 64, 80, 100, 128, 160, 200)
    volumes = next(n for n in ladder if suffices(Resolution(n, 10, tightest)))
    modes = next(m for m in (3, 4, 5, 6, 8, 10) if suffices(Resolution(volumes, m, tightest)))
    choices = (Resolution(volumes, modes, rtol) for rtol in (1e-3, 3e-4, 1e-4, 1e-5, 1e-6))
    return next(filter(suffices, choices))
