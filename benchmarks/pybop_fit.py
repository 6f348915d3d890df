"""PyBOP's fit of the same ten parameters to constant discharges. It prints seconds and mV rms.

It runs in PyBOP's own environment, on a coarse mesh and with sensitivities, which is its fastest.
"""

import one_thread  # noqa: F401

# isort: split

import sys
import time
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
import pybamm
import pybop

# Each parameter, and the factor by which it may differ from the file's.
FREE = {
    **{f"{side} particle diffusivity [m2.s-1]": 12 for side in ("Negative", "Positive")},
    **{
        f"{side} electrode exchange-current density [A.m-2]": 12
        for side in ("Negative", "Positive")
    },
    **{
        f"{side} electrode active material volume fraction": 1.1
        for side in ("Negative", "Positive")
    },
    "Initial concentration in negative electrode [mol.m-3]": 1.1,
    "Electrolyte conductivity [S.m-1]": 2,
    "Electrolyte diffusivity [m2.s-1]": 2.5,
}
MESH = {"x_n": 8, "x_s": 3, "x_p": 8, "r_n": 4, "r_p": 4}
POINTS = 198


def free(start: float, lowest: float, highest: float) -> pybop.Parameter:
    return pybop.Parameter(
        bounds=[lowest, highest], initial_value=start, transformation=pybop.LogTransformation()
    )


def scaled(function: Callable, factor: str) -> Callable:
    return lambda *arguments: pybamm.Parameter(factor) * function(*arguments)


def parameter_values(file: str) -> pybamm.ParameterValues:
    values = pybamm.ParameterValues.create_from_bpx(file)
    changes = {"Upper voltage cut-off [V]": 5.0, "Lower voltage cut-off [V]": 0.5}
    changes["Contact resistance [Ohm]"] = free(3e-4, 1e-5, 4e-3)
    for name, reach in FREE.items():
        if callable(values[name]):
            changes[name] = scaled(values[name], f"Factor on {name}")
            changes[f"Factor on {name}"] = free(1.0, 1 / reach, reach)
        else:
            changes[name] = free(values[name], values[name] / reach, values[name] * reach)
    values.update(changes)
    return values


def problem(values: pybamm.ParameterValues, file: str) -> pybop.Problem:
    seconds, current, voltage = pd.read_csv(file).to_numpy().T[:3]
    times = np.linspace(1, 0.99 * seconds[-1], POINTS)
    columns = {"Time [s]": times - 1, "Current [A]": np.full(POINTS, -np.median(current))}
    data = pybop.Dataset(columns | {"Voltage [V]": np.interp(times, seconds, voltage)})
    model = pybamm.lithium_ion.DFN({"contact resistance": "true"})
    simulator = pybop.pybamm.Simulator(
        model,
        parameter_values=values,
        protocol=data,
        var_pts=model.default_var_pts | MESH,
        solver=pybamm.IDAKLUSolver(1e-4, 1e-6),
    )
    return pybop.Problem(simulator, pybop.SumSquaredError(data))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    cell = parameter_values(sys.argv[1])
    joint = pybop.MetaProblem(*(problem(cell, file) for file in sys.argv[2:]))
    options = pybop.SciPyMinimizeOptions(method="L-BFGS-B", jac=True, maxiter=80)
    started = time.process_time()
    result = pybop.SciPyMinimize(joint, options).run()
    rms = np.sqrt(result.best_cost / (POINTS * len(sys.argv[2:])))
    print(time.process_time() - started, 1000 * rms)
