import json

import numpy as np
import pandas as pd
import pytest
from support import DATA, REPOSITORY, shared_file

import cellchaos
from cellchaos.cell.building import build, np_ratio
from cellchaos.cell.curves import value_at
from cellchaos.config.production import Production

pytestmark = pytest.mark.filterwarnings("ignore")
REFERENCE = pd.read_csv(DATA / "as-built-pybamm.csv", index_col="case")
LOADING = (
    *("nmc_pouch_cell_BPX", "lfp_18650_cell_BPX", "nmc_pouch_cell_BPX_blended_electrode"),
    *("AE_gen1_BPX", "chen2020"),
)


def lithium(cell):
    pairs = zip(cell.materials, cell.anode.sites + cell.cathode.sites, strict=True)
    return sum(material.initial_stoichiometry * sites for material, sites in pairs)


def voltage(cell):
    anode, cathode = (value_at(m.ocp, m.initial_stoichiometry) for m in cell.materials)
    return cathode - anode


@pytest.mark.parametrize(("name", "case"), json.loads((DATA / "as-built.json").read_text()).items())
def test_matches_the_reference(name, case):
    own = REPOSITORY / "config/cells" / case["cell"]
    nominal = cellchaos.load_cell(own if own.exists() else shared_file(f"bpx/{case['cell']}"))
    usual = Production(nominal, as_built=True).values
    cell = nominal.as_built({key: factor * usual[key] for key, factor in case["factors"].items()})
    expected = REFERENCE.loc[name]
    for side in ("anode", "cathode"):
        found = getattr(cell, side).initial_stoichiometry
        assert found == pytest.approx(expected[f"{side}_stoichiometry"], abs=1e-4)
    assert cellchaos.discharge(cell).end_time == pytest.approx(expected["end_time"], rel=1e-3)


@pytest.mark.parametrize("name", LOADING)
def test_the_nominal_cell_as_built_is_the_nominal_cell(name):
    cell = cellchaos.load_cell(shared_file(f"bpx/{name}.json"))
    assert cell.as_built({}) == cell


def test_the_lithium_comes_with_the_cathode_and_formation_takes_by_surface(pouch):
    loss = 0.1 * sum(pouch.anode.sites)  # the most that is assumed
    for values, expected in (
        ({"cathode.loading": 1.03}, 1.03 * (lithium(pouch) + loss) - loss),
        ({"anode.loading": 1.03}, lithium(pouch) - 0.03 * loss),
        ({"anode.particle_radius": 12e-6}, lithium(pouch) + loss / 2),
        ({"formation_loss": 0.12}, lithium(pouch) - 0.2 * loss),
        ({"cathode.calendered_thickness": 50e-6}, lithium(pouch)),
    ):
        cell = pouch.as_built(values)
        assert lithium(cell) == pytest.approx(expected, rel=1e-9)
        assert voltage(cell) == pytest.approx(voltage(pouch), abs=1e-6)


def test_porosity_follows_from_loading_and_calendering(pouch):
    anode = pouch.as_built({"anode.loading": 1.02, "anode.calendered_thickness": 66e-6}).anode
    assert anode.porosity == pytest.approx(1 - 0.7 * 1.02 * 68 / 66)
    assert anode.filler_fraction / anode.active_fraction == pytest.approx(0.05 / 0.65)


def test_an_anode_too_small_is_filled_and_counted(pouch):
    built = build(pouch, {"anode.loading": np.array([0.7, 1.0])})
    assert built.overfilled.tolist() == [True, False]
    small, usual = np_ratio(pouch, built.cell)
    assert small == pytest.approx(0.7 * usual)
    with pytest.warns(UserWarning, match="too small"):
        cell = pouch.as_built({"anode.loading": 0.7})
    assert cell.anode.initial_stoichiometry == pytest.approx(0.99)
    assert voltage(cell) == pytest.approx(voltage(pouch), abs=1e-6)


def test_a_name_without_a_material_scales_all_of_a_blend():
    cell = cellchaos.load_cell(shared_file("bpx/nmc_pouch_cell_BPX_blended_electrode.json"))
    before = cell.parameters()
    after = cell.as_built({"cathode.particle_radius": 1.1 * before["cathode.particle_radius"]})
    for name in ("large_particles", "small_particles"):
        key = f"cathode.{name}.particle_radius"
        assert after.parameters()[key] == pytest.approx(1.1 * before[key])
