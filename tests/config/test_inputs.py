import re
from types import SimpleNamespace

import numpy as np
import openpyxl
import pytest
from support import CASES, shared_file

from cellchaos import CellchaosError, load_cell
from cellchaos.config.correlations import read_correlations
from cellchaos.config.definition import collected_warnings
from cellchaos.config.inputs import read_inputs as read_table
from cellchaos.config.production import Production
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


def read_inputs(path, cell, as_built=False):
    with collected_warnings() as warnings:
        table = read_table(path, Production(cell, as_built))
        rows = table.inputs
        read_correlations([], list(rows), table.measurements)
    distributions = {name: row.distribution for name, row in rows.items()}
    samples = {name: row.sample for name, row in rows.items() if row.sample}
    measured = {name: tuple(np.repeat(x.values, x.counts)) for name, x in samples.items()}
    return SimpleNamespace(
        rows=rows, distributions=distributions, measured=measured, warnings=warnings
    )


@pytest.fixture
def read(tmp_path, lco):
    def read(content, **start):
        path = tmp_path / "inputs.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_inputs(path, lco, **start)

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
    distributions = read_inputs(tmp_path / "inputs.xlsx", lco).distributions
    assert [distribution.extent() for distribution in distributions.values()] == [
        (0.4656, 0.5044),
        (77.125e-6, 83e-6),
    ]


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
        ("anode.porosity,uniform,46%,51%", "anode.porosity", (0.46, 0.51)),
        ("anode.loading,uniform,98%,102%", "anode.loading", (0.98, 1.02)),
        ("cathode.loading,uniform,19.6,20.4,,,,mg/cm²", "cathode.loading", (0.98, 1.02)),
        ("cathode.loading,uniform,,,200,,2%,g/m²", "cathode.loading", (0.98, 1.02)),
        ("anode.thickness,uniform,77 µm,0.083 mm", "anode.thickness", (77e-6, 83e-6)),
        ("anode.thickness,uniform,,,,,-5%/+10%", "anode.thickness", (76e-6, 88e-6)),
        (
            "Cation transference number,uniform,0.3,0.4",
            "electrolyte.transference_number",
            (0.3, 0.4),
        ),
        (
            "Separator Bruggeman coefficient (electrolyte),uniform,3,5",
            "separator.bruggeman",
            (3, 5),
        ),
    ],
)
def test_units_and_tolerances(read, row, name, extent):
    assert read(HEADER + row).distributions[name].extent() == pytest.approx(extent, rel=1e-4)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("anode.porosty,uniform,0.4,0.5", "line 2 .*Did you mean 'anode.porosity'"),
        ("anode.porosity,,0.4,0.5", "distribution is missing"),
        ('"anode\x1b.porosty",uniform,0.4,0.5', r"\(anode\\x1b.porosty\)"),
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
        ("anode.thickness,uniform,95%,105%", "with its sign"),
        ("anode.loading,uniform,,,,,1%\nanode.porosity,uniform,,,,,1%", "contradict each other"),
        ("formation_loss,uniform,0.01,0.02", "start: as_built"),
        ("anode.loading,normal,,,,0.1,,mg/cm²", "needs its mean"),
        ("anode.loading,uniform,1,1.7\nanode.calendered_thickness,uniform,-20%,+1%", "together"),
        ("Negative electrode colour,uniform,1,2", "(mean|from:) '?anode"),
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
        (CLEAN.replace("unit", "unitt"), "unknown column 'unitt'. Did you mean 'unit'"),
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
    assert inputs.measured["anode.thickness"] == pytest.approx(np.sort(columns[:, 0]) / 1e6)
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
    assert len(inputs.measured["anode.thickness"]) == 6
    assert not inputs.warnings


@pytest.mark.parametrize(
    "foot", ["Average:,80.25", ",481.5", "\nMittelwert,80.25\nStreuung,0.187", "Min,80\nMax,80.5"]
)
def test_a_summary_row_does_not_pass_for_a_measurement(measure, foot):
    inputs = measure("Lot", "{}", foot)
    assert len(inputs.measured["anode.thickness"]) == 6
    assert "left out as a summary" in inputs.warnings[0]


def test_a_start_stoichiometry_contradicts_a_start_as_built(read):
    with pytest.raises(CellchaosError, match=r"line 2.*contradicts a start as built"):
        read(HEADER + "anode.initial_stoichiometry,uniform,0.8,0.9", as_built=True)


def test_costs_and_tolerances_keep_the_users_terms(read):
    header = "name,distribution,tolerance,std,unit,Cost to halve\n"
    rows = read(header + "anode.thickness,uniform,2,,µm,$40\nanode.porosity,normal,,1%,,").rows
    found = [
        (x.tolerance, x.tolerance_unit.name, x.adjustments.cost_to_halve) for x in rows.values()
    ]
    assert found == [
        (pytest.approx(3), "%", pytest.approx(np.nan, nan_ok=True)),
        (pytest.approx(2), "µm", 40),
    ]
    assert read(CLEAN).rows["anode.porosity"].adjustments.cost_to_halve == 1


