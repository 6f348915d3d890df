"""Specs and correlations, as they are read and checked before any job."""

import math

import numpy as np
import pytest
from scipy.stats import spearmanr
from support import study_of

from cellchaos import CellchaosError
from cellchaos.study.preview import preview

INPUTS = "name,distribution,tolerance\n" + "".join(
    f"{name},normal,3%\n" for name in ("anode.loading", "cathode.loading", "separator.thickness")
)
TESTS = {
    "pulse": {"state_of_charge": "50%", "steps": ["Discharge at 2C for 10 s"]},
    "fast": {"state_of_charge": 0.1, "heat_transfer": 25, "steps": ["Charge at 1C until 4.2 V"]},
}


@pytest.fixture
def define(tmp_path):
    return lambda **settings: study_of(tmp_path, INPUTS, tests=TESTS, **settings)


@pytest.mark.parametrize(
    ("name", "limits", "expected"),
    [
        ("1C.capacity", {"min": "9.5 Ah", "max": "10500 mAh"}, (9.5, 10.5)),
        ("C/1.capacity", {"min": "2.8 mAh/cm²"}, (2.8 * 3.51, math.inf)),
        ("1.energy", {"min": "35 Wh"}, (35, math.inf)),
        ("pulse.resistance", {"min": 7, "max": "8.5 mOhm"}, (0.007, 0.0085)),
        ("pulse.resistance", {"max": 0.0085}, (-math.inf, 0.0085)),
        ("fast.Charge time", {"max": "55 min"}, (-math.inf, 3300)),
        ("fast.plating_margin", {"min": "-5 mV"}, (-0.005, math.inf)),
        ("fast.peak_temperature", {"max": "45 °C"}, (-math.inf, 318.15)),
    ],
)
def test_limits_in_the_units_that_people_write(define, name, limits, expected):
    study = define(specs={name: limits})
    (spec,) = study.specs.values()
    assert spec[:2] == pytest.approx(expected)
    assert preview(study).warnings == []


def test_minimum_capacity_is_a_spec(define):
    for value in ("9.828 Ah", "9828 mAh", 2.8):
        assert define(minimum_capacity={1: value}).specs["1C.capacity"][:2] == (9.828, math.inf)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"specs": {"pulse.resistence": {"max": 1}}}, "Did you mean 'pulse.resistance'"),
        ({"specs": {"2C.capacity": {"min": 1}}}, "names no test or rate.*1C, pulse, fast"),
        ({"specs": {"pulse.charge_time": {"max": 1}}}, "give no charge_time.*resistance"),
        ({"specs": {"pulse.resistance": {"max": "7 mV"}}}, "use one of: Ω, mΩ"),
        ({"specs": {"1C.capacity": {"min": 11, "max": 10}}}, "min is not below max"),
        ({"specs": {"1C.capacity": {"least": 11}}}, "unknown key"),
        ({"specs": {"1C.capacity": {}}}, "has no limit"),
        ({"specs": {"1C.capacity": {"min": 9}}, "minimum_capacity": {1: 2}}, "given twice"),
        ({"correlations": [["anode.loading", "anode.porosity", 0.5]]}, "rows of the inputs table"),
        ({"correlations": [["anode.loading", "cathode.loading", 60]]}, "from -0.999 to 0.999"),
        ({"correlations": [["anode.loading", "cathode.loading", "measured"]]}, "in one file"),
        ({"correlations": ["anode.loading", "cathode.loading", 0.5]}, "a list of its own"),
        (
            {
                "correlations": [
                    ["anode.loading", x, 0.9] for x in ("cathode.loading", "separator.thickness")
                ]
            },
            "with cathode.loading at 0.9;.*cathode.loading with separator.thickness at 0",
        ),
    ],
)
def test_a_bad_one_is_named_with_its_cure(define, settings, message):
    with pytest.raises(CellchaosError, match=message):
        preview(define(**settings))


@pytest.mark.parametrize(
    ("settings", "warning"),
    [
        ({"minimum_capacity": {1: 9.8}}, r"9.8 mAh/cm² (34.4 Ah)"),
        ({"specs": {"pulse.resistance": {"max": 8.5}}}, "can hardly matter"),
        ({"specs": {"fast.peak_temperature": {"max": 45}}}, "hardly any cell will pass"),
    ],
)
def test_a_limit_far_from_the_nominal_cell_is_warned_of(define, settings, warning):
    (found,) = preview(define(**settings)).warnings
    assert warning in found


def test_a_measured_correlation_is_that_of_the_paired_rows(tmp_path):
    first, noise = np.random.default_rng(11).normal(size=(2, 200))
    columns = np.c_[68 + first, 52 + first + noise].round(3)
    np.savetxt(tmp_path / "line.csv", columns, "%.3f", ",", header="anode,cathode", comments="")
    rows = "".join(f"{x}.thickness,measured,µm,line.csv,{x}\n" for x in ("anode", "cathode"))
    pair = ["cathode.thickness", "anode.thickness", "measured"]
    study = study_of(tmp_path, "name,distribution,unit,file,column\n" + rows, correlations=[pair])
    drawn = [
        spearmanr(study.draw(name, range(4000))).statistic for name in ("validation", "training")
    ]
    assert drawn == pytest.approx([spearmanr(columns).statistic, 0], abs=0.04)
    assert study.warnings == []
