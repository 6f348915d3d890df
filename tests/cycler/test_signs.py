"""Each way in which a file tells the sign of its current. In the result, discharge is positive."""

import numpy as np
import pandas as pd
import pytest

from cellchaos import CellchaosError
from cellchaos.cycler.reading import read_load

pytestmark = pytest.mark.filterwarnings("ignore")
TIME = np.arange(8.0)
PULSES = np.array([0, 2, 2, 0, -1, -1, -1, 0.0])  # A, positive in discharge
VOLTAGE = 3.8 - 0.02 * PULSES
STATED = [
    ("Time (s)", "Discharge current (A)", 1),
    ("Time (s)", "Charge current (A)", -1),
    ("Test Time / s", "Current / A", -1),  # the Battery Data Format, as all makers have it
]


@pytest.fixture
def current_in(tmp_path):
    def read(columns):
        pd.DataFrame(columns).to_csv(tmp_path / "log.csv", index=False)
        return read_load(tmp_path / "log.csv")["current"].tolist()

    return read


@pytest.mark.parametrize(("time", "current", "sign"), [*STATED, ("Time (s)", "Current (A)", 1)])
def test_without_a_voltage_the_headings_tell(current_in, time, current, sign):
    assert current_in({time: TIME, current: sign * PULSES}) == list(PULSES)


@pytest.mark.parametrize(("time", "current", "sign"), STATED)
def test_the_voltage_confirms_the_headings_or_refutes_them(current_in, time, current, sign):
    columns = {time: TIME, "Voltage (V)": VOLTAGE}
    assert current_in(columns | {current: sign * PULSES}) == list(PULSES)
    meant = {1: "discharges", -1: "charges"}[sign]
    with pytest.raises(CellchaosError, match=f"wrong sign.* a positive number {meant},"):
        current_in(columns | {current: -sign * PULSES})


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("current", "voltage"),
    [(PULSES, VOLTAGE), (np.ones(8), 4 - 0.01 * TIME), (-np.ones(8), 3.5 + 0.01 * TIME)],
    ids=["pulses", "steady discharge", "steady charge"],
)
def test_with_plain_headings_the_voltage_tells(current_in, current, voltage, sign):
    columns = {"Time (s)": TIME, "Current (A)": sign * current, "Voltage (V)": voltage}
    assert current_in(columns) == list(current)


@pytest.mark.parametrize("marks", [("D", "C"), ("CC_DChg", "CC_Chg"), ("Discharge", "Charge")])
def test_a_current_with_no_sign_takes_it_from_the_mode(current_in, marks):
    columns = {"Time (s)": TIME, "Current (A)": np.abs(PULSES), "Voltage (V)": VOLTAGE}
    modes = np.select([PULSES > 0, PULSES < 0], marks, "Rest")
    assert current_in(columns | {"Mode": modes}) == list(PULSES)
    with pytest.raises(CellchaosError, match="one sign for both"):
        current_in(columns)
