"""`cellchaos compare`, on real stamps beside made-up results."""

import html
import json
import re
from pathlib import Path

import pandas as pd
import pytest
import yaml
from support import DATA, POUCH, study_of

from cellchaos.cli import main
from cellchaos.fingerprint import digest
from cellchaos.study import stages

pytestmark = pytest.mark.filterwarnings("ignore")
INPUTS = "name,distribution,std\nanode.rate_constant,normal,2%"
RESISTANCE = {"metric": "1C.resistance", "unit": "Ω", "mean": 0.008, "std": 0.0002}
A_DIGEST = r"\b[0-9a-f]{12,}\b"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def stored(tmp_path):
    """Writes a folder of results, with the given rows as its tables."""

    def write(name, tables=None, inputs=INPUTS, **settings):
        study = study_of(tmp_path, inputs, **settings)
        folder = tmp_path / name
        (folder / "tables").mkdir(parents=True)
        (folder / "surrogate.npz").touch()
        stages.write_stamp(
            folder / "settings/report-0.json", stages.stage_settings(study)["report"]
        )
        for table, rows in (tables or {}).items():
            pd.DataFrame(rows).to_csv(folder / f"tables/{table}.csv", index=False)
        return folder

    return write


def plain(markup):
    return html.unescape(re.sub(r"</?code>", "", markup))


class Page:
    def __init__(self, *folders):
        assert main(["compare", *map(str, folders)]) == 0
        self.html = Path("compare.html").read_text("utf-8")
        self.first = plain(re.search(r"<p><b>(.*?)</b>", self.html)[1])
        self.rows = rows_in(self.html)
        self.settings = rows_in(self.html.split("<h2>")[1])


def rows_in(markup):
    """By its title, the lines of each of a row's cells."""
    rows = {}
    for row in re.findall(r"<tr[^>]*>\s*<td>(.*?)</td>(.*?)</tr>", markup, re.DOTALL):
        cells = re.findall(r"<td.*?</td>", row[1], re.DOTALL)
        rows[html.unescape(row[0])] = [
            list(map(html.unescape, re.findall(r"<div.*?>(.*?)</div>", cell))) for cell in cells
        ]
    return rows


def answer(today=(0.8, 0.77, 0.83), planned=0.99, cost=57.0):
    yields = [("today", *today), ("planned", planned, planned - 0.01, planned + 0.005)]
    columns = ("case", "predicted", "low", "high")
    return {
        "yield": [dict(zip(columns, row, strict=True)) for row in yields],
        "plan": [{"input": "anode.loading", "factor": 1, "cost": cost}],
    }


def test_the_first_sentence_gives_the_yield_the_cost_and_the_cause(stored):
    page = Page(
        stored("a", answer(), currency="kEUR"),
        stored("<i>b", answer((0.72, 0.64, 0.76), 0.97, 425), currency="kEUR", seed=7),
    )
    assert page.first == (
        "In <i>b the yield is clearly lower (72.0%, against 80.0% in a), and its plan costs 7.5 "
        "times as much (425 kEUR for 97.0%, against 57 kEUR for 99.0%). The two differ in seed."
    )
    assert "<i>" not in page.html
    assert page.settings == {"seed": [["2015"], ["7"]]}


@pytest.mark.parametrize(
    ("today", "difference", "verdict"),
    [
        # The sides that face each other reach 3 and 4 points, which make 5.
        ((0.72, 0.68, 0.76), "-8.0 points (-13.0 to -3.0)", "clearly lower"),
        ((0.76, 0.72, 0.80), "-4.0 points (-9.0 to +1.0)", "not clearly different"),
        ((0.8504, 0.8104, 0.8504), "+5.04 points (+0.04 to +8.04)", "clearly higher"),
    ],
)
def test_a_verdict_stands_below_the_interval_that_it_is_of(stored, today, difference, verdict):
    page = Page(stored("a", answer()), stored("b", answer(today)))
    assert page.rows["Yield today"][0] == ["80.0%", "77.0% to 83.0%"]
    assert page.rows["Yield today"][1][2:] == [f"difference {difference}", verdict]
    assert page.rows["Yield under the plan"][1][2:] == ["the same"]


@pytest.mark.parametrize(
    ("first", "cost", "currency", "verdict"),
    [
        (57, 57, "EUR", "costs the same"),
        (57, 58, "EUR", "costs about the same"),
        (57, 80, "EUR", "costs 23 EUR more"),
        (57, -3, "EUR", "costs 60 EUR less"),
        (0, 425, "EUR", "costs 425 EUR more"),
        (57, 425, "JPY", "is not priced in the same currency"),
    ],
)
def test_a_cost_gets_a_verdict(stored, first, cost, currency, verdict):
    page = Page(
        stored("a", answer(cost=first), currency="EUR"),
        stored("b", answer(cost=cost), currency=currency),
    )
    assert page.rows["Cost"][1] == [f"{cost} {currency}", verdict]
    assert f"its plan {verdict} (" in page.first


def test_without_specs_the_first_sentence_is_of_the_mean_that_moves_most(stored):
    def metrics(capacity, resistance, **more):
        rows = [RESISTANCE | {"mean": resistance}]
        rows.append({"metric": "1C.capacity", "unit": "Ah", "mean": capacity, "std": 0.1})
        return {"metrics": [row | more for row in rows]}

    first = stored("a", metrics(10, 0.008, error_over_std=0.01))
    page = Page(first, stored("b", metrics(10.1, 0.0084, error_over_std=0.01)))
    assert "that of 1C.resistance, is clearly higher (8.40 mΩ, against 8.00 mΩ in a)" in page.first
    assert Page(first, stored("c", metrics(10, 0.0084))).rows["1C.resistance, mΩ: mean"][1] == [
        "8.40",
        "difference +0.40 mΩ",
        "higher, with no interval to judge by",
    ]


