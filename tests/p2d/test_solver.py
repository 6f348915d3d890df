import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import cumulative_trapezoid, odeint
from support import DATA, paper_study, shared_file

import cellchaos
from cellchaos.cell.curves import evaluate
from cellchaos.cell.parameters import Cell
from cellchaos.constants import FARADAY
from cellchaos.p2d.settings import SolverSettings
from cellchaos.p2d.solver import solve
from cellchaos.protocol.recorded import SERIES

CASES = pd.read_csv(DATA / "lco-inputs.csv", index_col="case")
PYBAMM = pd.read_csv(DATA / "lco-pybamm.csv").groupby(["case", "rate"])
STUDY = paper_study()
NO_RESISTANCE = {
    "electrolyte.conductivity": 1e5,
    "electrolyte.diffusivity": 1e-2,
    "cathode.conductivity": 1e7,
}


def with_curve(cell, part, name, curve):
    content = cell.model_dump()
    content[part][name] = curve
    return Cell.model_validate(content)


@pytest.mark.parametrize(("case", "rate"), PYBAMM.groups)
def test_matches_pybamm(lco, case, rate):
    reference = PYBAMM.get_group((case, rate)).reset_index()
    run = cellchaos.discharge(lco.with_values(CASES.loc[case].to_dict()), rate=rate)
    error = (run.to_frame(points=50) - reference)[list(SERIES)].abs().max()
    assert run.end_time == pytest.approx(reference["time"].iloc[-1], rel=2e-3)
    assert error["voltage"] < 1e-3
    assert error.filter(like="electrolyte").max() < 2
    assert error["surface_anode"] < 0.005 * lco.anode.max_concentration
    assert error["surface_cathode"] < 0.005 * lco.cathode.max_concentration


@pytest.mark.parametrize("rate", [0.25, 1])
@pytest.mark.parametrize("case", ["run-1", "run-2"])
def test_is_near_the_authors_own_runs_up_to_1c(lco, case, rate):
    inputs = pd.read_csv(shared_file("reference/authors-inputs.csv"), index_col="case")
    theirs = pd.read_csv(shared_file("reference/authors-runs.csv"))
    theirs = theirs[(theirs["case"] == case) & (theirs["rate"] == rate)].set_index("point")
    ours = cellchaos.discharge(lco.with_values(inputs.loc[case].to_dict()), rate).to_frame()
    assert ours["time"][49] == pytest.approx(theirs["time"][49], rel=0.01)
    assert (ours["voltage"] - theirs["voltage"]).abs().max() < 0.010


@pytest.mark.parametrize("rate", [7, 10])
@pytest.mark.parametrize("case", CASES.index)
def test_the_default_mesh_holds_a_millivolt_at_high_rates(lco, case, rate):
    cell = lco.with_values(CASES.loc[case].to_dict())
    finest = solve(cell, rate, SolverSettings(cells=600, particle_modes=16, tolerance=1e-7))
    assert (
        np.abs(cellchaos.discharge(cell, rate).resampled(50) - finest.resampled(50))[:, 0].max()
        < 1e-3
    )


@pytest.mark.parametrize("rate", [0.05, 1, 4, 10])
@pytest.mark.parametrize("name", ["nmc_pouch_cell_BPX", "lfp_18650_cell_BPX", "chen2020"])
def test_the_default_mesh_holds_a_millivolt_where_the_salt_runs_out_too(name, rate):
    cell = cellchaos.load_cell(shared_file(f"bpx/{name}.json"))
    finest = solve(cell, rate, SolverSettings(cells=400, particle_modes=28, tolerance=1e-7))
    error = cellchaos.discharge(cell, rate).resampled(50) - finest.resampled(50)
    assert np.abs(error[:, 0]).max() < 1e-3


@pytest.mark.parametrize("diffusivity", [1e-15, "1e-15 + 0 * x"], ids=["modes", "shells"])
def test_particle_follows_its_closed_form(lco, diffusivity):
    """With next to no resistance the reaction is even, and each particle has a constant flux."""
    cell = with_curve(lco, "cathode", "diffusivity", diffusivity).with_values(NO_RESISTANCE)
    frame, cathode = cellchaos.discharge(cell, 1).to_frame(200)[1:], cell.cathode
    roots = (np.arange(1, 2000) + 0.5) * np.pi
    for _ in range(20):  # of tan λ = λ
        roots = np.arange(1, 2000) * np.pi + np.arctan(roots)
    tau = 1e-15 * frame["time"].to_numpy() / cathode.particle_radius**2
    shape = 3 * tau + 0.2 - 2 * np.exp(-np.outer(tau, roots**2)) @ roots**-2.0
    flux = 30 / (FARADAY * cathode.surface_area * cathode.thickness)
    rise = frame["surface_cathode"] - cathode.initial_stoichiometry * cathode.max_concentration
    np.testing.assert_allclose(rise, flux * cathode.particle_radius / 1e-15 * shape, rtol=2e-3)


