"""One test of a cell, written as each cycler and each spreadsheet would write it."""

import gzip
import warnings

import numpy as np
import pandas as pd
import pytest

import cellchaos
from cellchaos import CellchaosError
from cellchaos.cycler.reading import read_load
from cellchaos.protocol.loads import read_profile

pytestmark = pytest.mark.filterwarnings("ignore")
# A rest, a discharge, a rest and a charge, each of 20 minutes, over midnight and a month's end.
STEP = np.repeat(np.arange(4), 21)
IN_STEP = np.tile(np.arange(21) * 60.0, 4)
TIME = 1200 * STEP + IN_STEP
CURRENT = np.array([0, 2, 0, -1.5])[STEP]
PASSED = np.r_[0, np.cumsum(CURRENT[1:] * np.diff(TIME))] / 3600
VOLTAGE = (4.1 - 0.03 * CURRENT - 0.3 * PASSED).round(3)
EXPECTED = np.column_stack([TIME, CURRENT, VOLTAGE])
MOMENTS = pd.Timestamp("2025-02-28 23:30:07") + pd.to_timedelta(TIME, "s")
PLAIN = {"Time (s)": TIME, "Current (A)": CURRENT, "Voltage (V)": VOLTAGE}
UNTIMED = {"Current (A)": CURRENT, "Voltage (V)": VOLTAGE}


