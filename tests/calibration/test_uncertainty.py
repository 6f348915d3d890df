"""The width of a calibration's intervals, against closed forms and known scatter."""

import numpy as np
import pandas as pd
import pytest
from support import measured

import cellchaos
from cellchaos.calibration import problem, residuals

pytestmark = pytest.mark.filterwarnings("ignore")
AMPERES = 10.0
Z95 = 1.96
# As docs/calibration.md gives them, at 1C.
ROUGH_ERROR = 1.3 * 0.005  # V
SCATTER_IN_DROP = 0.001  # V


def discharge(cell, rows, wave=0.0):
    """At one current a contact resistance is an offset, so its fit is the mean of the errors."""
    run = cellchaos.simulate(cell, f"Discharge at {AMPERES} A for 1500 s", "4.1 V").to_frame(rows)
    errors = np.sqrt(2) * wave * np.sin(12 * np.pi * run["time"] / 1500)
    at_rest = pd.DataFrame({"time": [0.0], "current": 0.0, "voltage": 4.1})
    return pd.concat([at_rest, run.assign(voltage=run["voltage"] + errors)[list(at_rest)]])


def contact_stds(pouch, monkeypatch, tables):
    """Of the mean cell, and of a further one. The closed forms need plain white noise."""
    monkeypatch.setattr(problem, "_REST_VOLTAGE", 1e-6)
    monkeypatch.setattr(residuals, "_SMOOTH_ERROR", 0.0)
    monkeypatch.setattr(residuals, "_PINNED_SIZE", 1.0)
    monkeypatch.setattr(residuals, "_OUTLYING", 10.0)
    fit = cellchaos.calibrate(pouch, tables, vary=["contact_resistance"])
    row = fit.parameters.iloc[0]
    ((_, saved),) = fit.cell.calibration.doubt
    return (row["high"] - row["low"]) / (2 * Z95), np.linalg.norm(saved)


@pytest.mark.parametrize("rows", [300, 5000])
def test_a_curve_counts_as_32_measurements_whatever_its_rows(pouch, monkeypatch, rows):
    table = discharge(pouch.with_values({"contact_resistance": 0.004}), rows, wave=0.003)
    of_mean, of_further = contact_stds(pouch, monkeypatch, [table])
    assert of_mean == pytest.approx(ROUGH_ERROR / np.sqrt(32) / AMPERES, rel=0.02)
    assert of_further == pytest.approx(np.hypot(of_mean, SCATTER_IN_DROP / AMPERES), rel=0.01)


def test_an_error_beyond_the_usual_one_widens_the_interval_in_proportion(pouch, monkeypatch):
    wave = 0.02  # V
    table = discharge(pouch.with_values({"contact_resistance": 0.004}), 5000, wave)
    of_mean, _ = contact_stds(pouch, monkeypatch, [table])
    assert of_mean == pytest.approx(wave / np.sqrt(32) / AMPERES, rel=0.12)


def test_curves_that_the_model_follows_exactly_narrow_the_interval_only_so_far(pouch, monkeypatch):
    table = discharge(pouch.with_values({"contact_resistance": 0.004}), 300)
    of_mean, _ = contact_stds(pouch, monkeypatch, [table])
    assert of_mean == pytest.approx(ROUGH_ERROR * np.sqrt(0.6 / 32) / AMPERES, rel=0.02)


def band_for_one_more(pouch, sizes):
    """Its half width, for cells of these sizes."""
    cells = [pouch.model_copy(update={"area": size * pouch.area}) for size in [*sizes, 1.0001]]
    *fitted, other = (measured(cell, ["Discharge at 5 A until 2.8 V"]) for cell in cells)
    row = cellchaos.calibrate(pouch, fitted, other).errors.iloc[-1]
    assert abs(row["capacity_after"]) < 0.003
    return (row["capacity_high"] - row["capacity_low"]) / 2


def test_the_scatter_between_the_fitted_cells_is_part_of_the_band(pouch):
    deviations = np.array([-1.5, -0.9, -0.4, 0, 0.4, 0.9, 1.5])
    deviations /= deviations.std(ddof=1)
    alike, scattered = (band_for_one_more(pouch, 1 + std * deviations) for std in (0.0005, 0.02))
    assert alike < 0.01
    assert scattered == pytest.approx(Z95 * 0.02, rel=0.2)


def test_the_band_grows_beyond_the_fitted_rates_and_temperatures(pouch):
    def curve(rate, kelvin=298.15):
        table = measured(pouch, [f"Discharge at {rate}C until 2.8 V"], temperature=kelvin)
        return table.assign(ambient=kelvin)

    checks = [curve(0.3), curve(3), curve(0.3, 263.15)]
    errors = cellchaos.calibrate(pouch, [curve(0.1), curve(0.5)], checks).errors.query("held_out")
    inside, faster, colder = errors["capacity_high"] - errors["capacity_low"]
    assert min(faster, colder) > 2 * inside
