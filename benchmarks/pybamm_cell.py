"""The paper's cell as a PyBaMM DFN model, solved by IDAKLU."""

from typing import Any

import numpy as np
import pybamm

from cellchaos.cell.parameters import FARADAY, Cell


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


def parameters(cell: Cell, rate: float) -> pybamm.ParameterValues:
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


def build(
    values: pybamm.ParameterValues, points: int = 20, **tolerances: float
) -> pybamm.Simulation:
    """`points` per region and per particle; 20 is PyBaMM's default."""
    simulation = pybamm.Simulation(
        pybamm.lithium_ion.DFN(),
        parameter_values=values,
        var_pts=dict.fromkeys(("x_n", "x_s", "x_p", "r_n", "r_p"), points),
        solver=pybamm.IDAKLUSolver(**tolerances),
    )
    simulation.build()
    return simulation


def solve(simulation: pybamm.Simulation, rate: float) -> pybamm.Solution:
    return simulation.solver.solve(simulation.built_model, [0, 5400 / rate])


def time_and_voltage(solution: pybamm.Solution) -> np.ndarray:
    """(point, 2), at 50 equal steps of time."""
    times = np.linspace(0, solution.t[-1], 50)
    return np.column_stack([times, solution["Voltage [V]"](times)])