@pytest.fixture(scope="module")
def nmc():
    return load_cell(shared_file("bpx/nmc_pouch_cell_BPX.json"))


@pytest.mark.parametrize(
    ("file", "name", "extent", "warning"),
    [
        ("anode-thickness.csv", "anode.thickness", (54.514e-6, 57.886e-6), None),
        ("name-0.csv", "anode.thickness", (54.514e-6, 57.886e-6), None),
        ("name-2.csv", "cathode.particle_radius", (4.462e-6, 4.738e-6), None),
        ("name-4.csv", "anode.diffusivity", (2.64616e-14, 2.80984e-14), None),
        ("multiline-note.xlsx", "anode.thickness", (54.514e-6, 57.886e-6), None),
        ("unit-in-cell.csv", "anode.thickness", (54.2e-6, 58.2e-6), None),
        ("asymmetric.csv", "anode.thickness", (55.2e-6, 58.2e-6), None),
        ("header-unit.csv", "anode.thickness", (54e-6, 58e-6), None),
        ("porosity-percent.csv", "anode.porosity", (0.24, 0.27), None),
        ("literal-percent.xlsx", "anode.particle_radius", (4.0994e-6, 4.1406e-6), None),
        ("id-hash-inputs.csv", "anode.thickness", (54.514e-6, 57.886e-6), "part of a label"),
        ("note-hash.csv", "temperature", (303.15, 313.15), "lie outside"),
        ("nominal-column.csv", "anode.thickness", (52.867e-6, 59.533e-6), "name it 'mean'"),
        ("min-max-columns.csv", "anode.thickness", (46e-6, 66e-6), "name it 'low'.*name it 'high'"),
        ("temperature-percent.csv", "temperature", (283.24, 313.06), r"10\.09\d to 39\.90\d °C"),
        ("percent-of-cell.csv", "anode.thickness", (41.91e-6, 98.09e-6), r"53\.14 to 86\.86 µm"),
        (
            "percent-of-cell-2.csv",
            "cathode.diffusivity",
            (2.895e-13, 3.536e-13),
            "not of the row's",
        ),
    ],
)
def test_inputs_tables_as_people_type_them(nmc, file, name, extent, warning):
    inputs = read_inputs(CASES / "sheets" / file, nmc)
    np.testing.assert_allclose(inputs.distributions[name].extent(), extent, rtol=2e-4)
    assert re.search(warning or "^$", " ".join(inputs.warnings))


@pytest.mark.parametrize(
    ("file", "values", "warning"),
    [
        ("summary-rows.csv", [51.6, 52.9, 52.1, 52.4, 51.2, 53.1], "lines 9, 10, 11.*summary"),
        ("two-outliers.csv", [51.6, 52.9, 52.1, 52.4, 51.2, 53.1] * 5 + [521, 524], "lines 32, 33"),
        ("label-hash.csv", [51.6, 52.9, 52.6, 53, 53.4, 53.5], "part of a label"),
        ("label-hash.xlsx", [51.6, 52.9, 52.6], "part of a label"),
        ("hash-header.csv", [51.6, 52.9], None),
        ("units-row.csv", [51.6, 52.9], None),
        ("missing-marks.csv", [51.6, 52.9], "1 marked as missing"),
        ("unit-twice.csv", [51.6, 52.9], None),
        ("operator-max.csv", [51.6, 52.9, 52.1], None),
        ("stray-format.xlsx", [51.6, 52.9, 52.1], None),
    ],
)
def test_measurements_as_people_type_them(read, file, values, warning):
    inputs = read(HEADER + f"cathode.thickness,measured,,,,,,µm,{CASES}/sheets/{file},Coating")
    np.testing.assert_allclose(inputs.measured["cathode.thickness"], np.sort(values) / 1e6)
    warnings = [text for text in inputs.warnings if "nominal curves" not in text]
    assert re.search(warning or "^$", " ".join(warnings))


def test_measured_percentages_and_coating_weights(read, tmp_path):
    (tmp_path / "line.csv").write_text("Weight (mg/cm²)\n19\n20\n21\n")
    porosity = f"anode.porosity,measured,,,,,,%,{CASES}/sheets/percent-measurements.xlsx,Porosity"
    distributions = read(
        f"{HEADER}{porosity}\ncathode.loading,measured,,,,,,,line.csv,Weight"
    ).measured
    assert distributions["anode.porosity"] == (0.27, 0.28)
    assert distributions["cathode.loading"] == pytest.approx((0.95, 1, 1.05))


@pytest.mark.parametrize(
    ("file", "message"),
    [
        ("formula-uncached-meas.xlsx", "no stored value"),
        ("decimal-comma-spill.csv", "decimal comma"),
    ],
)
def test_measurements_that_would_be_misread_are_refused(read, file, message):
    with pytest.raises(CellchaosError, match=message):
        read(HEADER + f"cathode.thickness,measured,,,,,,µm,{CASES}/sheets/{file},Coating")


def test_a_formula_without_a_value_is_not_an_empty_cell(lco):
    with pytest.raises(CellchaosError, match=r"mean: .* formula with no stored value"):
        read_inputs(CASES / "sheets/formula-uncached.xlsx", lco)
