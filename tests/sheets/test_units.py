"""Every unit that the manual lists, against its value worked out by hand; and the size limits."""

import re
import resource
import subprocess
import sys

import pytest
from support import CASES, REPOSITORY

from cellchaos.sheets.units import SCALES, in_si

TWO_IN_SI = {
    "m": {"cm": 0.02, "mm": 0.002, "µm": 2e-6, "nm": 2e-9},
    "m²/s": {"cm²/s": 2e-4, "mm²/s": 2e-6, "µm²/s": 2e-12},
    "S/m": {"S/cm": 200, "mS/cm": 0.2, "mS/m": 0.002},
    "mol/m³": {"mol/L": 2e3, "mol/dm³": 2e3, "M": 2e3, "mmol/L": 2, "mM": 2, "mol/cm³": 2e6},
    "A/m²": {"mA/cm²": 20, "A/cm²": 2e4},
    "g/m²": {"mg/cm²": 20},
    "V": {"mV": 0.002},
    "V/K": {"mV/K": 0.002},
    "J/mol": {"kJ/mol": 2000},
    "K": {"°C": 275.15},
    "": {"%": 0.02},
    "s": {"ms": 0.002, "min": 120, "h": 7200, "days": 172_800},
    "A": {"mA": 0.002, "µA": 2e-6},
    "g": {"mg": 0.002},
    "W": {"mW": 0.002, "kW": 2000},
    "Ω": {"mΩ": 0.002, "µΩ": 2e-6},
    "Ah": {"mAh": 0.002},
    "Wh": {"mWh": 0.002, "kWh": 2000},
    "Ah/m²": {"mAh/cm²": 20},
    "Wh/m²": {"mWh/cm²": 20},
    "Ω m²": {"Ω cm²": 2e-4, "mΩ m²": 0.002},
}


def test_every_unit_is_documented_and_has_its_value():
    manual = (REPOSITORY / "config/README.md").read_text("utf-8")
    for si, units in SCALES.items():
        assert {unit: in_si(f"2 {unit}", si) for unit in units} == TWO_IN_SI.get(si, {})
        assert [u for u in units if not re.search(rf"\s{re.escape(u)}[,;. ]", manual)] == []


@pytest.mark.parametrize(
    ("text", "si", "value"),
    [
        ("7.5 mOhm", "Ω", 0.0075),
        ("7,5mΩ", "Ω", 0.0075),
        ("1.5 Hours", "s", 5400),
        ("-10 degC", "K", 263.15),
        ("3 microns", "m", 3e-6),
        ("1e-14 m2.s-1", "m²/s", 1e-14),
        ("12.5 A.h", "Ah", 12.5),
    ],
)
def test_other_spellings(text, si, value):
    assert in_si(text, si) == value


def test_small_files_that_unfold_into_huge_ones_take_little_time_and_memory(tmp_path):
    lines = ["a0: &a0 [1,1,1,1,1,1,1,1,1]"]
    lines += [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]" for n in range(1, 9)]
    (tmp_path / "config.yaml").write_text("\n".join(lines))
    program = """if True:
        import sys, pathlib
        from cellchaos.sheets import documents, tables
        print(len(tables.read_sheet(pathlib.Path(sys.argv[1]), ["Coating"]).body))
        documents.read_mapping(pathlib.Path(sys.argv[2]))"""

    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
        resource.setrlimit(resource.RLIMIT_CPU, (20, 20))

    files = [CASES / "sheets/stray-format.xlsx", tmp_path / "config.yaml"]
    done = subprocess.run(
        [sys.executable, "-c", program, *files], capture_output=True, text=True, preexec_fn=cap
    )
    assert done.stdout == "3\n"
    assert "aliases (*name) repeat over 100,000 values" in done.stderr
