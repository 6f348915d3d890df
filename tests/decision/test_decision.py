"""The decision tables against new simulations, which the surrogate has never seen."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import qmc
from support import paper_study

from cellchaos.decision import capacity as decision
from cellchaos.reproduction.samples import solve_all
from cellchaos.study import statistics
from cellchaos.study.fitting import fit_rate
from cellchaos.study.gathering import Gathered, measure_set
from cellchaos.study.quantities import coordinates
from cellchaos.study.simulation import simulate
from cellchaos.uq.distributions import Distribution

RATE, MINIMUM = 4.0, 0.9
HALVED = {
    "cathode.porosity": Distribution("uniform", 0.3725, 0.3975),
    "cathode.particle_radius": Distribution(
        "truncated_normal", 1.4156e-6, 2.5844e-6, 2e-6, 0.1948e-6
    ),
}


def fitted(study):
    points = coordinates(3.5, 2.8, study.config.points)
    counts = {"training": study.config.samples, "validation": study.config.validation_samples}
    inputs = [study.nominal(), *(study.draw(name, range(n)) for name, n in counts.items())]
    sets = [measure_set(x, simulate(study, RATE, x), points[0]) for x in inputs]
    gathered, order = {RATE: Gathered(points, *sets)}, study.config.fit.order
    fits = {RATE: fit_rate(study.basis(order), gathered[RATE], study.config.fit)}
    return statistics.assemble(study, order, gathered, fits), gathered, fits


def new_capacities(study):
    cells = study.from_shares(qmc.Sobol(len(study.inputs), rng=9).random(1024))
    return solve_all(study, RATE, cells, np.array([2.8, 2.8]))[:, 0, -1]


@pytest.fixture(scope="module")
def case():
    study = paper_study(
        rates=[RATE],
        samples=300,
        validation_samples=400,
        points=3,
        minimum_capacity={RATE: MINIMUM},
    )
    surrogate, gathered, _ = fitted(study)
    return study, surrogate, statistics.samples_table(study, gathered)


def test_quantiles_pass_rate_and_halved_tolerances_match_new_simulations(case):
    study, surrogate, samples = case
    population, true = decision.virtual_population(study, surrogate), new_capacities(study)
    row = decision.capacity_table(study, population, samples).iloc[0]
    quantiles = row[["q05", "q50", "q95"]].to_numpy(float)
    np.testing.assert_allclose(quantiles, np.quantile(true, [0.05, 0.5, 0.95]), rtol=0.01)
    assert row["pass_rate_low"] < np.mean(true >= MINIMUM) < row["pass_rate_high"]
    assert row["pass_rate_high"] - row["pass_rate_low"] < 0.08

    table = decision.tolerances_table(study, population).set_index("input")
    assert table.index[0] == "cathode.porosity"
    for name, law in HALVED.items():
        tightened = new_capacities(replace(study, inputs=study.inputs | {name: law}))
        assert table["std_reduction"][name] == pytest.approx(
            1 - tightened.std() / true.std(), abs=0.01
        )
        assert table["pass_rate_halved"][name] == pytest.approx(
            np.mean(tightened >= MINIMUM), abs=0.015
        )


def test_ranking_weights_each_point_by_its_variance(case):
    _, surrogate, _ = case
    ranking = decision.ranking_table(surrogate).query("qoi == 'voltage'").set_index("input")
    sobol = statistics.sobol_table(surrogate).query("qoi == 'voltage'")
    weights = surrogate.expansion(RATE, "voltage").variance[:2]
    totals = sobol.pivot(index="input", columns="point", values="total")
    np.testing.assert_allclose(ranking["total"][totals.index], totals @ weights / weights.sum())
    assert ranking["total"].is_monotonic_decreasing
    assert ranking["may_be_fixed"]["anode.conductivity"]
    assert not ranking["may_be_fixed"]["separator.porosity"]


def test_forty_inputs_work_at_order_2(tmp_path, lco):
    numbers = [
        name for name, value in lco.parameters().items() if value and isinstance(value, float)
    ]
    rows = "".join(f"{name},uniform,1%\n" for name in numbers)
    (tmp_path / "inputs.csv").write_text("name,distribution,tolerance\n" + rows)
    study = paper_study(
        inputs=tmp_path / "inputs.csv",
        samples=200,
        validation_samples=50,
        points=2,
        fit={"order": 2},
    )
    assert len(study.inputs) == 40
    assert {"temperature", "current_density", "electrolyte.conductivity_factor"} < set(study.inputs)
    assert fitted(study)[2][RATE].error_over_std[1] < 0.05
