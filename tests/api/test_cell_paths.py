"""Wherever the library takes a cell, it takes the path of its file too."""

import pytest
from support import POUCH, REPOSITORY

import cellchaos

pytestmark = pytest.mark.filterwarnings("ignore")
CURVE = REPOSITORY / "config/examples/curves/1C.csv"
CALLS = {
    "discharge": lambda cell: cellchaos.discharge(cell, 2).end_time,
    "simulate": lambda cell: cellchaos.simulate(cell, "Discharge at 1C for 10 s").metrics,
    "calibrate": lambda cell: cellchaos.calibrate(cell, CURVE, vary=["contact_resistance"]).cell,
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_a_path_gives_what_its_cell_gives(call, pouch):
    assert call(POUCH) == call(str(POUCH)) == call(pouch)


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
@pytest.mark.parametrize(("cell", "words"), [("absent.yaml", "absent.yaml"), ({}, "is a dict")])
def test_what_is_no_cell_gets_a_message(call, cell, words):
    with pytest.raises(cellchaos.CellchaosError, match=words):
        call(cell)
