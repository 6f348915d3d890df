"""The anode's potential, from each way of logging a third electrode."""

import warnings

import numpy as np
import pandas as pd
import pytest

import cellchaos

TIME = np.arange(12.0)
CURRENT = np.array([0, 0, 2, 2, 2, 0, 0, -3, -3, -3, 0, 0.0])  # A, positive in discharge
ANODE = 0.09 + 0.035 * CURRENT + 0.0005 * TIME  # below lithium in the charge
CATHODE = 3.9 - 0.02 * CURRENT
VOLTAGE = CATHODE - ANODE
PLAIN = {"Time (s)": TIME, "Current (A)": CURRENT, "Voltage (V)": VOLTAGE}
BIOLOGIC = {"time/s": TIME, "I/mA": -1000 * CURRENT}
REVERSED = {"time/s": TIME, "I/mA": 1000 * CURRENT}  # the anode is the working electrode


@pytest.fixture
def read(tmp_path):
    def read(columns):
        pd.DataFrame(columns).to_csv(tmp_path / "log.txt", index=False, sep="\t")
        return cellchaos.read_cycler(tmp_path / "log.txt")

    return read


@pytest.mark.parametrize(
    "columns",
    [
        BIOLOGIC | {"Ewe/V": CATHODE, "Ece/V": ANODE, "Ewe-Ece/V": VOLTAGE},
        BIOLOGIC | {"<Ewe>/V": CATHODE, "<Ece>/V": ANODE},
        BIOLOGIC | {"Ewe/V": CATHODE, "Ewe-Ece/V": VOLTAGE},
        BIOLOGIC | {"Ecell/V": VOLTAGE, "Ece/V": ANODE},
        REVERSED | {"Ewe/V": ANODE, "Ece/V": CATHODE, "Ewe-Ece/V": -VOLTAGE},
        REVERSED | {"Ewe/V": ANODE, "Ece/V": CATHODE},
        REVERSED | {"Ewe/V": ANODE, "Ewe-Ece/V": -VOLTAGE},
        BIOLOGIC | {"Ewe/V": ANODE, "Ece/V": CATHODE, "Ecell/V": VOLTAGE},
        PLAIN | {"Anode potential (V)": ANODE},
        PLAIN | {"Negative electrode potential / mV": 1000 * ANODE},
        PLAIN | {"Anode vs Li (V)": ANODE},
        PLAIN | {"Anode potential vs. Li/Li+ / V": ANODE},
        PLAIN | {"Anode potential (V vs Li/Li+)": ANODE},
        PLAIN | {"Anode potential (vs Li) [mV]": 1000 * ANODE},
        PLAIN | {"anode_potential": 1000 * ANODE},
        PLAIN | {"U_anode [V]": ANODE},
        PLAIN | {"negative_electrode_voltage_volt": ANODE},
        PLAIN | {"Cathode potential (V)": CATHODE},
        PLAIN | {"Aux_Voltage_1(V)": CATHODE, "Aux_Voltage_2(V)": ANODE},
        {"t (s)": TIME, "I (A)": CURRENT, "Cathode (V)": CATHODE, "Anode (V)": ANODE},
    ],
    ids=lambda columns: ",".join(list(columns)[2:]),
)
def test_each_way_of_logging_it(read, columns):
    with warnings.catch_warnings(action="error"):
        table = read(columns)
    assert list(table) == ["time", "current", "voltage", "anode_potential"]
    np.testing.assert_allclose(table, np.column_stack([TIME, CURRENT, VOLTAGE, ANODE]), atol=1e-9)


@pytest.mark.parametrize(
    ("heading", "logged", "cure"),
    [
        ("Anode potential (V)", -ANODE, "Reverse its sign"),
        ("Anode potential (V)", ANODE - 1.56, "LTO.*add 1.56 V"),
        ("Anode vs LFP (V)", ANODE - 3.42, "LFP.*add 3.42 V"),
        ("Cathode potential (V)", CATHODE - 1.56, "LTO"),
        ("Anode potential (V)", CATHODE, "Head the anode's column"),
        ("Anode potential (V)", 0, "connected"),
        ("Anode potential (V)", 0.1, "connected"),
        ("Anode potential (V)", 3.4e38, "connected"),
        ("Cathode potential (V)", 0, "connected"),
        ("Aux_Voltage_1(V)", ANODE, "head it 'Anode potential / V'"),
    ],
)
def test_what_is_not_surely_against_lithium_is_left_out(read, heading, logged, cure):
    with pytest.warns(UserWarning, match=f"log.txt .*{cure}"):
        assert "anode_potential" not in read(PLAIN | {heading: logged})


@pytest.mark.parametrize(
    "columns",
    [
        BIOLOGIC | {"Ewe/V": VOLTAGE},
        BIOLOGIC | {"Ewe/V": VOLTAGE, "Ecell/V": VOLTAGE},
        PLAIN | {"Aux_Voltage_1(V)": VOLTAGE, "V2(V)": 0},
        PLAIN | {"Anode (mg)": 0.1 + TIME / 100},
    ],
)
def test_two_electrodes_give_none(read, columns):
    with warnings.catch_warnings(action="error"):
        assert list(read(columns)) == ["time", "current", "voltage"]


def test_a_titanate_anode_is_no_fault(read):
    table = read(PLAIN | {"Voltage (V)": VOLTAGE - 1.46, "Anode (V)": ANODE + 1.46})
    np.testing.assert_allclose(table["anode_potential"], ANODE + 1.46)


@pytest.mark.parametrize("code", [0, -999, 9.9e37])
def test_a_lost_reading_is_left_out(read, code):
    with pytest.warns(UserWarning, match="line 5: holds no possible reading"):
        table = read(PLAIN | {"Anode (V)": np.where(TIME == 3, code, ANODE)})
    np.testing.assert_allclose(table["anode_potential"], np.where(TIME == 3, np.nan, ANODE))
