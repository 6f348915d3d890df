"""The width of a calibration's intervals, against closed forms."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import cellchaos
from cellchaos.calibration import problem, uncertainty
from cellchaos.calibration.levenberg_marquardt import Solution

pytestmark = pytest.mark.filterwarnings("ignore")
DECAY = np.sqrt(3) / 0.3  # of the Matérn 3/2 correlation that docs/calibration.md gives
MODEL_ERROR = 0.01  # V
AMPERES = 10.0
Z95 = 1.96


def linear_solution(design, progress, residuals):
    shares = np.ones(len(progress))
    part = SimpleNamespace(progress=progress, shares=shares, kinds=np.zeros(len(progress)))
    linear = SimpleNamespace(parts=[part], rows=[slice(None)])
    return Solution(linear, SimpleNamespace(residuals=residuals), design, error=0.003)


def test_a_straight_line_with_correlated_errors_gets_the_covariance_of_least_squares():
    progress = np.linspace(0, 1, 50)
    distance = DECAY * np.abs(progress - progress[:, None])
    of_errors = MODEL_ERROR**2 * (1 + distance) * np.exp(-distance)
    design = 100 * np.column_stack([np.ones_like(progress), progress])  # so the priors are flat
    estimator = np.linalg.pinv(design)
    leftover = np.eye(len(progress)) - design @ estimator
    # Residuals with the sum of squares that such errors leave on average.
    residuals = leftover @ np.cos(7 * progress)
    residuals *= np.sqrt(np.trace(leftover @ of_errors) / (residuals @ residuals))

    found = uncertainty.covariance(linear_solution(design, progress, residuals))
    np.testing.assert_allclose(found, estimator @ of_errors @ estimator.T, rtol=1e-5)
    loadings = uncertainty.latent_loadings(found)
    np.testing.assert_allclose(loadings @ loadings.T, found)


def test_what_the_curves_do_not_show_keeps_its_prior():
    progress = np.linspace(0, 1, 50)
    design = np.column_stack([np.ones_like(progress), np.zeros_like(progress)])
    solution = linear_solution(design, progress, MODEL_ERROR * np.cos(2 * np.pi * progress))
    assert uncertainty.covariance(solution)[1, 1] == pytest.approx(1)


def wavy_discharge(cell, rows):
    """At one current a contact resistance is an offset, so its fit is the mean of the errors."""
    run = cellchaos.simulate(cell, f"Discharge at {AMPERES} A for 1500 s", "4.1 V").to_frame(rows)
    wave = np.sqrt(2) * MODEL_ERROR * np.sin(6 * np.pi * run["time"] / 1500)
    at_rest = pd.DataFrame({"time": [0.0], "current": 0.0, "voltage": 4.1})
    return pd.concat([at_rest, run.assign(voltage=run["voltage"] + wave)[list(at_rest)]])


@pytest.mark.parametrize(("curves", "rows"), [(1, 100), (1, 2000), (4, 100)])
def test_further_curves_narrow_an_interval_and_further_rows_do_not(
    pouch, monkeypatch, curves, rows
):
    monkeypatch.setattr(problem, "_REST_VOLTAGE", 1e-6)  # the closed form has one unknown
    table = wavy_discharge(pouch.with_values({"contact_resistance": 0.004}), rows)
    fit = cellchaos.calibrate(pouch, [table] * curves, vary=["contact_resistance"])

    # The correlation's mean over the unit square: the share of the variance that is in the mean.
    in_mean = 4 / DECAY - 6 / DECAY**2 + 2 * np.exp(-DECAY) * (1 / DECAY + 3 / DECAY**2)
    absorbed = in_mean / curves
    variance = MODEL_ERROR**2 / (1 - absorbed)
    expected = np.sqrt(variance * absorbed) / AMPERES

    row = fit.parameters.iloc[0]
    ((_, saved),) = fit.cell.calibration.doubt
    assert (row["high"] - row["low"]) / (2 * Z95) == pytest.approx(expected, rel=0.04)
    assert np.linalg.norm(saved) == pytest.approx(expected, rel=0.04)
