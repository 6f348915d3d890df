"""What each stage of the workflow depends on, besides the files of the stage before it.

Simulations are kept in a folder named after their settings. Every later stage has a small file
named after its settings as an input. Either way a change shows in a file name, so that no stale
result passes for a fresh one, even without Snakemake's own records.
"""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from cellchaos.fingerprint import digest, source_digest
from cellchaos.request.definition import Study
from cellchaos.study.storage import write_whole

STATISTICS_TABLES = (
    *("statistics", "sobol", "samples", "inputs"),
    *("failures", "fits", "cross_validation", "refinement"),
)
DECISION_TABLES = ("ranking", "capacity", "tolerances", "capacity_density")
REPRODUCTION_TABLES = ("claims", "saltelli", "collocation", "convergence", "solver_convergence")


def stage_settings(study: Study) -> dict[str, dict[str, Any]]:
    config = study.config.model_dump(mode="json")

    def stage(keys: str, source: str, **more: Any) -> dict[str, Any]:
        return {key: config[key] for key in keys.split()} | {"code": source_digest(source)} | more

    stages = {
        "simulate": stage(
            "seed solver",
            "study/simulation.py",
            cell=study.cell.model_dump(mode="json"),
            inputs={name: repr(asdict(law)) for name, law in study.inputs.items()},
            # These stand for the sampling code, most changes to which leave the draws as they are.
            first_draws=[f"{value:.9g}" for value in study.draw("training", range(2)).ravel()],
        )
    }
    stages["gather"] = stage(
        "validation_samples points",
        "scripts/gather.py",
        upstream=digest(stages["simulate"]),
    )
    stages["screen"] = stage("rates allowed_failures", "scripts/screen.py")
    stages["fit"] = stage(
        "",
        "scripts/fit.py",
        fit=config["fit"] | {"order": None},  # the order is in the name of the fit's file
        upstream=digest(stages["gather"]),
    )
    stages["statistics"] = stage(
        "rates samples fit refine",
        "scripts/statistics_tables.py",
        upstream=digest(stages),
    )
    stages["reproduce"] = stage("reproduce", "scripts/reproduce.py", upstream=digest(stages))
    stages["decide"] = stage(
        "",
        "scripts/decide.py",
        minimum_capacity=sorted(study.minimum_capacity.items()),
        upstream=digest(stages["statistics"]),
    )
    stages["figures"] = stage("figures", "scripts/figures.py", upstream=digest(stages["decide"]))
    stages["report"] = stage(
        " ".join(key for key in config if key != "samples_per_job"),
        "scripts/report.py",
        notes=study.notes,
        warnings=study.warnings,
        upstream=digest(stages["figures"]),
    )
    return stages


def write_stamp(path: str, settings: dict[str, Any]) -> None:
    """Record a stage's settings, in place of those that it had before."""
    stamp = Path(path)
    for earlier in stamp.parent.glob(f"{stamp.name.partition('-')[0]}-*.json"):
        earlier.unlink()
    write_whole(stamp, json.dumps(settings, indent=2, ensure_ascii=False) + "\n")