def test_a_varying_solid_diffusivity_gives_the_quasi_steady_gap(lco):
    """Where diffusion is quick, the surface leads the mean by flux · r / 5 D(θ)."""
    cell = with_curve(lco, "cathode", "diffusivity", "1e-14 * exp(4 * (x - 0.5))").with_values(
        NO_RESISTANCE
    )
    frame, cathode = cellchaos.discharge(cell, 0.25).to_frame()[5:45], cell.cathode
    flux = 7.5 / (FARADAY * cathode.surface_area * cathode.thickness)
    mean = 0.4955 * 51554 + 3 * flux * frame["time"] / cathode.particle_radius
    gap = flux * cathode.particle_radius / (5e-14 * np.exp(4 * (mean / 51554 - 0.5)))
    np.testing.assert_allclose(frame["surface_cathode"] - mean, gap, rtol=0.01)


@pytest.mark.parametrize("modes", [None, 24])
def test_a_diffusivity_with_a_sharp_rise_matches_finite_volumes(lco, modes):
    curve = "1e-13 * exp(3 * tanh((x - 0.8) / 0.01))"
    cell = with_curve(lco, "cathode", "diffusivity", curve).with_values(NO_RESISTANCE)
    run = solve(cell, 1, SolverSettings(particle_modes=modes))
    frame, cathode = run.to_frame(), cell.cathode
    grid = np.linspace(0, 1, 4001)
    integral = cumulative_trapezoid(evaluate(curve, grid), grid, initial=0)
    edges = np.linspace(0, cathode.particle_radius, 201)
    flux = 30 / (FARADAY * cathode.surface_area * cathode.thickness * cathode.max_concentration)

    def change(_, x):
        inward = np.r_[0, np.diff(np.interp(x, grid, integral)) / edges[1], flux]
        return 3 * np.diff(edges**2 * inward) / np.diff(edges**3)

    start = np.full(200, cathode.initial_stoichiometry)
    times = frame["time"].to_numpy()
    shells = odeint(change, start, times, ml=1, mu=1, rtol=1e-7, mxstep=10**5, tfirst=True)
    at_surface = np.interp(shells[:, -1], grid, integral) + flux * edges[1] / 2
    surface = frame["surface_cathode"] / cathode.max_concentration
    np.testing.assert_allclose(surface, np.interp(at_surface, integral, grid), atol=0.003)
    uneven = with_curve(lco, "cathode", "diffusivity", curve)
    # An unstable particle takes a thousand time steps or more.
    assert len(solve(uneven, 1, SolverSettings(particle_modes=modes)).steps) < 400


@pytest.mark.parametrize("rate", [1, 4])
def test_converges_at_second_order_in_x(lco, rate):
    runs = [solve(lco, rate, SolverSettings(cells=n, tolerance=1e-8)) for n in (30, 60, 120, 240)]
    for values in ([run.end_time for run in runs], [run.steps[0, 1] for run in runs]):
        changes = np.diff(values)
        np.testing.assert_allclose(np.log2(changes[:-1] / changes[1:]), 2, atol=0.2)


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.sampled_from([0.0, 1.0]) | st.floats(0, 1), min_size=19, max_size=19),
    st.sampled_from([0.05, 10.0]) | st.floats(0.05, 10),
)
def test_converges_over_the_ranges_and_their_corners(lco, shares, rate):
    values = STUDY.distribution.from_shares(np.array([shares]))[0]
    cell = lco.with_values(dict(zip(STUDY.inputs, values, strict=True)))
    run = cellchaos.discharge(cell, rate)
    finer = solve(cell, rate, SolverSettings(cells=120, tolerance=1e-5))
    assert run.end_time == pytest.approx(finer.end_time, rel=5e-3)
    assert run.steps[-1, 1] == 2.8
    assert np.all(run.steps[:, 2:] > 0)


def test_an_exhausted_electrode_ends_the_discharge(lco):
    cell = with_curve(lco, "anode", "ocp", "0.2 - 0.1 * x").with_values({"cutoff_voltage": 0.5})
    cell = cell.with_values({"cathode.thickness": 200e-6, "anode.diffusivity": 1e-12})
    anode = cell.anode
    lithium = 0.8551 * anode.max_concentration * anode.active_fraction * anode.thickness
    assert cellchaos.discharge(cell, 0.05).end_time == pytest.approx(lithium * FARADAY / 1.5, 1e-3)


def test_capacity_at_a_voltage_inverts_the_curve(lco):
    run = cellchaos.discharge(lco, 1)
    frame = run.to_frame()
    capacity = run.capacity_at(frame["voltage"].to_numpy())
    np.testing.assert_allclose(capacity, 30 * frame["time"] / 36_000, atol=2e-5)
    assert run.capacity_at(np.array([4.5]))[0] == 0


def test_a_start_below_the_cutoff_is_explained(lco):
    with pytest.raises(cellchaos.CellchaosError, match=r"starts at .* V, below its cut-off of 2.8"):
        cellchaos.discharge(lco, 100)


def test_a_run_that_fails_is_retried_with_tighter_settings(lco):
    usual = cellchaos.discharge(lco, 1)
    retried = solve(lco, 1, SolverSettings(max_steps=40))
    assert len(retried.steps) > len(usual.steps) > 40
    assert retried.end_time == pytest.approx(usual.end_time, rel=1e-4)
    with pytest.raises(cellchaos.CellchaosError, match="did not converge"):
        solve(lco, 1, SolverSettings(max_steps=2))
