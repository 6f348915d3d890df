import numpy as np
import pandas as pd
import pytest
from support import REPOSITORY, shared_file

import cellchaos
from cellchaos import CellchaosError

pytestmark = pytest.mark.filterwarnings("ignore")
CURVE = pd.read_csv(REPOSITORY / "config/examples/curves/pulses.csv")
TIME, CHARGING, VOLTAGE = CURVE.to_numpy().T


def test_the_exports_of_seven_cyclers():
    expected = pd.read_csv(shared_file("measured/exports/expected.csv"))
    assert len(expected) == 13
    for row in expected.itertuples():
        table = cellchaos.read_cycler(shared_file(f"measured/exports/{row.file}"))
        moved = [
            np.trapezoid((way * table["current"]).clip(0), table["time"]) / 3600 for way in (-1, 1)
        ]
        found = [len(table), table["time"].iloc[-1], *moved, *table["voltage"].agg(["min", "max"])]
        np.testing.assert_allclose(found, row[2:8], rtol=1e-4, atol=1e-9, err_msg=row.file)
        assert ("temperature" in table) == (row.has_temperature == "yes")


@pytest.mark.parametrize(
    ("columns", "style"),
    [
        ({"test_time_second": TIME, "current_ampere": CHARGING, "voltage_volt": VOLTAGE}, {}),
        (
            {"Time (h)": TIME / 3600, "I (mA)": -1000 * CHARGING, "U (mV)": 1000 * VOLTAGE},
            {"sep": "\t"},
        ),
        (
            {"Voltage [V]": VOLTAGE, "Time [min]": TIME / 60, "Current [A]": CHARGING},
            {"sep": ";", "decimal": ","},
        ),
    ],
)
def test_units_and_the_sign_come_from_the_headings_and_the_data(tmp_path, columns, style):
    pd.DataFrame(columns).to_csv(tmp_path / "log.csv", index=False, **style)
    table = cellchaos.read_cycler(tmp_path / "log.csv")
    np.testing.assert_allclose(table, np.column_stack([TIME, -CHARGING, VOLTAGE]), atol=1e-8)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("log.csv", b"time,voltage\n0,4\n1,4\n", "current"),
        ("log.csv", b"", "log.csv"),
        (
            "log.csv",
            b"t (s),I (A),U (V)\n0,0,4\n1,0,4\n2,(1),3.9\n3,(1),3.9\n",
            "not plain numbers",
        ),
        ("log.csv", b"t (s),I (A),U (V)\n0,0,\n1,1,\n", "is empty"),
        ("log.nda", b"NEWARE\0\0\1\2" * 50, "(?i)convert|export"),
        ("log.csv", b"Time (s),Current (A),Voltage (V)\n0,1,4\n1,1,4\n2,1,4\n", "sign"),
    ],
)
def test_what_cannot_be_known_gets_a_message(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(CellchaosError, match=words):
        cellchaos.read_cycler(tmp_path / name)