def spans(times, form):
    return [form.format(int(t // 3600), int(t // 60 % 60), int(t % 60)) for t in times]


def by_step(*names):
    return np.array(names)[STEP]


def text(columns, **style):
    return pd.DataFrame(columns).to_csv(index=False, **style)


@pytest.fixture
def read(tmp_path):
    def read(content, name="log.csv"):
        content = text(content) if isinstance(content, dict) else content
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return cellchaos.read_cycler(tmp_path / name)

    return read


MACCOR = {"Rec#": range(84), "Volts": VOLTAGE, "State": by_step(*"RDRC")}
NEWARE = {
    "记录序号": range(84),
    "状态": by_step("搁置", "恒流放电", "搁置", "恒流充电"),
    "电流(mA)": -1000 * CURRENT,
    "电压(V)": VOLTAGE,
    "相对时间(h:min:s.ms)": spans(IN_STEP, "{}:{:02}:{:02}.000"),
    "绝对时间": MOMENTS,
}
FORMATS = {
    "PEC": text(
        {"Test": 41, "Cell": 1, "Total Time (Decimal Hours)": TIME / 3600}
        | {"Real Time": MOMENTS.strftime("%m/%d/%Y %H:%M:%S")}
        | {"Voltage (mV)": 1000 * VOLTAGE, "Current (mA)": -1000 * CURRENT}
    ),
    "Maccor, unpadded and in mA": text(
        MACCOR | {"TestTime": spans(TIME, "  0d {:02}:{:02}:{}"), "mAmps": 1000 * abs(CURRENT)},
        sep="\t",
    ),
    "Maccor, with days and a positive discharge": text(
        MACCOR | {"Test Time": spans(TIME, ":0:{:02}:{:02}:{:02}"), "Amps": CURRENT}
    ),
    "Maccor, in minutes": text(
        MACCOR
        | {"TestTime": TIME / 60, "Amps": abs(CURRENT)}
        | {"DPT Time": MOMENTS.strftime("%d/%m/%Y %H:%M")}
    ),
    "Novonix, with quoted rows": "[Data]\n"
    + "".join(
        f'"{row}"\n'
        for row in text(
            {"Run Time (h)": TIME / 3600, "Current (A)": -CURRENT, "Potential (V)": VOLTAGE}
        ).splitlines()
    ),
    "BioLogic, with dates": text(
        {"time/s": MOMENTS.strftime("%m/%d/%Y %H:%M:%S.%f")}
        | {"Ecell/V": VOLTAGE, "I/mA": -1000 * CURRENT},
        sep="\t",
        decimal=",",
    ),
    "Digatron": text(
        {"Status": by_step("PAU", "DCH", "PAU", "CHA"), "Program Duration#s": TIME}
        | {"Step Duration#s": IN_STEP, "Voltage#V": VOLTAGE, "Current#A": -CURRENT}
    ),
    "BaSyTec, with spaces": "~Resultfile from Basytec\n"
    + text(
        {"~Time[h]": TIME / 3600, "DataSet": range(84), "U[V]": VOLTAGE, "I[A]": -CURRENT}, sep=" "
    ),
    "Neware in Chinese": text(NEWARE),
    "Neware in a Chinese code page": text(NEWARE).encode("gbk"),
    "Neware in UTF-16": text(NEWARE, sep="\t").encode("utf-16"),
    "Neware's newer Chinese": text(
        {"数据序号": range(84), "时间": spans(IN_STEP, "{:02}:{:02}:{:02}")}
        | {"总时间": spans(TIME, "{:02}:{:02}:{:02}"), "电流（A）": -CURRENT, "电压（V）": VOLTAGE}
    ),
    "NewareNDA": text(
        {"Index": range(84), "Step": STEP, "Status": by_step("Rest", "CC_DChg", "Rest", "CC_Chg")}
        | {"Time": IN_STEP, "Voltage": VOLTAGE, "Current(mA)": -1000 * CURRENT}
        | {"Timestamp": MOMENTS.tz_localize("Europe/Oslo")}
    ),
    "Landt": text(
        {"channel_index": range(84), "test_time_s": TIME}
        | {"current_A": -CURRENT, "voltage_V": VOLTAGE}
    ),
    "padded with zeros": text(PLAIN | {"Note": "ok"}).replace("ok", "ok\0") + "\0" * 99,
    "thousands among decimals": text(
        {"Time (s)": [f"{t:,.0f}" if t else "0.00" for t in TIME], "Voltage (V)": VOLTAGE}
        | {"Current (mA)": [f"{1000 * i:,.0f}".replace("-", "−") for i in CURRENT]}
    ),
    "gzip": gzip.compress(text(PLAIN).encode()),
    "a step time with dates": text(UNTIMED | {"Step Time (s)": IN_STEP, "Date Time": MOMENTS}),
    "two currents": text(
        {"Time (s)": TIME, "Voltage (V)": VOLTAGE}
        | {"Charge current (mA)": np.where(CURRENT < 0, -1000 * CURRENT, np.nan)}
        | {"Discharge current (A)": CURRENT.clip(0)}
    ),
    "thousands points": text(
        {"Time (s)": [f"{t:,.0f}".replace(",", ".") for t in TIME]}
        | {"Current (mA)": [f"{1000 * i:,.0f}".replace(",", ".") for i in CURRENT]}
        | {"Voltage (V)": VOLTAGE},
        sep=";",
        decimal=",",
    ),
    "thousands commas, also in the voltage": text(
        {"Time (s)": [f"{t:,.0f}" for t in TIME]}
        | {"Current (mA)": [f"{1000 * i:,.0f}" for i in CURRENT]}
        | {"Voltage (mV)": [f"{1000 * v:,.0f}" for v in VOLTAGE]}
    ),
    **{
        f"dates as {form}": text(UNTIMED | {"Date Time": MOMENTS.strftime(form)})
        for form in (
            *("%d.%m.%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p", "%d/%m/%y %H:%M:%S"),
            *("%d-%b-%y %H:%M:%S", "%Y/%m/%d %H:%M:%S", "%Y-%m-%dT%H:%M:%SZ", "%H:%M:%S"),
        )
    },
    "Unix's dates": text(UNTIMED | {"DateTime": 1.7e9 + TIME}),
    "Excel's dates": text(UNTIMED | {"Date_Time": 45000.25 + TIME / 86400}),
}


@pytest.mark.parametrize("name", FORMATS)
def test_each_format_is_read_without_a_warning(read, name):
    with warnings.catch_warnings(action="error"):
        np.testing.assert_allclose(read(FORMATS[name]), EXPECTED, atol=1e-5)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"Program Duration#s": 1000 * TIME, "Timestamp": MOMENTS}, "read in ms, as the dates"),
        ({"Step": STEP, "Time (s)": IN_STEP}, "starts again with each step"),
        ({"Test Time (h)": (TIME - 2400 * (STEP > 1)) / 3600, "Date": MOMENTS}, "line 44: starts"),
    ],
)
def test_a_time_that_needs_mending(read, columns, words):
    with pytest.warns(UserWarning, match=words):
        table = read(columns | {"Charge current (A)": -CURRENT, "Voltage (V)": VOLTAGE})
    np.testing.assert_allclose(table, EXPECTED, atol=1e-5)


