"""The decision tables against new simulations, which the surrogate has never seen."""

import numpy as np
import pytest
from linear_line import surrogate_of
from support import CASES, REPOSITORY, direct, run_in_process, study_of

import cellchaos
from cellchaos.line.best_estimate import QUANTILES
from cellchaos.line.ranking import ranking_table
from cellchaos.line.validation import validate
from cellchaos.report.sentences.cautions import cautions
from cellchaos.report.sentences.findings import findings
from cellchaos.study.direct import Simulated
from cellchaos.study.surrogate import Surrogate
from cellchaos.uq.basis import Basis
from cellchaos.uq.distributions import Distribution
from cellchaos.uq.expansion import Expansion

LCO = REPOSITORY / "config/cells/lco.yaml"
MINIMUM = {1.0: 2.6, 4.0: 0.9}
INPUTS = """name,distribution,low,high
anode.porosity,uniform,0.46,0.51
anode.conductivity,uniform,90,110
cathode.porosity,uniform,0.36,0.41
separator.porosity,uniform,0.63,0.81
"""


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    """Two rates away from the cell's own temperature, and 512 cells simulated apart from them."""
    settings = {"rates": list(MINIMUM), "minimum_capacity": MINIMUM, "temperature": "45 °C"}
    folder = tmp_path_factory.mktemp("decision")
    study = study_of(folder, INPUTS, cell=LCO, samples=150, validation_samples=300, **settings)
    cells = study.distribution.spread_evenly(512, seed=9)
    warm = cellchaos.load_cell(LCO).with_values({"temperature": 318.15})
    made = [warm.with_values(dict(zip(study.inputs, values, strict=True))) for values in cells]
    runs = {rate: [cellchaos.discharge(cell, rate) for cell in made] for rate in MINIMUM}
    return run_in_process(study), cells, runs, warm


def capacities(runs):
    return np.array([run.end_time * run.current_density / 36_000 for run in runs])


@pytest.mark.parametrize("rate", MINIMUM)
def test_capacity_and_its_pass_rate(case, rate):
    tables, _, runs, _ = case
    true, row = capacities(runs[rate]), tables("capacity", rate=rate).iloc[0]
    assert row[["mean", "std"]].tolist() == pytest.approx([true.mean(), true.std()], rel=0.005)
    expected = np.quantile(true, list(QUANTILES.values()))
    np.testing.assert_allclose(row[list(QUANTILES)].astype(float), expected, atol=0.1 * true.std())
    assert row["minimum_capacity"] == MINIMUM[rate]
    assert row["pass_rate"] == pytest.approx(np.mean(true >= MINIMUM[rate]), abs=0.012)
    assert (
        row["pass_rate_low"]
        < row["pass_rate"]
        < row["pass_rate_high"]
        < row["pass_rate_low"] + 0.06
    )

    same = tables("metrics", metric=f"{rate:g}C.capacity").iloc[0]
    assert same[["mean", "std", "q05"]].tolist() == pytest.approx(
        (10 * row[["mean", "std", "q05"]]).tolist()
    )
    assert (same["unit"], same["pass_rate"]) == ("Ah/m²", row["pass_rate"])
    curve = tables("capacity_density", rate=rate)
    assert np.trapezoid(curve["density"] * curve["capacity"], curve["capacity"]) == pytest.approx(
        true.mean(), rel=0.002
    )


@pytest.mark.parametrize("rate", MINIMUM)
def test_statistics_of_the_curves(case, rate):
    tables, _, runs, warm = case
    true, rows = (
        np.array([run.resampled(3)[:, 0] for run in runs[rate]]),
        tables("statistics", rate=rate, qoi="voltage"),
    )
    np.testing.assert_allclose(rows["mean"], true.mean(axis=0), atol=2e-4)
    np.testing.assert_allclose(rows["std"], true.std(axis=0), rtol=0.02, atol=1e-9)
    np.testing.assert_allclose(rows["nominal"], cellchaos.discharge(warm, rate).resampled(3)[:, 0])


def test_halving_a_tolerance(case):
    tables, cells, runs, _ = case
    study, before = tables.study, capacities(runs[4])
    halved = cells.copy()
    halved[:, 2] = (cells[:, 2] + 0.385) / 2
    after, row = (
        direct(study, "4C", halved)["4C.capacity"] / 10,
        tables("tolerances", rate=4).iloc[0],
    )
    assert row["input"] == "cathode.porosity"
    assert row["std_halved"] == pytest.approx(after.std(ddof=0), rel=0.01)
    assert row["std_reduction"] == pytest.approx(1 - after.std(ddof=0) / before.std(), abs=0.01)
    assert row["pass_rate_gain"] == pytest.approx(
        np.mean(after >= 0.9) - np.mean(before >= 0.9), abs=0.015
    )


