import numpy as np
import openpyxl
import pytest

from cellchaos import CellchaosError
from cellchaos.request.inputs import read_inputs
from cellchaos.uq.distributions import Distribution

HEADER = "name,distribution,low,high,mean,std,tolerance,unit,file,column\n"
CLEAN = """name,distribution,low,high,mean,std,unit
anode.porosity,uniform,0.46,0.51,,,
anode.thickness,uniform,77.5,83,,,µm
cathode.diffusivity,normal,,,1e-10,0.05e-10,cm²/s
"""
EXPECTED = {
    "anode.porosity": Distribution("uniform", 0.46, 0.51),
    "anode.thickness": Distribution("uniform", 77.5e-6, 83e-6),
    "cathode.diffusivity": Distribution("normal", mean=1e-14, std=0.05e-14),
}


@pytest.fixture
def read(tmp_path, lco):
    def read(content):
        path = tmp_path / "inputs.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_inputs(path, lco)

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.replace("\n", "\r\n").encode("cp1252"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace("0.", "0,").replace("77.5", "77,5"),
        CLEAN.replace("77.5", '"77,5"'),
        CLEAN.upper(),
        CLEAN.replace(",", " ,\xa0"),
        CLEAN.replace("\n", "\n,,,,,,\n\n"),
        "Tolerances, line 3\n\n" + CLEAN,
        '# 5" rolls\n' + CLEAN.replace("µm", "um  # caliper"),
        "\n".join(CLEAN.splitlines()[:1] + CLEAN.splitlines()[:0:-1]),
        CLEAN.replace("unit", "unit,supplier"),
        CLEAN + '#\n#,,,,,,\n#cathode.porosity,uniform,0.3,0.4\n"# saved, by Excel",,,,,,\n',
    ],
    ids=range(17),
)
def test_spreadsheet_habits_give_the_same_inputs(read, content):
    assert repr(read(content).distributions) == repr(EXPECTED)


def test_reads_a_workbook_with_a_title_and_percent_cells(tmp_path, lco):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("Tolerances")
    for row in (["Line 3"], [], ["Name", "Distribution", "Low", "High", "Tolerance", "Unit"]):
        sheet.append(row)
    sheet.append(["anode.thickness", "Uniform", 77.125, 83, None, "µm"])
    sheet.append(["anode.porosity", "Uniform", None, None, 0.04])
    sheet["E5"].number_format = "0%"
    book.save(tmp_path / "inputs.xlsx")
    laws = read_inputs(tmp_path / "inputs.xlsx", lco).distributions
    assert [law.extent() for law in laws.values()] == [(0.4656, 0.5044), (77.125e-6, 83e-6)]


