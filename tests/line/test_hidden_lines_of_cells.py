"""Hidden lines of simulated cells, through the whole study. The truth is simulated too."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr
from support import run_in_process, study_of

from cellchaos.study.direct import simulate_metrics
from cellchaos.uq.sampling import sobol_normals

pytestmark = [pytest.mark.trials, pytest.mark.filterwarnings("ignore")]
GUESSES = {
    "anode.loading": 1,
    "anode.particle_radius": 2,
    "cathode.loading": 1,
    "cathode.particle_radius": 2,
}
INPUTS = "name,distribution,std\n" + "".join(f"{k},normal,{x}%\n" for k, x in GUESSES.items())
METRICS = ["rated.capacity", "pulse.resistance"]
SETTINGS = {
    "rates": [],
    "tests": {
        "rated": {"steps": "Discharge at 1C until 2.8 V"},
        "pulse": {"steps": "Discharge at 2C for 10 s", "state_of_charge": 0.5},
    },
    "start": "as_built",
    "samples": 40,
    "validation_samples": 40,
    "fit": {"order": 2},
}
TESTED_CELLS = 400
TRUE_CELLS = 4096


class HiddenLine:
    def __init__(self, study, seed):
        self.study = study
        self.rng = np.random.default_rng(seed)
        self.means, guesses = np.transpose(
            [distribution.moments() for distribution in study.inputs.values()]
        )
        self.stds = guesses * np.exp(self.rng.normal(0, 0.45, len(guesses)))
        self.normals = sobol_normals(self.rng, TRUE_CELLS, len(guesses))
        self.today = self.metrics(self.normals)
        self.offsets = self.today.mean(axis=0) * self.rng.normal(0, [0.02, 0.1])
        self.unexplained = self.today.std(axis=0) * self.rng.uniform(0.1, 0.7, 2)
        spread = np.hypot(self.today.std(axis=0), self.unexplained)
        middle = self.today.mean(axis=0) + self.offsets
        self.low, self.high = middle + spread * np.array([[-1.7, -np.inf], [2.0, 2.2]])

    def metrics(self, normals, factors=1.0):
        cells = self.means + factors * self.stds * normals
        return simulate_metrics(self.study, METRICS, cells).values

    def table(self):
        values = self.metrics(self.rng.standard_normal((TESTED_CELLS, len(self.means))))
        values += self.rng.normal(self.offsets, self.unexplained, values.shape)
        return pd.DataFrame(values, columns=["C", "R"])

    def true_yield(self, values):
        low, high = ((x - values - self.offsets) / self.unexplained for x in (self.low, self.high))
        return np.prod(ndtr(high) - ndtr(low), axis=1).mean()


def trial(folder, seed):
    """Whether each interval holds the truth, and the width of today's."""
    hidden = HiddenLine(study_of(folder, INPUTS, **SETTINGS), seed)
    hidden.table().to_csv(folder / "tested.csv", index=False)
    low, high = hidden.low.tolist(), hidden.high.tolist()
    columns = {"rated.capacity": {"column": "C"}, "pulse.resistance": {"column": "R"}}
    asked = {
        "specs": {METRICS[0]: {"min": low[0], "max": high[0]}, METRICS[1]: {"max": high[1]}},
        "target_yield": 0.98,
        "end_of_line": {"file": folder / "tested.csv", "columns": columns},
    }
    tables = run_in_process(study_of(folder, INPUTS, **SETTINGS, **asked))
    names = list(hidden.study.inputs)
    spreads = tables("spreads").set_index("input").loc[names]
    factors = tables("plan").set_index("input")["factor"][names].to_numpy()
    planned = hidden.metrics(hidden.normals, factors)
    yields = tables("yield").set_index("case").loc[["today", "planned"]]
    truths = np.r_[hidden.stds, hidden.true_yield(hidden.today), hidden.true_yield(planned)]
    lows, highs = (np.r_[spreads[end], yields[end]] for end in ("low", "high"))
    return (lows <= truths) & (truths <= highs), yields["high"]["today"] - yields["low"]["today"]


def test_the_intervals_hold_the_truth_on_a_hundred_hidden_lines_of_cells(tmp_path):
    held, widths = zip(*(trial(tmp_path, seed) for seed in range(100)), strict=True)
    print("spreads, today, planned:", np.sum(held, axis=0), "widest:", max(widths))
    assert (np.sum(held, axis=0) >= 90).all()
    assert max(widths) < 0.1