def test_the_dates_show_a_pause_between_two_steps(read):
    pause = 500 * (STEP > 2)
    dates = MOMENTS + pd.to_timedelta(pause, "s")
    table = read(UNTIMED | {"Step Time (s)": IN_STEP, "Date Time": dates})
    np.testing.assert_allclose(table["time"].unique(), np.unique(TIME + pause))


def test_milliseconds_under_a_heading_of_seconds(read):
    with pytest.warns(UserWarning, match="would last 56 days.*read in ms"):
        np.testing.assert_allclose(read(PLAIN | {"Time (s)": 1000 * TIME}), EXPECTED)
    dense = np.arange(3000.0)
    with pytest.warns(UserWarning, match="35 days. If the time is really in ms"):
        read({"Time (s)": 1000 * dense, "Current (A)": 1, "Voltage (V)": 4 - dense / 3000})


@pytest.mark.parametrize(
    ("start", "zone"),
    [
        ("2026-03-29 00:17", "Europe/Berlin"),
        ("2026-10-25 00:17", "Europe/Berlin"),
        ("2026-03-08 06:17", "America/New_York"),
        ("2026-11-01 05:17", "America/New_York"),
    ],
)
def test_summer_time_is_undone(read, start, zone):
    moments = (pd.Timestamp(start, tz="UTC") + pd.to_timedelta(TIME, "s")).tz_convert(zone)
    with pytest.warns(UserWarning, match="summer time"):
        np.testing.assert_allclose(read(UNTIMED | {"Date": moments.tz_localize(None)}), EXPECTED)
    with warnings.catch_warnings(action="error"):
        np.testing.assert_allclose(read(UNTIMED | {"Date": moments}), EXPECTED)


def test_an_hour_without_rows_on_another_day_is_kept(read):
    dates = MOMENTS + pd.to_timedelta(3600 * (TIME > 3000), "s")
    assert read(UNTIMED | {"Date": dates})["time"].iloc[-1] == 4800 + 3600


@pytest.mark.parametrize("heading", PLAIN)
@pytest.mark.parametrize("code", [3.4e38, -9.9e37, 65535, np.inf])
def test_a_row_with_an_overflow_is_left_out(read, heading, code):
    logged = np.where(np.arange(84) == 30, code, PLAIN[heading])
    with pytest.warns(UserWarning, match=f"line 32: 1 left out.* {heading.split()[0].lower()} is"):
        np.testing.assert_allclose(read(PLAIN | {heading: logged}), np.delete(EXPECTED, 30, 0))


@pytest.mark.parametrize("code", [0, -3.9, 99.99])
def test_so_is_one_with_a_voltage_that_no_cell_has(read, code):
    logged = np.where(np.arange(84) == 30, code, VOLTAGE)
    with pytest.warns(UserWarning, match="line 32: 1 left out, because the voltage"):
        np.testing.assert_allclose(
            read(PLAIN | {"Voltage (V)": logged}), np.delete(EXPECTED, 30, 0)
        )


def test_a_sheet_that_does_not_fit_is_named(tmp_path):
    table = pd.DataFrame(PLAIN)
    sheets = {"a": (table[:50], True), "b": (table[50:].assign(note="x"), False)}
    with pytest.warns(UserWarning, match=r"sheets \['b'\] .* not read"):
        cellchaos.read_cycler(workbook(tmp_path / "log.xlsx", sheets))


def test_a_row_that_ends_within_a_number_is_left_out(read):
    whole = text(PLAIN | {"Step": STEP})
    with pytest.warns(UserWarning, match="line 85: 1 left out"):
        np.testing.assert_allclose(read(whole[: whole.rindex(".")]), EXPECTED[:-1])


def workbook(path, sheets):
    with pd.ExcelWriter(path) as book:
        for title, (rows, header) in sheets.items():
            pd.DataFrame(rows).to_excel(book, sheet_name=title, index=False, header=header)
    return path


