"""What the nominal cell's own runs say of a study's tests and specs, before any job starts."""

import math
from collections.abc import Iterator

from cellchaos.errors import InputError
from cellchaos.protocol.metrics import unit_of
from cellchaos.request.definition import Study
from cellchaos.request.specs import Spec
from cellchaos.study.simulation import simulate

_FAR = {"V": 0.010, "K": 5.0}  # and a twentieth of the value for all other metrics


def preview(study: Study) -> list[str]:
    """Warnings. Raises an InputError for a spec on a metric that its test does not have."""
    found, metrics = [], {}
    limited = {metric.rpartition(".")[0] for metric in study.specs}
    for test in (name for name in study.tests if name in limited or name in study.config.tests):
        (run,) = simulate(study, test, study.nominal())
        if isinstance(run, str):
            found.append(f"The nominal cell fails in {test}: {run}")
            continue
        metrics[test] = run.metrics
        if test in study.config.tests:
            found += [f"The nominal cell in the test {test}: {remark}" for remark in run.remarks]
            if not metrics[test]:
                found.append(f"The test {test} has no metric: it neither charges nor discharges.")
    for metric, spec in study.specs.items():
        test, _, name = metric.rpartition(".")
        if test in metrics and name not in metrics[test]:
            raise InputError(
                f"{study.source}: {spec.key}: the steps of {test} give no {name}. "
                f"Choose from: {', '.join(metrics[test]) or 'nothing, so change its steps'}."
            )
        if test in metrics:
            found += _doubts(study, metric, spec, metrics[test][name])
    return found


def _doubts(study: Study, metric: str, spec: Spec, nominal: float) -> Iterator[str]:
    si = unit_of(metric, study.cell.area is not None)

    def shown(value: float) -> str:
        own = f"{spec.unit.from_si(value):.4g} {spec.unit.name}"
        return f"{own} ({value:.4g} {si})" if "/" in own and "/" not in si else own

    far = _FAR.get(si, abs(nominal) / 20)
    for word, limit, miss in (
        ("min", spec.low, spec.low - nominal),
        ("max", spec.high, nominal - spec.high),
    ):
        if not math.isfinite(limit):
            continue
        slack = 200 * _FAR[si] if si == "V" else 30 * _FAR.get(si, 0)
        is_idle = -miss > slack if slack else limit != 0 and not nominal / 4 < limit < 4 * nominal
        if miss > far or (miss < 0 and is_idle):
            effect = "so hardly any cell will pass" if miss > 0 else "so it can hardly matter"
            yield (
                f"{spec.key}: the {word} is {shown(limit)} and the nominal cell has "
                f"{shown(nominal)}, {effect}. Check the number and its unit."
            )
