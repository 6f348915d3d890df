"""Which stages a change makes stale, by their settings alone."""

import pytest
from support import study_of

from cellchaos.fingerprint import digest
from cellchaos.study.stages import stage_settings

INPUTS = "name,distribution,std,guessed,may_move,cost_to_halve\ncathode.loading,normal,1%,no,1%,5"
SPECS = {"1C.capacity": {"min": 9.9}, "1C.energy": {"min": 36}}


def stale_after(folder, inputs=INPUTS, specs=SPECS):
    before = stage_settings(study_of(folder, INPUTS, specs=SPECS))
    after = stage_settings(study_of(folder, inputs, specs=specs))
    return {
        name.partition(".")[0] for name in before if digest(before[name]) != digest(after[name])
    }


@pytest.mark.parametrize("change", [(",no,", ",yes,"), (",1%,5", ",2%,5")])
def test_what_widens_the_samples_needs_a_new_fit_and_no_simulate_job(tmp_path, change):
    stale = stale_after(tmp_path, INPUTS.replace(*change))
    assert {"fit", "infer", "plan"} <= stale
    assert "gather" not in stale


def test_a_cost_a_limit_or_the_order_of_the_specs_needs_only_a_new_plan(tmp_path):
    for stale in (
        stale_after(tmp_path, INPUTS.replace(",5", ",6")),
        stale_after(tmp_path, specs=SPECS | {"1C.energy": {"min": 35}}),
        stale_after(tmp_path, specs=dict(reversed(SPECS.items()))),
    ):
        assert stale == {"plan", "figures", "report"}
