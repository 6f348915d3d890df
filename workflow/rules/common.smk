# The checked study, the names of its files, and helpers for the rules.

import atexit
import gc
import sys
from dataclasses import replace
from pathlib import Path

# Thousands of jobs are millions of long-lived objects, which Python need not search so often,
# nor at its exit.
gc.set_threshold(100_000)
atexit.register(gc.freeze)

# A checkout runs its own copy of the library, whichever other copy is installed.
LIBRARY = Path(str(workflow.current_basedir)).resolve().parent
if (LIBRARY / "cellchaos").is_dir():
    sys.path.insert(0, str(LIBRARY))

from cellchaos.snakemake_support import script_jobs

# Before the other imports, so that the server's run beside them.
script_jobs.start_fork_server(workflow)

from cellchaos.fingerprint import digest
from cellchaos.report.figures.catalogue import figure_groups
from cellchaos.config import limits
from cellchaos.snakemake_support import host, launch, staleness
from cellchaos.study import refinement, stages
from cellchaos.study.preview import preview

# A cluster's job reads this file again, and need not repeat the warnings.
IS_MAIN_PROCESS = getattr(workflow, "is_main_process", True)

with launch.plain_errors():
    study = launch.open_study(workflow, config)
    SETTINGS = stages.stage_settings(study)
    if IS_MAIN_PROCESS:
        study = replace(study, warnings=study.warnings + preview(study).warnings)
        for warning in study.warnings:
            logger.warning(f"Warning: {warning}")

if (LIBRARY / "cellchaos").is_dir():
    launch.hand_to_jobs()

DIGESTS = {stage: digest(settings) for stage, settings in SETTINGS.items()}
TESTS = list(study.tests)
FIGURES = figure_groups(study.config)

# A copy of the workflow that was made without envs/ still runs, in the present environment.
ENVIRONMENT = LIBRARY.parent / "envs/environment.yaml"
ENVIRONMENT = str(ENVIRONMENT) if ENVIRONMENT.is_file() else None
RESULTS = study.config.folder.as_posix()
LOGS = f"{RESULTS}/logs"
GATHERED = f"{RESULTS}/gathered/n{{samples}}/{{test}}.npz"
SCREENED = f"{RESULTS}/gathered/n{{samples}}/screened"
FITTED = f"{RESULTS}/fits/n{{samples}}-p{{order}}/{{test}}.npz"


wildcard_constraints:
    test="|".join(name.replace(".", r"\.").replace("+", r"\+") for name in TESTS),
    rate=r"[\d.e+-]+",
    samples=r"\d+",
    order=r"\d+",


def on_disk(file):
    """Where a file of the results is, which differs if the workflow is a module with a prefix."""
    return study.folder / file[len(RESULTS) + 1 :]


def stamp(stage):
    return f"{RESULTS}/settings/{stage}-{DIGESTS[stage]}.json"


def stamps(*stages):
    """An input that reruns a job whenever its stage's settings change. `{test}` is filled in."""

    def files(wildcards):
        found = [stamp(stage.format(**dict(wildcards.items()))) for stage in stages]
        staleness.insist_on(workflow, map(on_disk, found))
        return found

    return files


def tables(*names):
    return [f"{RESULTS}/tables/{name}.csv" for name in names]


def figure_files(group):
    """A group's figures, with the PNG of each marked for `snakemake --report`."""
    for entry in FIGURES[group]:
        stem = f"{RESULTS}/figures/{entry.name}"
        yield f"{stem}.pdf"
        yield report(
            f"{stem}.png",
            caption=str(entry.caption_file),
            category=group.capitalize(),
            labels={"figure": entry.title},
        )


def study_figures():
    groups = [group for group in FIGURES if group != "reproduction"]
    return [str(file) for group in groups for file in figure_files(group)]
