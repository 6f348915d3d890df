"""Tests of several steps: against PyBaMM, conservation laws and closed forms."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from support import DATA, POUCH, shared_file

import cellchaos
from cellchaos.cell.curves import value_at
from cellchaos.cell.parameters import Cell
from cellchaos.cell.parts import Material
from cellchaos.constants import FARADAY
from cellchaos.p2d import batches, solver
from cellchaos.p2d.settings import SolverSettings
from cellchaos.protocol.procedure import Procedure

pytestmark = pytest.mark.filterwarnings("ignore")
PYBAMM = pd.read_csv(DATA / "protocols-pybamm.csv", index_col="case")
CYCLE = ["Discharge at 2C until 3 V", "Rest for 10 min", "Charge at 30 W until 4.15 V"]
CYCLE += ["Hold at 4.15 V until C/20"]


def changed(cell, part, **fields):
    content = cell.model_dump()
    content[part] |= fields
    return Cell.model_validate(content)


@pytest.mark.parametrize(
    ("name", "case"), json.loads((DATA / "protocols.json").read_text()).items()
)
def test_matches_pybamm(name, case):
    cell = cellchaos.load_cell(shared_file(f"bpx/{case['cell']}"))
    run = cellchaos.simulate(cell, **{key: value for key, value in case.items() if key != "cell"})
    ours, theirs = run.to_frame(points=11), PYBAMM.loc[name].reset_index(drop=True)
    assert list(ours) == list(theirs)
    for column, allowed in (("voltage", 1e-3), ("anode_potential", 1e-3), ("temperature", 0.1)):
        np.testing.assert_allclose(ours[column], theirs[column], atol=allowed, rtol=0)
    totals = (theirs["point"] == 10, ["time", "charge", "energy"])
    np.testing.assert_allclose(ours.loc[totals], theirs.loc[totals], rtol=2e-3)

    ends, expected = theirs.loc[totals], {}
    if (ends["charge"] > 0).any():
        expected |= {"capacity": ends["charge"].clip(lower=0).sum()}
        expected |= {"energy": ends["energy"].clip(lower=0).sum()}
    if (ends["charge"] < 0).any():
        expected["charge_time"] = ends["time"][ends["charge"] < 0].sum()
        least = theirs["anode_potential"][theirs["current"] < 0].min()
        assert run.metrics["plating_margin"] == pytest.approx(least, abs=1e-3)
    if "heat_transfer" in case:
        assert run.metrics["peak_temperature"] == pytest.approx(
            theirs["temperature"].max(), abs=0.1
        )
    assert {key: run.metrics[key] for key in expected} == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("diffusivity", [3e-14, "1e-14 * exp(3 * x)"], ids=["modes", "shells"])
def test_salt_and_lithium_are_conserved_over_a_cycle(pouch, diffusivity, monkeypatch):
    cell, seen = changed(pouch, "anode", diffusivity=diffusivity), []
    usual = batches.systems
    monkeypatch.setattr(batches, "systems", lambda *a: (seen.append(s) or s for s in usual(*a)))
    run = cellchaos.simulate(cell, CYCLE, heat_transfer=5)
    (system,), moved = seen, run.to_frame(2)["charge"].sum() * 3600 / FARADAY / cell.area
    volumes, (newest,), lithium = system.volumes, system.scalars["newest"], [0.0, 0.0]
    assert np.average(volumes["salt"], weights=volumes["pores"]) == pytest.approx(1000, rel=1e-9)
    for site in system.sites:
        nodes = system.nodes[site["first_node"] : site["end_node"]]
        state, varies = nodes["states"][:, newest], system.materials["diffusivity_varies"]
        weights = nodes["capacity"]
        means = weights @ state / weights.sum() if varies[site["material"]] else state[0]
        lithium[site["material"]] += means @ (volumes["share"][site["volume"]] * site["is_present"])
    for mean, side, sign in zip(lithium, (cell.anode, cell.cathode), (-1, 1), strict=True):
        gained = (mean - side.initial_stoichiometry) * side.sites[0]
        assert gained == pytest.approx(sign * moved, abs=1e-9)


@pytest.mark.parametrize("diffusivity", [3e-14, "1e-14 * exp(3 * x)"], ids=["modes", "shells"])
def test_an_adiabatic_cell_keeps_the_enthalpy_that_it_does_not_deliver(pouch, diffusivity):
    cell = changed(pouch, "anode", diffusivity=diffusivity)
    cell = changed(cell, "cathode", entropic_coefficient=-1e-4)
    steps = ["Discharge at 3C for 15 min", "Rest for 5 hours"]
    ends = cellchaos.simulate(cell, steps, heat_transfer=0).to_frame(2)
    moved, released = ends["charge"].sum() * 3600 / FARADAY / cell.area, 0.0
    for side, sign in ((cell.anode, -1), (cell.cathode, 1)):
        start, (sites,) = side.initial_stoichiometry, side.sites
        swing = quad(lambda x, s=side: value_at(s.ocp, x), start, start + sign * moved / sites)[0]
        released += FARADAY * (sites * swing - sign * moved * 298.15 * side.entropic_coefficient)
    heat = released * cell.area - 3600 * ends["energy"].sum()
    warming = ends["temperature"].iloc[-1] - 298.15
    assert warming > 20
    assert warming * 2300 * 1000 * 8e-5 == pytest.approx(heat, rel=2e-3)


def test_a_blend_of_two_equal_materials_is_the_plain_cell(pouch):
    content = pouch.model_dump()
    for side in ("anode", "cathode"):
        keys = content[side].keys() & Material.model_fields
        material = {key: content[side].pop(key) for key in keys}
        parts = [material | {"name": name, "share": s} for name, s in (("a", 0.3), ("b", 0.7))]
        content[side]["ingredients"] = parts
    cells = (cell.as_built({"cathode.loading": 1.02}) for cell in (Cell(**content), pouch))
    blend, plain = (cellchaos.simulate(c, CYCLE, 0.9, heat_transfer=5).to_frame() for c in cells)
    np.testing.assert_allclose(blend, plain, rtol=3e-4, atol=1e-4)


def test_the_resistance_of_a_brief_weak_pulse_is_that_of_the_kinetics(pouch):
    ideal = {
        "electrolyte.conductivity": 1e4,
        "anode.conductivity": 1e7,
        "cathode.conductivity": 1e7,
    }
    cell, expected = pouch.with_values(ideal), 0.0
    for side in (cell.anode, cell.cathode):
        x = side.initial_stoichiometry
        exchange = (
            FARADAY * side.rate_constant * side.max_concentration * (1000 * x * (1 - x)) ** 0.5
        )
        expected += cell.thermal_voltage / 2 / (exchange * side.surface_area * side.thickness)
    for steps in (["Discharge at C/100 for 1 ms"], ["Rest for 1 s", "Charge at 0.1 A for 1 ms"]):
        found = cellchaos.simulate(cell, steps).metrics["resistance"]
        assert found == pytest.approx(expected / cell.area, rel=2e-3)


@pytest.mark.parametrize(
    ("steps", "endings"),
    [
        (["Discharge at 1C for 1 min or until 3 V"], ["time"]),
        (["Discharge at 1C for 5 h or until 3 V"], ["voltage"]),
        (["Charge at 1C until 3.5 V", "Rest for 1 s"], ["already met", "time"]),
        (["Charge at 1C until 4.1 V"] * 2, ["voltage", "already met"]),
        (["Discharge at 1C for 2 h", "Charge at 50 W for 2 h"], ["voltage limit"] * 2),
        (["Discharge at 1C until 2.5 V"], ["voltage"]),
        (["Hold at 3.8 V until 100 A", "Hold at 3.8 V until 1 A"], ["already met", "current"]),
        (["Rest until 4.1 V"], ["time limit"]),
        (["Discharge at 2C for 1 min", "Rest until 3.7 V"], ["time", "voltage"]),
        (["Discharge at 20 kW for 1 s", "Rest for 1 s"], ["power limit", "time"]),
        (["Discharge at 500 W until 0.1 V", "Rest for 1 h"], ["power limit", "time"]),
        (["Discharge at 40 W until 12 A"], ["current"]),
    ],
)
def test_each_way_to_end_is_named(pouch, steps, endings):
    run = cellchaos.simulate(pouch, steps, state_of_charge=0.5)
    assert run.endings == endings
    assert np.isfinite(run.to_frame()).all().all()
    assert len(run.remarks) == sum(end not in ("time", "voltage", "current") for end in endings)


def test_a_hold_that_cannot_end_is_stopped_and_warned_of(pouch):
    slow = pouch.with_values({"cathode.diffusivity": 1e-18})
    with pytest.warns(UserWarning, match="Step 1.* after 24 hours"):
        run = cellchaos.simulate(slow, "Hold at 4.1 V until C/10000", state_of_charge=0.5)
    assert run.metrics["charge_time"] == 86_400


def test_heat_names_what_the_file_lacks(lco):
    with pytest.raises(cellchaos.CellchaosError, match=r"thermal\.density \(Density\)"):
        cellchaos.simulate(lco, "Rest for 1 s", heat_transfer=1)


def test_metrics_move_smoothly_with_an_input(pouch):
    """Somewhere in a sweep, a step ends just after one of the solver's own time steps."""
    loading, steps = (
        np.linspace(-0.06, 0.06, 600),
        ["Charge at 1C until 4.2 V", "Hold at 4.2 V until C/10"],
    )
    batch = pouch.model_copy(update={"current_density": 28.5 * (1 + loading)})
    procedure = Procedure(steps=steps, state_of_charge=0.1)
    runs = list(solver.run_batch(batch, loading.size, pouch, procedure, SolverSettings()))
    for values in (
        [run.metrics["plating_margin"] for run in runs],
        [run.resampled(200)[0, -2, 1] for run in runs],
    ):
        assert np.abs(values - np.polyval(np.polyfit(loading, values, 4), loading)).max() < 1e-4


