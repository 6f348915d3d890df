"""Each source of uncertainty by itself, against the closed form of its interval."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from linear_line import (
    INPUTS,
    METRICS,
    NOMINAL,
    SLOPES,
    TESTS,
    HiddenLine,
    estimator_of,
    learn,
    linear_surrogate,
)
from scipy import stats
from support import POUCH, run_in_process, study_of

from cellchaos.errors import collected_warnings
from cellchaos.line import model_uncertainty, sensitivities
from cellchaos.line.lines import Plan
from cellchaos.line.prior_lines import prior_lines
from cellchaos.report.sentences.cautions import cautions
from cellchaos.uq.confidence_level import INTERVAL

Z = stats.norm.ppf(0.975)
PULSE = {"pulse": {"steps": "Discharge at 1C for 10 s", "state_of_charge": 0.5}}
CONTACT_STD = 2e-4  # Ω


def even_normals(count):
    return stats.norm.ppf((np.arange(count) + 0.5) / count)


def width(draws):
    return np.ptp(np.quantile(draws, INTERVAL))


def draws_of(posterior, name):
    (source,) = (source for source in posterior.sources if source.name == name)
    return source.draws[:, 0]


def test_a_guess_may_be_off_by_a_factor_of_three(tmp_path):
    inputs = INPUTS.replace("std\n", "std,guessed\n").replace("1%\n", "1%,yes\n")
    study = study_of(tmp_path, inputs, rates=[], tests=TESTS)
    surrogate = linear_surrogate(study)
    surrogate.expansion.coefficients[1:, 0] *= np.abs(SLOPES[0]) == 0.1
    limits = np.array([[NOMINAL[0] - 0.1, -np.inf], [np.inf, np.inf]])
    today = estimator_of(surrogate, limits, prior_lines(study, 2).lines).estimate(Plan.nothing(4))
    assert today.predicted == pytest.approx(stats.norm.cdf(1), abs=0.003)
    assert stats.norm.ppf(today.intervals[:, 0]) == pytest.approx([1 / 3, 3], rel=0.07)


def test_measurements_of_an_input_leave_its_mean_and_its_spread_open(tmp_path):
    count = 40
    values = 20 + 0.2 * even_normals(count)
    pd.DataFrame({"t": values}).to_csv(tmp_path / "measured.csv", index=False)
    inputs = "name,distribution,file,column,unit\nseparator.thickness,measured,measured.csv,t,µm"
    lines = prior_lines(study_of(tmp_path, inputs), 0).lines
    std = 1e-6 * values.std(ddof=1)
    of_mean = 2 * stats.t.ppf(0.975, count - 1) * std / np.sqrt(count)
    of_std = np.ptp(std * np.sqrt((count - 1) / stats.chi2.ppf(INTERVAL, count - 1)))
    assert [width(lines.means), width(lines.stds)] == pytest.approx([of_mean, of_std], rel=0.12)


def test_measured_pairs_leave_a_correlation_open_by_fishers_formula(tmp_path):
    count = 60
    first, second = np.random.default_rng(0).standard_normal((2, count))
    table = pd.DataFrame({"t": 20 + 0.2 * first, "p": 0.4 + 0.003 * (first + second)})
    table.to_csv(tmp_path / "measured.csv", index=False)
    inputs = "name,distribution,file,column,unit\nseparator.thickness,measured,measured.csv,t,µm\n"
    inputs += "separator.porosity,measured,measured.csv,p,"
    study = study_of(
        tmp_path, inputs, correlations=[["separator.thickness", "separator.porosity", "measured"]]
    )
    correlations = prior_lines(study, 0).lines.correlation[:, 0, 1]
    assert width(np.arctanh(correlations)) == pytest.approx(2 * Z / np.sqrt(count - 3), rel=0.15)


def test_tested_cells_leave_the_mean_and_the_spread_of_a_metric_open(tmp_path):
    hidden = HiddenLine(3)
    table = hidden.table(200)
    _, posterior, _ = learn(tmp_path, hidden, table)
    of_mean = 2 * Z * table["R"].std() / np.sqrt(200)
    of_log_variance = np.ptp(np.log(stats.chi2.ppf(INTERVAL, 199)))
    found = [width(draws_of(posterior, f"the {x} of {METRICS[1]}")) for x in ("mean", "spread")]
    assert found == pytest.approx([of_mean, of_log_variance], rel=0.15)


def test_lots_know_the_mean_only_as_well_as_so_many_cells_would(tmp_path):
    lots = 30
    hidden = HiddenLine(4, between=np.array([0, 3e-4]))
    table = hidden.table(600, lots)
    _, posterior, _ = learn(tmp_path, hidden, table, lot="Lot")
    of_lots = table.groupby("Lot")["R"].mean().std()
    of_mean = 2 * stats.t.ppf(0.975, lots - 1) * of_lots / np.sqrt(lots)
    of_std = np.ptp(of_lots * np.sqrt((lots - 1) / stats.chi2.ppf(INTERVAL, lots - 1)))
    (between,) = (x.draws[:, 1] for x in posterior.sources if x.name == "how far the lots differ")
    found = [width(draws_of(posterior, f"the mean of {METRICS[1]}")), width(between)]
    assert found == pytest.approx([of_mean, of_std], rel=0.12)


def test_a_count_of_defects_leaves_their_share_open(tmp_path):
    hidden = HiddenLine(5)
    hidden.limits = hidden.means + np.array([[-2, -np.inf], [2, 0.002]])  # far from sound cells
    table = hidden.table(200)
    table.loc[:9, "R"] += 0.004
    table.loc[10:13, "R"] -= 0.004  # which the spec lets pass
    today = learn(tmp_path, hidden, table)[2].estimate(Plan.nothing(4))
    assert today.predicted == pytest.approx(1 - 10 / 200, abs=1e-5)
    exact = stats.binomtest(190, 200).proportion_ci(method="wilson")
    assert np.ptp(today.intervals[:, 0]) == pytest.approx(exact.high - exact.low, rel=0.08)


def calibrated_study(folder, uncertainty=f"contact_resistance: [{CONTACT_STD}]", **settings):
    text = (
        POUCH.read_text("utf-8") + f"calibration: {{summary: Made up., doubt: {{{uncertainty}}}}}\n"
    )
    (folder / "cell.yaml").write_text(text, "utf-8")
    inputs = "name,distribution,std\nanode.rate_constant,normal,5%"
    settings |= {"samples": 20, "validation_samples": 20, "rates": [], "tests": PULSE}
    return study_of(folder, inputs, cell=folder / "cell.yaml", **settings)


def test_a_calibration_and_its_one_cell_leave_the_mean_open(tmp_path):
    row = run_in_process(calibrated_study(tmp_path)).metrics["pulse.resistance"]
    assert 0.3 < row.std / CONTACT_STD < 3  # so that both parts count
    expected = 2 * Z * np.hypot(CONTACT_STD, row.std)
    assert row.mean_high - row.mean_low == pytest.approx(expected, rel=0.08)


def test_a_measured_mean_owes_nothing_to_the_calibration_and_takes_its_neighbour_along(tmp_path):
    values = 0.0085 + 1e-4 * even_normals(100)
    pd.DataFrame({"R": values}).to_csv(tmp_path / "tested.csv", index=False)
    tested = {"file": tmp_path / "tested.csv", "columns": {"pulse.resistance": "R"}}
    metrics = run_in_process(calibrated_study(tmp_path, end_of_line=tested)).metrics
    resistance, voltage = metrics["pulse.resistance"], metrics["pulse.end_voltage"]
    assert resistance.mean_high - resistance.mean_low == pytest.approx(2 * Z * 1e-5, rel=0.08)
    by_ohms_law = -10 * (resistance.mean - resistance.nominal)  # at 10 A
    assert abs(by_ohms_law) > 0.003
    assert voltage.mean - voltage.nominal == pytest.approx(by_ohms_law, rel=0.05)
    assert voltage.std == pytest.approx(10 * resistance.std, rel=0.1)


def test_an_offset_with_two_equal_causes_moves_a_neighbour_by_half(tmp_path, monkeypatch):
    """The resistance has both causes, and the capacity only the first."""
    hidden = HiddenLine(6)
    study, posterior, _ = learn(tmp_path, hidden, hidden.table(400))
    jacobian = np.array([[0.1, 0], [0.01, 0.01]])
    monkeypatch.setattr(model_uncertainty, "discrepancy_jacobians", lambda *_: [jacobian])
    given = prior_lines(study, 2).best_estimate
    line = replace(given, offsets=np.array([[0, 0.002]]))
    possible = prior_lines(study, 2)._replace(best_estimate=line, lines=line)
    found, _ = model_uncertainty.with_model_uncertainty(
        study, posterior.surrogate, possible, METRICS[1:]
    )
    assert found.best_estimate.offsets[0] == pytest.approx([0.01, 0.002], rel=0.01)
    # The likeliest prior has the offset as its standard deviation, and leaves each cause half.
    assert width(found.lines.offsets[:, 0]) == pytest.approx(2 * Z * 0.01, rel=0.05)
    assert np.ptp(found.lines.offsets[:, 1]) == 0


@pytest.mark.parametrize("fails", [lambda x: x > 0, lambda x: abs(x) > 1e-5, lambda x: x != 0])
def test_a_variation_that_fails_is_said_and_narrows_no_interval(tmp_path, monkeypatch, fails):
    uncertainty = f"contact_resistance: [{CONTACT_STD}, 0], anode.rate_constant: [0, 0.3]"
    study = calibrated_study(tmp_path, uncertainty)
    whole = np.linalg.norm(sensitivities.calibration_jacobian(study, ["pulse.resistance"]))
    usual = sensitivities.metrics_of_cell

    def failing(study, metrics, cell):
        has_failed = fails(cell.contact_resistance - study.cell.contact_resistance)
        return usual(study, metrics, cell) * (np.nan if has_failed else 1)

    monkeypatch.setattr(sensitivities, "metrics_of_cell", failing)
    with collected_warnings():
        found = np.linalg.norm(sensitivities.calibration_jacobian(study, ["pulse.resistance"]))
    assert found >= 0.999 * whole
    assert "The solver failed on 1 of 2 variations" in " ".join(cautions(run_in_process(study)))


def test_defects_are_a_share_of_the_cells_that_have_that_value(tmp_path):
    hidden = HiddenLine(5)
    hidden.limits = hidden.means + np.array([[-2, -np.inf], [2, 0.002]])
    table = hidden.table(400)
    table.loc[:4, "R"] += 0.004
    table.loc[100:, "R"] = np.nan
    today = learn(tmp_path, hidden, table)[2].estimate(Plan.nothing(4))
    assert today.predicted == pytest.approx(1 - 5 / 100, abs=1e-5)