def test_ranking_weights_each_point_by_its_variance(case):
    tables, *_ = case
    ranking = tables("ranking", rate=4, qoi="voltage").set_index("input")
    weights = tables("statistics", rate=4, qoi="voltage")["std"].to_numpy()[:2] ** 2
    totals = tables("sobol", rate=4, qoi="voltage").pivot(
        index="input", columns="point", values="total"
    )
    np.testing.assert_allclose(ranking["total"][totals.index], totals @ weights / weights.sum())
    assert ranking["total"].is_monotonic_decreasing
    assert ranking["rank"].tolist() == [1, 2, 3, 4]
    assert (ranking["total_low"] <= ranking["total"]).all()


def test_an_input_may_be_fixed_only_if_it_matters_nowhere(case):
    tables, *_ = case
    assert tables("ranking", input="separator.porosity")["may_be_fixed"].any()
    assert set(tables("ranking", may_be_fixed_everywhere=True)["input"]) == {"anode.conductivity"}
    # Even if no metric depends on it.
    surrogate = Surrogate.read(tables.study.folder / "surrogate.npz")
    of_metrics = tables("metric_ranking").assign(may_be_fixed=True)
    ranking = ranking_table(tables.study, surrogate, tables("sobol"), of_metrics)
    assert set(ranking.query("may_be_fixed_everywhere")["input"]) == {"anode.conductivity"}


def test_the_yield_counts_cells_that_pass_all_specs(case):
    tables, _, runs, _ = case
    fails = np.array([capacities(runs[rate]) < MINIMUM[rate] for rate in MINIMUM])
    today, rows = tables("yield").iloc[0], tables("metrics").dropna(subset="min")
    assert today["predicted"] == pytest.approx(np.mean(~fails.any(axis=0)), abs=0.015)
    held_out = tables("samples", set="validation")
    assert today["simulated"] == pytest.approx(
        np.mean((held_out["capacity_1C"] >= 2.6) & (held_out["capacity_4C"] >= 0.9))
    )
    np.testing.assert_allclose(
        rows["share_of_failures"], fails.sum(axis=1) / fails.any(axis=0).sum(), atol=0.03
    )
    np.testing.assert_allclose(rows["fails_alone"], (fails & ~fails[::-1]).mean(axis=1), atol=0.015)


def test_a_good_fit_raises_no_alarm_and_a_fixed_start_is_pointed_out(case):
    tables, *_ = case
    assert cautions(tables) == []
    assert sum("`start: as_built`" in text for text in findings(tables)) == 1


def test_forty_inputs_work_at_order_2(tmp_path, lco):
    numbers = [
        name for name, value in lco.parameters().items() if value and isinstance(value, float)
    ]
    rows = "name,distribution,tolerance\n" + "".join(f"{name},uniform,1%\n" for name in numbers)
    settings = {"rates": [4], "samples": 200, "validation_samples": 50, "fit": {"order": 2}}
    study = study_of(tmp_path, rows, cell=LCO, points=2, **settings)
    assert len(study.inputs) == 42
    assert run_in_process(study)("metrics")["error_over_std"].max() < 0.05


def fit_case(folder, name, **settings):
    inputs = (CASES / f"fit/{name}.csv").read_text()
    settings = {"samples": 60, "validation_samples": 20, "cell": CASES / "fit/cell.json"} | settings
    return run_in_process(study_of(folder, inputs, **settings))


@pytest.mark.parametrize(
    ("name", "seed", "std"),
    [("lognormal", 4, 0.0105), ("wide-lognormal", 2015, 0.165), ("fit-crash", 2015, 0.0081)],
)
def test_studies_that_once_went_wrong(tmp_path, name, seed, std):
    tables = fit_case(tmp_path, name, seed=seed, points=50)
    assert tables("capacity")["std"].item() == pytest.approx(std, rel=0.15)
    assert np.isfinite(tables("fits")["duality_gap"]).all()