def test_a_discharge_is_a_test_of_one_step(pouch):
    run = cellchaos.simulate(pouch, "Discharge at 2C until 2.8 V")
    np.testing.assert_array_equal(run.records[0][:, :7], cellchaos.discharge(pouch, 2).steps)


@pytest.mark.parametrize(
    "name",
    [
        *(POUCH, DATA / "made-up-bpx.json", "nmc_pouch_cell_BPX", "lfp_18650_cell_BPX"),
        *("nmc_pouch_cell_BPX_blended_electrode", "AE_gen1_BPX", "chen2020"),
    ],
    ids=lambda name: getattr(name, "stem", name),
)
def test_random_cells_get_through_a_cycle_at_any_temperature(name):
    nominal = cellchaos.load_cell(
        shared_file(f"bpx/{name}.json") if isinstance(name, str) else name
    )
    rng, top, bottom = np.random.default_rng(10), nominal.upper_voltage, nominal.cutoff_voltage
    ends = ("radius", "diffusivity_factor", "rate_constant")
    varied = {key: value for key, value in nominal.parameters().items() if key.endswith(ends)}
    for _ in range(40):
        values = {key: value * rng.uniform(0.8, 1.2) for key, value in varied.items()}
        values |= {f"{side}.loading": rng.uniform(0.95, 1.05) for side in ("anode", "cathode")}
        up, down = rng.choice([0.3, 1, 2, 3], 2)
        steps = [f"Charge at {up}C until {top} V", f"Hold at {top} V until C/20", "Rest for 30 min"]
        steps.append(f"Discharge at {down}C until {bottom} V")
        start = (rng.choice([0, 0.1, 0.6, 1]), rng.choice([263.15, 278.15, 298.15, 323.15]))
        heat = (
            rng.choice([None, 10])
            if nominal.thermal.external_area and nominal.thermal.density
            else None
        )
        run = cellchaos.simulate(nominal.as_built(values), steps, *start, heat)
        assert set(run.endings) <= {"voltage", "current", "time", "already met"}
        assert run.metrics["capacity"] > 0


@pytest.mark.parametrize(
    ("name", "steps", "start"),
    [
        (
            "nmc_pouch_cell_BPX",
            [
                "Charge at C/20 for 600 s",
                "Hold at 3.082 V for 2 h",
                "Discharge at 6C until 3.578 V",
            ],
            (0.5, 323.15),
        ),
        ("lfp_18650_cell_BPX", ["Hold at 2.16 V until C/20"], (1, 263.15)),
        (
            "lfp_18650_cell_BPX",
            ["Hold at 2.719 V until C/20", "Hold at 2.27 V for 2 h"],
            (1, 263.15),
        ),
    ],
)
def test_a_hold_gets_past_the_small_jumps_of_a_changing_temperature(name, steps, start):
    run = cellchaos.simulate(
        cellchaos.load_cell(shared_file(f"bpx/{name}.json")), steps, *start, 10
    )
    assert set(run.endings) <= {"time", "current", "already met"}