@pytest.mark.parametrize(
    ("row", "name", "extent"),
    [
        ("anode.thickness,uniform,,,,,±5%", "anode.thickness", (76e-6, 84e-6)),
        ("anode.thickness,uniform,-5%,+10%", "anode.thickness", (76e-6, 88e-6)),
        ("anode.thickness,uniform,±5%", "anode.thickness", (76e-6, 84e-6)),
        ("anode.thickness,truncated normal,,,,,+/-3,µm", "anode.thickness", (77e-6, 83e-6)),
        ("anode.thickness,normal,,,,1%", "anode.thickness", (76e-6, 84e-6)),
        ("temperature,uniform,20,30,,,,°C", "temperature", (293.15, 303.15)),
        ("temperature,uniform,,,,,2,°C", "temperature", (296.15, 300.15)),
        ("current_density,uniform,2.9,3.1,,,,mA/cm2", "current_density", (29, 31)),
        (
            "electrolyte.conductivity,uniform,,,,,10%,S/m",
            "electrolyte.conductivity_factor",
            (0.9, 1.1),
        ),
        ("anode.ocp_factor,uniform,0.98,1.02", "anode.ocp_factor", (0.98, 1.02)),
        ("anode.filler_fraction,uniform,3,4,,,,%", "anode.filler_fraction", (0.03, 0.04)),
    ],
)
def test_units_and_tolerances(read, row, name, extent):
    assert read(HEADER + row).distributions[name].extent() == pytest.approx(extent, rel=1e-4)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("anode.porosty,uniform,0.4,0.5", "line 2 .*Did you mean 'anode.porosity'"),
        ("anode.porosity,,0.4,0.5", "distribution is missing"),
        ('"anode\x1b.porosity",uniform,0.4,0.5', r"\(anode\\x1b.porosity\)"),
        ("anode.porosity,unifrom,0.4,0.5", "Did you mean 'uniform'"),
        ("anode.porosity,uniform,0.5,0.4", r"low \(0.5\) is above high \(0.4\). Swap"),
        ("anode.porosity,uniform,0.4,0.5\nANODE.porosity,uniform,0.4,0.5", "duplicate of line 2"),
        ("anode.porosity,uniform,0.4,0.99", "impossible cell.*no room"),
        ("anode.porosity,uniform,0.4,0.7\nanode.filler_fraction,uniform,0,0.4", "together"),
        ("anode.particle_radius,normal,,,2e-6,1e-6", "impossible cell.*truncated_normal"),
        ("anode.porosity,uniform,0.4", "high is missing"),
        ("anode.porosity,uniform,0,46,0,51", "mean does not apply"),
        ("anode.porosity,uniform,nan,0.5", "low: 'nan' is not a number"),
        ("anode.porosity,uniform,=1+1,0.5", "is not a number"),
        ("anode.porosity,normal,,,#REF!,0.01", "mean: '#REF!' is not a number"),
        ("anode.porosity,uniform,46%,51%", "with its sign"),
        ("anode.porosity,normal,,,0.48,0", "std is 0"),
        ("anode.porosity,beta,0.4,0.5,0.45,0.06", "should be below 0.05"),
        ("anode.porosity,uniform,0.4,0.5,,,5%", "tolerance takes the place"),
        ("anode.thickness,uniform,77,83", "Give the row's unit"),
        ("anode.thickness,uniform,77,83,,,,cm²/s", "unit: .* use one of: m, cm"),
        ("electrolyte.conductivity,uniform,0.1,0.3", "is a curve.*conductivity_factor"),
        ('anode.max_concentration,uniform,"30,100","31,000"', "decimal mark or a thousands"),
        ('anode.porosity,"uniform,0.4,0.5\ncathode.porosity,uniform,0.3,0.4', "quotation mark"),
        ("anode.porosity,uniform,0.4,0.5,,,,,,,7", "more cells than the header"),
        ("anode.porosity,measured", "file is missing"),
        ("", "lists no inputs"),
    ],
)
def test_a_bad_row_is_named_with_its_cure(read, rows, message):
    with pytest.raises(CellchaosError, match=f"(?s)inputs.csv.*{message}"):
        read(HEADER + rows)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("unit", "units"), "unknown column 'units'. Did you mean 'unit'"),
        (CLEAN.replace("distribution", "distrib"), "the column 'distribution'. Is it 'distrib'"),
        (b"PK\x03\x04 cut short", "not a readable workbook"),
    ],
)
def test_a_bad_table_is_named_with_its_cure(read, content, message):
    with pytest.raises(CellchaosError, match=message):
        read(content)


def test_measured_columns_are_read_and_correlation_is_warned_of(read, tmp_path):
    first, noise, other = np.random.default_rng(7).normal(size=(3, 60))
    columns = np.c_[80 + first, 88 + first + 0.5 * noise, 25 + other].round(2)
    lines = ["Anode;Cathode;Separator", *(";".join(map(str, row)) for row in columns)]
    (tmp_path / "line.csv").write_text("\n".join(lines).replace(".", ","))
    layers = ("anode", "cathode", "separator")
    inputs = read(
        HEADER + "".join(f"{x}.thickness,measured,,,,,,µm,line.csv,{x}\n" for x in layers)
    )
    assert inputs.distributions["anode.thickness"].data == pytest.approx(
        np.sort(columns[:, 0]) / 1e6
    )
    (warning,) = inputs.warnings
    assert "anode.thickness and cathode.thickness are correlated" in warning

    (tmp_path / "line.csv").write_text("anode\n80\nbroken\n")
    with pytest.raises(CellchaosError, match=r"line\.csv, line 3 \(anode\): 'broken'"):
        read(HEADER + "anode.thickness,measured,,,,,,µm,line.csv,anode")


@pytest.fixture
def measure(read, tmp_path):
    def measure(header, label, last_row=""):
        rows = (f"{label.format(n)},{80 + n / 10}\n" for n in range(6))
        (tmp_path / "line.csv").write_text(f"{header},Coating\n{''.join(rows)}{last_row}")
        return read(HEADER + "anode.thickness,measured,,,,,,µm,line.csv,Coating")

    return measure


@pytest.mark.parametrize(
    ("header", "label"), [("Cell #", "Roll #{}"), ("#", "#{}"), ("Lot", "Roll # {}")]
)
def test_a_number_sign_in_a_label_hides_no_measurement(measure, header, label):
    inputs = measure(header, label)
    assert len(inputs.distributions["anode.thickness"].data) == 6
    assert not inputs.warnings


def test_a_summary_row_does_not_pass_for_a_measurement(measure):
    with pytest.raises(CellchaosError, match=r"line 8: 'Average:' is not a measurement"):
        measure("Lot", "{}", "Average:,80.25")
    (warning,) = measure("Lot", "{}", ",481.5").warnings
    assert "line 8 of line.csv lies far from all others" in warning