def test_a_wrong_spread_is_said_first_with_a_cure_that_works(tmp_path):
    poor = fit_case(tmp_path, "wide-lognormal", validation_samples=300, fit={"order": 1})
    assert cautions(poor)[0].startswith("Poorly fitted: 1C.capacity disagrees with simulated")
    assert "Set fit.basis to adaptive and samples to 500" in cautions(poor)[0]
    assert "error is below" not in findings(poor)[-1]
    cured = fit_case(
        tmp_path, "wide-lognormal", samples=500, validation_samples=300, fit={"basis": "adaptive"}
    )
    assert not cured("checks")["disagrees"].any()
    assert cured("capacity")["std"].item() == pytest.approx(0.165, rel=0.15)

    cured.fits.loc[0, "duality_gap"] = np.inf
    assert any("duality gap is up to inf" in text for text in cautions(cured))


def test_a_kink_is_said_to_be_poorly_fitted_and_its_ending_counted(tmp_path):
    tests = {"top_up": {"steps": ["Charge at 1C until 4.2 V"], "state_of_charge": 0.93}}
    inputs = "name,distribution,low,high\nanode.rate_constant,uniform,3e-12,2e-11"
    study = study_of(
        tmp_path,
        inputs,
        rates=[],
        tests=tests,
        samples=100,
        validation_samples=100,
        fit={"order": 1},
    )
    tables = run_in_process(study)
    at_once = (tables("samples")["top_up.charge_time"] == 0).sum()
    assert 0 < at_once == tables("endings", ending="already met")["samples"].item() < 200
    assert "top_up.charge_time" in " ".join(cautions(tables))
    assert any("its end was already met" in text for text in cautions(tables))


def test_the_curves_of_correlated_cells(tmp_path):
    correlations = [["cathode.porosity", "separator.porosity", -0.9]]
    settings = {
        "rates": [4],
        "samples": 100,
        "validation_samples": 400,
        "correlations": correlations,
    }
    tables = run_in_process(study_of(tmp_path, INPUTS, cell=LCO, **settings))
    simulated, final = tables("samples"), tables("statistics", qoi="capacity").iloc[-1]
    spreads = simulated.groupby("set")["capacity_4C"].std()
    assert final["std"] == pytest.approx(spreads["validation"], rel=0.1)
    assert final["std"] < 0.8 * spreads["training"]
    assert tables("ranking", qoi="voltage")["shapley"].is_monotonic_decreasing
    assert tables("sobol")["assumes_independence"].all()


def test_overfilled_anodes_are_counted_and_not_failed(tmp_path, pouch):
    inputs = "name,distribution,low,high\nanode.loading,uniform,0.7,1"
    settings = {"start": "as_built", "samples": 30, "validation_samples": 10}
    tables = run_in_process(study_of(tmp_path, inputs, **settings))
    row, loadings = tables("as_built").iloc[0], np.linspace(0.7, 1, 301)
    with pytest.warns(UserWarning, match="too small") as caught:
        [pouch.as_built({"anode.loading": loading}) for loading in loadings]
    assert row["share_overfilled"] == pytest.approx(len(caught) / 301, abs=0.005)
    assert row["share_below_1"] == pytest.approx((1 / row["nominal"] - 0.7) / 0.3, abs=0.002)
    assert tables("failures").empty


def test_the_one_fit_holds_as_far_as_a_mean_may_move(tmp_path):
    inputs = "name,distribution,std,may_move\nanode.rate_constant,normal,0.1%,50%"
    tests = {"pulse": {"steps": "Discharge at 1C for 10 s", "state_of_charge": 0.5}}
    settings = {"rates": [], "tests": tests, "samples": 20, "validation_samples": 20}
    study = study_of(tmp_path, inputs, fit={"order": 6}, **settings)
    run_in_process(study)
    moved = study.nominal() * [[0.6], [1], [1.4]]
    true = direct(study, "pulse", moved)["pulse.resistance"]
    fitted = Surrogate.read(study.folder / "surrogate.npz").of_metrics(["pulse.resistance"])
    np.testing.assert_allclose(fitted.predict(moved)[:, 0], true, atol=0.005 * np.ptp(true))


@pytest.mark.parametrize(("error", "is_trusted"), [(0.07, True), (0.14, False)])
def test_a_fit_is_trusted_up_to_an_error_of_a_tenth_of_the_spread(error, is_trusted):
    rng = np.random.default_rng(0)
    basis = Basis.total_order([Distribution("normal", mean=0, std=1)], 1)
    surrogate = surrogate_of(["y"], Expansion(basis, np.array([[0.0], [1.0]])))
    inputs, noise, virtual = rng.standard_normal((3, 1000, 1))
    cells = Simulated(inputs, inputs + error * noise, np.zeros((1000, 1), bool))
    found = validate(surrogate, virtual, cells, 0 * noise, np.array([[-9], [9]]), rng)
    assert not found.disagrees.any()
    assert found.is_trusted.item() == is_trusted