@pytest.mark.parametrize("header", [True, False])
def test_one_test_over_several_sheets(tmp_path, header):
    table = pd.DataFrame(PLAIN)
    sheets = {"Info": ({"Cell": ["A"]}, True), "a": (table[:30], True)}
    sheets |= {"b": (table[30:60], header), "c": (table[60:], header), "Notes": ({"x": [1]}, True)}
    with warnings.catch_warnings(action="error"):
        found = cellchaos.read_cycler(workbook(tmp_path / "log.xlsx", sheets))
    np.testing.assert_allclose(found, EXPECTED)


def test_a_summary_on_another_sheet_is_passed_over(tmp_path):
    summary = pd.DataFrame(PLAIN | {"Cycle": 1}).tail(2)
    path = workbook(tmp_path / "log.xlsx", {"Statistics": (summary, True), "Data": (PLAIN, True)})
    with pytest.warns(UserWarning, match="Statistics"):
        np.testing.assert_allclose(cellchaos.read_cycler(path), EXPECTED)


def test_two_tests_on_two_sheets_are_refused(tmp_path):
    path = workbook(tmp_path / "log.xlsx", {"A": (PLAIN, True), "B": (PLAIN, True)})
    with pytest.raises(CellchaosError, match="line 2 of B: the time runs backward"):
        cellchaos.read_cycler(path)


def interleaved(*channels):
    tables = [pd.DataFrame(PLAIN | each) for each in channels]
    return text(
        pd.concat([each.reset_index() for each in tables]).sort_values(["Time (s)", "index"])
    )


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (interleaved({"Channel": 1}, {"Channel": 2}), r"\(Channel\): has several values"),
        (interleaved({}, {"Voltage (V)": VOLTAGE - 0.008}), "interleaved"),
        (interleaved({}, {"Time (s)": TIME + 7, "Voltage (V)": VOLTAGE - 0.2}), "interleaved"),
        (interleaved({}, {"Current (A)": CURRENT / 2, "Voltage (V)": VOLTAGE + 0.1}), "interl"),
        (interleaved(*({"Voltage (V)": VOLTAGE - 0.01 * n} for n in range(3))), "interleaved"),
        (text(PLAIN | {"Time (s)": IN_STEP}), r"\(Time \(s\)\), line 23: the time runs backward"),
        (text(PLAIN | {"Time (s)": spans(TIME, "{1:02}:{2:02}.0")}), "no time that can be read"),
        (text(UNTIMED | {"Date": "2025-03-01"}), "no time that can be read"),
        (text({"Time (s)": TIME, "Current (A)": CURRENT}), "line 1 names no voltage"),
        (text(PLAIN).splitlines()[0], "fewer than two rows"),
        (gzip.compress(text(PLAIN).encode())[:-30], "damaged or incomplete gzip"),
    ],
    ids=range(11),
)
def test_what_is_no_single_test_is_refused(read, content, words):
    with pytest.raises(CellchaosError, match=f"log.csv.*{words}"):
        read(content)


def test_a_train_of_pulses_is_not_taken_for_two_channels(read):
    current = np.tile([0, 0, 2, 2], 30)
    time = np.arange(1, 121) // 2 * 10
    columns = {"Time (s)": time, "Current (A)": current, "Voltage (V)": 4 - 0.03 * current}
    assert len(read(columns)) == 120


@pytest.mark.parametrize(
    ("heading", "verb"), [("Current", "discharge"), ("Charge current", "charge")]
)
def test_a_profile_tells_its_net_charge(tmp_path, heading, verb):
    (tmp_path / "load.csv").write_text(text({"Time (s)": TIME, f"{heading} (A)": CURRENT}))
    assert f"which {verb} 0.1667 Ah net" in str(read_profile(tmp_path / "load.csv"))


def test_a_sparse_profile_stays_as_it_is_written(tmp_path):
    (tmp_path / "load.csv").write_text("Time (s),Current (A)\n0,1\n1,1\n2,1\n4e6,0\n8e6,0\n")
    assert read_load(tmp_path / "load.csv")["time"].tolist() == [0, 1, 2, 4e6, 8e6]
