"""What each stage of the workflow depends on, besides the files of the stage before it.

Simulations are kept in a folder named after their settings. Every later stage has a small file
named after its settings as an input. Either way a change shows in a file name, so that no stale
result passes for a fresh one, even without Snakemake's own records.
"""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from cellchaos.config.definition import Study
from cellchaos.config.describing import for_comparisons
from cellchaos.fingerprint import DIGEST_LENGTH, digest, files_digest, source_digest
from cellchaos.study.storage import write_whole

STATISTICS_TABLES = (
    *("statistics", "sobol", "samples", "inputs", "failures", "fits", "cross_validation"),
    *("refinement", "metric_fits", "endings", "traces"),
)
INFERENCE_TABLES = (
    *("checks", "spreads", "mean_doubts", "tested_histogram", "as_built", "metric_density"),
    *("capacity_density", "cell_validation", "extrapolations", "lots"),
)
RANKING_TABLES = ("ranking", "metric_ranking", "spec_limits")
PLAN_TABLES = (
    *("yield", "plan", "plan_curve", "plan_metrics", "moves", "doubts", "pass_rates", "metrics"),
    *("metric_tolerances", "capacity", "tolerances", "end_of_line", "tested_yield"),
    *("business_case", "case_plans", "margins", "next_tests", "signal_costs"),
)
REPRODUCTION_TABLES = ("claims", "saltelli", "collocation", "convergence", "solver_convergence")
POSTERIOR_FILE = "posterior.npz"
SLIDERS_FILE = "sliders.npz"
# The stages whose results each group of figures shows.
FIGURE_SOURCES = {
    "decision": ("statistics", "infer", "rank", "plan"),
    "handout": ("infer", "plan"),
    "plan": ("plan",),
    "tests": ("statistics", "infer", "rank"),
    "end_of_line": ("infer", "rank"),
    "lots": ("infer",),
    "spread": ("statistics",),
    "sensitivity": ("statistics",),
    "accuracy": ("statistics",),
    "reproduction": ("reproduce",),
}

Settings = dict[str, Any]


def simulation_settings(study: Study) -> Settings:
    """What all of a study's simulations have in common."""
    return _stage(
        study,
        "seed solver start formation_loss",
        "study/simulation.py",
        cell=study.cell.model_dump(mode="json"),
        inputs={name: repr(asdict(distribution)) for name, distribution in study.inputs.items()},
        # These stand for the libraries that sample, most changes to which leave the draws alone.
        first_draws=[f"{value:.9g}" for value in study.draw("training", range(2)).ravel()],
    )


def simulation_folders(study: Study) -> dict[str, dict[str, Path]]:
    """By test and sample set. Correlations change the validation samples alone."""
    root = Path("simulations", digest(simulation_settings(study)))
    validation = f"validation-{digest(_pairs(study))}" if study.correlations else "validation"
    sets = {"nominal": "nominal", "training": "training", "validation": validation}
    own = {
        name: f"{name}-{digest(t.model_dump(mode='json'))}"
        for name, t in study.config.tests.items()
    }
    return {
        test: {name: root / own.get(test, test) / folder for name, folder in sets.items()}
        for test in study.tests
    }


def stage_settings(study: Study) -> dict[str, Settings]:
    """By stage. Those that run once per test are named as in `fit.4C`."""
    stages: dict[str, Settings] = {}

    def add(name: str, keys: str, script: str, after: list[str], **more: Any) -> None:
        upstream = digest([stages[earlier] for earlier in after])
        stages[name] = _stage(study, keys, f"scripts/{script}.py", upstream=upstream, **more)

    fit = study.config.fit.model_dump() | {"order": None}  # which is in the name of the fit's file
    for test, folders in simulation_folders(study).items():
        simulations = [folder.as_posix() for folder in folders.values()]
        add(f"gather.{test}", "validation_samples points", "gather", [], simulations=simulations)
        add(f"fit.{test}", "", "fit", [f"gather.{test}"], fit=fit, reach=_reach(study))
    add("screen", "allowed_failures", "screen", [f"gather.{test}" for test in study.tests])
    texts = [[step.text for step in test.all_steps] for test in study.tests.values()]
    add(
        "statistics",
        "samples fit refine",
        "statistics_tables",
        list(stages),
        steps=texts,
        np_ratio=study.needs_np_ratio,
    )
    add("reproduce", "reproduce", "reproduce", ["statistics"])
    add("infer", "end_of_line", "infer", ["statistics"], **_of_line(study))
    add("rank", "", "rank", ["infer"])
    # In their order, which the stored results keep.
    limits = [[metric, *map(repr, spec.limits)] for metric, spec in study.specs.items()]
    add(
        "plan",
        "target_yield confidence economics",
        "plan",
        ["infer"],
        limits=limits,
        **_of_costs(study),
    )
    specs = {metric: repr([spec.limits, spec.unit]) for metric, spec in study.specs.items()}
    units = [[row.unit, row.tolerance_unit] for row in study.rows.values()]
    for group, sources in FIGURE_SOURCES.items():
        shown: Settings = {"specs": specs} if "infer" in sources else {}
        if "plan" in sources:
            shown |= {"units": units, "currency": study.currency}
        add(f"figures.{group}", "figures", "figures", list(sources), **shown)
    add(
        "report",
        " ".join(key for key, _ in study.config if key != "samples_per_job"),
        "report",
        [f"figures.{group}" for group in FIGURE_SOURCES if group != "reproduction"],
        notes={name: [row.note, row.unit] for name, row in study.rows.items()},
        warnings=study.warnings,
        shown=for_comparisons(study),
    )
    return stages


def _reach(study: Study) -> Settings:
    """What the wide samples and the possible lines before any tested cell depend on."""
    rows = {}
    for name, row in study.rows.items():
        allowed = row.adjustments
        values = [row.sample.values.tolist(), row.sample.counts.tolist()] if row.sample else None
        is_open = row.is_guessed or name in study.tested_inputs
        reach = [allowed.may_lower, allowed.may_raise, allowed.may_widen]
        rows[name] = [is_open, row.is_weight, digest(values), *reach]
    return {"rows": rows, "paired_rows": [[*pair, n] for pair, n in study.paired_rows.items()]}


def _of_line(study: Study) -> Settings:
    tested = study.config.end_of_line
    return {
        "guessed": [name for name, row in study.rows.items() if row.is_guessed],
        "tested": files_digest([tested.file]) if tested else None,
        "validation": digest((study.cell.origin.bpx or {}).get("Validation")),
    }


def _of_costs(study: Study) -> Settings:
    rows = {name: repr([row.adjustments, row.tolerance_unit]) for name, row in study.rows.items()}
    return {
        "rows": rows,
        "says_what_may_move": study.says_what_may_move,
        "economics in the currency": repr(study.economics),
    }


def _stage(study: Study, keys: str, source: str, **more: Any) -> Settings:
    config = study.config.model_dump(mode="json", include=set(keys.split()))
    return config | {"code": source_digest(source)} | more


def _pairs(study: Study) -> list[list[Any]]:
    return [[*pair, value] for pair, value in study.correlations.items()]


def write_stamp(path: str, settings: Settings) -> None:
    """Record a stage's settings, in place of those that it had before."""
    stamp = Path(path)
    for earlier in stamp.parent.glob(f"{stamp.name.rpartition('-')[0]}-{'?' * DIGEST_LENGTH}.json"):
        earlier.unlink()
    write_whole(stamp, json.dumps(settings, indent=2, ensure_ascii=False) + "\n")
