"""Finished studies side by side: how their settings and their results differ."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from cellchaos.config.specs import readable_unit
from cellchaos.errors import ResultError
from cellchaos.report.sentences.wording import NOTHING, amount, in_unit, money, passing, with_unit
from cellchaos.sheets.labels import input_label
from cellchaos.sheets.units import Unit, find_unit
from cellchaos.study.storage import damaged, read_table

_NO_SETTING = ("code", "upstream", "warnings", "name", "notes", "tests", "shown")
_Z95 = 1.96


class Entry(NamedTuple):
    text: str
    interval: str = ""
    verdict: str = ""  # on its difference from the first study


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


Rows = list[tuple[str, list[Entry]]]


class Stored:
    """A folder of results, of any release. What it lacks is empty."""

    def __init__(self, folder: Path) -> None:
        if not (folder / "surrogate.npz").is_file():
            raise ResultError(
                f"{folder} holds no finished study. Give results/<name>, after running snakemake."
            )
        self.folder = folder

    def rows(self, table: str, key: str) -> dict[Any, dict[str, Any]]:
        file = self.folder / "tables" / f"{table}.csv"
        rows = read_table(file).to_dict("records") if file.is_file() else []
        return {row[key]: row for row in rows}

    @cached_property
    def stamp(self) -> dict[str, Any]:
        """The settings with which its report was written."""
        for file in self.folder.glob("settings/report-*.json"):
            try:
                return dict(json.loads(file.read_text("utf-8")))
            except (OSError, ValueError) as error:
                raise damaged(file, error) from None
        return {}

    @property
    def shown(self) -> dict[str, Any]:
        return self.stamp.get("shown", {})


def settings_rows(studies: Sequence[Stored]) -> Rows:
    are_recent = all(study.shown for study in studies)
    settings = [_settings(study, are_recent) for study in studies]
    rows = []
    for key in dict.fromkeys(key for each in settings for key in each):
        texts = [each.get(key, NOTHING) for each in settings]
        if len(set(texts)) > 1:
            rows.append((key, list(map(Entry, texts))))
    return rows


def _settings(study: Stored, is_recent: bool) -> dict[str, str]:
    found = {key: value for key, value in study.stamp.items() if key not in _NO_SETTING}
    if is_recent:
        return dict(_flat(found | study.shown["settings"]))
    inputs = {
        name: f"{row['distribution']}, {row['low']:.5g} to {row['high']:.5g}, std {row['std']:.4g}"
        for name, row in study.rows("inputs", "input").items()
    }
    return dict(_flat(found | {"tests": study.stamp.get("tests"), "input": inputs}))


def _flat(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{key}: ")
        elif value not in (None, [], ""):
            yield (
                prefix + key,
                "; ".join(map(str, value)) if isinstance(value, list) else str(value),
            )


def _verdict(first: Estimate | None, other: Estimate) -> str:
    """Taking the two as independent. Doubts that they share make that the cautious view."""
    if first is None or first is other:
        return ""
    lower, upper = sorted((first, other))
    if math.isclose(lower.value, upper.value, rel_tol=1e-9):
        return "the same"
    reach = math.hypot(lower.high - lower.value, upper.value - upper.low)
    if upper.value - lower.value <= reach:
        return "within the interval"
    return f"{'higher' if upper is other else 'lower'}, beyond the interval"


def _entries(estimates: Sequence[Estimate | None], write: Any) -> list[Entry]:
    return [
        Entry(write(x.value), f"{write(x.low)} to {write(x.high)}", _verdict(estimates[0], x))
        if x
        else Entry(NOTHING)
        for x in estimates
    ]


def _shares(rows: Sequence[dict[str, Any] | None], *columns: str) -> list[Estimate | None]:
    return [
        Estimate(*(row[column] for column in columns))
        if row and not pd.isna(row[columns[0]])
        else None
        for row in rows
    ]


def yield_rows(studies: Sequence[Stored]) -> Rows:
    rows = []
    for case, title in (("today", "Yield today"), ("planned", "Yield under the plan")):
        found = [study.rows("yield", "case").get(case) for study in studies]
        if any(found):
            rows.append((title, _entries(_shares(found, "predicted", "low", "high"), passing)))
    metrics = [study.rows("metrics", "metric") for study in studies]
    for metric in dict.fromkeys(name for each in metrics for name in each):
        found = [each.get(metric) for each in metrics]
        shares = _shares(found, "pass_rate", "pass_rate_low", "pass_rate_high")
        if any(shares):
            rows.append((f"Pass {metric}", _entries(shares, passing)))
    return rows


def metric_rows(studies: Sequence[Stored]) -> Rows:
    metrics = [_metrics(study) for study in studies]
    rows = []
    for metric in dict.fromkeys(name for each in metrics for name in each):
        found = [each.get(metric) for each in metrics]
        first = next(filter(None, found))
        found = [row if row and str(row["unit"]) == str(first["unit"]) else None for row in found]
        std = max(row["std"] for row in found if row)
        has_spec = any(row and not pd.isna(row.get("pass_rate")) for row in found)
        if not has_spec and (not std or metric.endswith("_voltage")):
            continue
        unit = _unit(studies, metric, first)
        means = [_mean(row) if row else None for row in found]
        stds = [Entry(in_unit(unit, [], row["std"])[0] if row else NOTHING) for row in found]
        name = f"{metric}, {unit.name}" if unit.name else metric
        rows.append(
            (f"{name}: mean", _entries(means, lambda x, u=unit, s=std: in_unit(u, [x], s)[0]))
        )
        rows.append((f"{name}: standard deviation", stds))
    return rows


def _metrics(study: Stored) -> dict[str, dict[str, Any]]:
    """The first release knew only the capacities by rate, in mAh/cm²."""
    by_rate = {
        f"{rate:g}C.capacity": {"mean": 10 * row["mean"], "std": 10 * row["std"], "unit": "Ah/m²"}
        for rate, row in study.rows("capacity", "rate").items()
    }
    return study.rows("metrics", "metric") or by_rate


def _unit(studies: Sequence[Stored], metric: str, row: dict[str, Any]) -> Unit:
    for study in studies:
        with suppress(KeyError, ValueError):
            return find_unit(study.shown["units"][metric], row["unit"])
    return readable_unit(metric, has_area="m²" not in str(row["unit"]))


def _mean(row: dict[str, Any]) -> Estimate:
    """Within what is unknown of the line, and within the fit's own error."""
    mean = row["mean"]
    of_fit = row.get("error_over_std", math.nan) * row["std"]
    of_fit = 0.0 if math.isnan(of_fit) else _Z95 * of_fit
    below = math.hypot(mean - row.get("mean_low", mean), of_fit)
    above = math.hypot(row.get("mean_high", mean) - mean, of_fit)
    return Estimate(mean, mean - below, mean + above)


def plan_rows(studies: Sequence[Stored]) -> Rows:
    plans = [study.rows("plan", "input") for study in studies]
    if not any(plans):
        return []
    costs = [
        money(sum(row["cost"] for row in plan.values()), study.shown.get("currency", ""))
        if plan
        else NOTHING
        for study, plan in zip(studies, plans, strict=True)
    ]
    rows = [("Cost", list(map(Entry, costs)))]
    for name in dict.fromkeys(name for plan in plans for name in plan):
        steps = [_step(plan.get(name)) for plan in plans]
        if any(steps):
            rows.append((input_label(name), [Entry(step or NOTHING) for step in steps]))
    return rows


def _step(row: dict[str, Any] | None) -> str:
    parts = []
    if row and row["factor"] != 1:
        change = f"±{amount(row['tolerance'])} → ±{amount(row['new_tolerance'])}"
        parts.append(with_unit(change, "" if pd.isna(row["unit"]) else row["unit"]))
    if row and row.get("shift"):
        parts.append(f"mean {row['shift']:+z.1%}")
    return ", ".join(parts)