def test_another_table_of_tested_cells_is_told_by_its_cells_lots_and_means(stored, tmp_path):
    def with_table(name, **figures):
        (tmp_path / "tested.csv").write_text(f"Capacity\n10\n10.1\n9.9\n10\n10.2\n# {name}\n")
        row = {"metric": "1C.capacity", "count": 400, "lots": 20, "defects": 0, "std": 0.12}
        settings = {"file": "tested.csv", "columns": {"1C.capacity": "Capacity"}}
        tables = {"end_of_line": [row | {"mean": 10.06} | figures]}
        return stored(name, tables, end_of_line=settings)

    page = Page(
        with_table("a"), with_table("b", count=1200, lots=60, mean=9.98, defects=2), with_table("c")
    )
    usual = ["400 cells in 20 lots", "1C.capacity: mean 10.06 Ah, σ 0.12 Ah"]
    assert page.settings["tested cells"] == [
        usual,
        ["1,200 cells in 60 lots", "1C.capacity: mean 9.98 Ah, σ 0.12 Ah, without 2 defects"],
        [*usual, "differs, though not in these figures"],
    ]
    assert page.first.endswith("The two differ in the tested cells.")
    assert not re.search(A_DIGEST, page.html)


def test_another_profile_is_told_by_its_duration_and_charge(stored, tmp_path):
    def with_profile(name, *currents):
        rows = "".join(f"{180 * row},{current}\n" for row, current in enumerate(currents))
        (tmp_path / f"{name}.csv").write_text(f"Time (s),Discharge current (A)\n{rows}")
        return stored(name, tests={"drive": {"steps": f"Follow {name}.csv"}})

    first = with_profile("a", 10, 5, 0)
    page = Page(first, with_profile("b", -10, -5, 0), with_profile("c", 0, 5, 10))
    text = "follow 3 rows over 360 s, of up to 10 A, which {} 0.5 Ah net, to its end"
    assert page.settings == {
        "test: drive: steps": [
            [text.format("discharge")],
            [text.format("charge")],
            [text.format("discharge"), "differs, though not in these figures"],
        ]
    }
    assert Page(first, with_profile("renamed", 10, 5, 0)).settings == {}


def test_curves_measurements_and_all_other_keys_of_a_cell_are_told_in_words(stored, tmp_path):
    def with_cell(name, top, area, thicknesses):
        cell = yaml.safe_load(POUCH.read_text("utf-8")) | {"area": area}
        cell["anode"]["diffusivity"] = {"x": [0, 1], "y": [1e-14, top]}
        (tmp_path / "cell.yaml").write_text(yaml.safe_dump(cell))
        (tmp_path / "line.csv").write_text("\n".join(["Coating", *map(str, thicknesses)]))
        inputs = "name,distribution,unit,file,column\nanode.thickness,measured,µm,line.csv,Coating"
        return stored(name, inputs=inputs, cell="cell.yaml")

    page = Page(
        with_cell("a", 2e-14, 0.35, [67, 67, 68, 69, 69]),
        with_cell("b", 3e-14, 0.4, [66, 66, 68, 70, 70]),
    )
    assert page.settings["cell parameter: anode.diffusivity"][1] == [
        "a table of 2 points: 1.2e-14 at 0.1, 2e-14 at 0.5, 2.8e-14 at 0.9"
    ]
    assert page.settings["cell parameter: area"] == [["0.35"], ["0.4"]]
    assert page.settings["measurements: anode.thickness"][1] == [
        "5 values, mean 68 µm, standard deviation 2 µm"
    ]
    assert not re.search(A_DIGEST, page.html)


def test_the_wording_of_an_earlier_release_is_no_difference(stored, pouch):
    tests = {"pulse": {"steps": "Discharge at 2C for 10 s"}}
    earlier = stored("earlier", tests=tests)
    file = earlier / "settings/report-0.json"
    stamp = json.loads(file.read_text("utf-8"))
    del stamp["shown"]["details"]
    settings = stamp["shown"]["settings"]
    settings["cell parameter"]["anode.ocp"] = f"'0.105 + 1.1… ({digest(pouch.anode.ocp)})"
    settings["test"]["pulse"]["steps"] = ["in other words"]
    file.write_text(json.dumps(stamp))
    page = Page(earlier, stored("later", tests=tests))
    assert page.settings == {}
    assert "earlier release records less" in page.html


@pytest.mark.parametrize(
    "earlier", sorted(DATA.glob("format-*-folder")), ids=lambda folder: folder.name
)
def test_a_study_of_every_earlier_release_opens(stored, earlier):
    (folder,) = earlier.glob("results/*")
    today = stored("today", answer() | {"metrics": [RESISTANCE]})
    assert Page(folder, today).first
    assert Page(today, folder).first
    assert Page(folder, folder).settings == {}


def test_the_steps_of_an_earlier_release_are_known_by_what_they_do(stored):
    earlier = DATA / "format-2-release-folder/results/study"
    same, other = (
        stored(rate, tests={"pulse": {"steps": f"Discharge at {rate} for 10 s"}})
        for rate in ("2C", "3C")
    )
    assert "test: pulse: steps" not in Page(earlier, same).settings
    assert Page(earlier, other).settings["test: pulse: steps"] == [
        ["Discharge at 2C for 10 seconds"],
        ["discharge at 3C for 10 s"],
    ]
