"""What people do to the report's sliders and fields."""

import numpy as np
import pandas as pd
import pytest
from support import open_page, run_in_process, study_of

INPUTS = """name,distribution,std,guessed
anode.rate_constant,normal,3%,no
cathode.loading,normal,1%,no
"""
LOWEST = "rated.capacity min"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """Only the capacity costs cells. One in fifty is a defect in resistance, at 12 mΩ."""
    folder = tmp_path_factory.mktemp("sliders")
    resistances = np.r_[np.random.default_rng(0).normal(8, 0.1, 98), 12, 12]
    pd.DataFrame({"R": resistances}).to_csv(folder / "tested.csv", index=False)
    tests = {
        "rated": {"steps": "Discharge at C/3 until 2.8 V"},
        "pulse": {"steps": "Discharge at 2C for 10 s", "state_of_charge": 0.5},
    }
    column = {"pulse.resistance": {"column": "R", "unit": "mΩ"}}
    study = study_of(
        folder,
        INPUTS,
        rates=[],
        tests=tests,
        start="as_built",
        specs={"rated.capacity": {"min": "10.05 Ah"}, "pulse.resistance": {"max": "10 mΩ"}},
        target_yield=0.95,
        end_of_line={"file": folder / "tested.csv", "columns": column},
        samples=20,
        validation_samples=20,
    )
    return run_in_process(study, with_report=True, draws=False)


@pytest.fixture
def page(browser, results):
    return open_page(browser, results.study.folder / "report.html")


def shown(page):
    return page.inner_text("[data-part=yield]")


def test_a_limit_is_read_with_its_unit_or_gives_no_figure(page):
    today = shown(page)
    found = []
    for text in (
        "10.1",
        "10.1 Ah",
        "10100mAh",
        "10,1 ah",
        "10,100",
        "10,100 mAh",
        "10.1 V",
        "ten",
        "10.1.1",
    ):
        page.get_by_label(LOWEST).fill(text)
        found.append(shown(page))
    assert found == [found[0]] * 6 + ["–"] * 3
    assert found[0] != today


def test_defects_fail_only_beyond_a_limit(page):
    page.get_by_label(LOWEST).fill("")
    found = []
    for text in ("11 mOhm", "0.012 Ω", ""):
        page.get_by_label("pulse.resistance max").fill(text)
        found.append(shown(page))
    assert found == ["98.0%", "100.0%", "100.0%"]


def test_the_plan_keeps_a_typed_limit_and_a_reset_does_not(page):
    today = shown(page)
    page.get_by_label(LOWEST).fill("10.1")
    page.click("[data-part=apply]")
    assert page.get_by_label(LOWEST).input_value() == "10.1"
    page.click("[data-part=reset]")
    assert (page.get_by_label(LOWEST).input_value(), shown(page)) == ("10.05", today)


def test_fields_and_figures_agree_after_going_back(page):
    def state():
        slider = page.input_value("[name='cathode.loading']")
        return page.get_by_label(LOWEST).input_value(), slider, shown(page)

    today = state()
    page.get_by_label(LOWEST).fill("10.1")
    page.press("[name='cathode.loading']", "Home")
    changed = state()
    page.goto("about:blank")
    page.go_back()
    page.wait_for_timeout(100)  # a browser restores the fields after it has run the script
    assert state() in (today, changed)


def test_the_slider_that_gains_most_yield_comes_first(page, results):
    totals = results("metric_ranking").groupby("input")["total"].max()
    assert totals["anode.rate_constant"] > 0.9  # of a metric whose sound cells all pass
    assert page.locator(".slider input").first.get_attribute("name") == "cathode.loading"
