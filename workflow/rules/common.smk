# The checked study, the names of its files, and helpers for the rules.

import gc
import os
import sys
from pathlib import Path

# Thousands of jobs are millions of long-lived objects, which Python need not search so often.
gc.set_threshold(100_000)

# A checkout runs its own copy of the library, whichever other copy is installed.
LIBRARY = Path(str(workflow.current_basedir)).resolve().parent
if (LIBRARY / "cellchaos").is_dir():
    sys.path.insert(0, str(LIBRARY))
    search_path = [str(LIBRARY), *filter(None, [os.environ.get("PYTHONPATH")])]
    os.environ["PYTHONPATH"] = os.pathsep.join(search_path)

from cellchaos.errors import CellchaosError
from cellchaos.fingerprint import digest
from cellchaos.report.catalogue import figure_groups
from cellchaos.study import refinement, stages
from cellchaos.study.batches import plan_batches
from cellchaos.request.config import rate_text
from cellchaos.request.definition import define_study
from cellchaos.uq.basis import basis_size


def stop(error):
    """End with the message alone: Snakemake would wrap an exception in a traceback."""
    print(f"Error: {error}", file=sys.stderr, flush=True)
    os._exit(1)


def overrides_source():
    files = [os.path.relpath(file) for file in workflow.overwrite_configfiles or []]
    return " or ".join(files + ["--config"] * bool(workflow.config_settings.config_args))


try:
    study = define_study(Path("config/config.yaml"), config, overrides_source())
except CellchaosError as error:
    stop(error)

SETTINGS = stages.stage_settings(study)
DIGESTS = {stage: digest(settings) for stage, settings in SETTINGS.items()}
RATES = [rate_text(rate) for rate in study.config.rates]
FIGURES = figure_groups(study.config)

RESULTS = study.config.folder.as_posix()
LOGS = f"{RESULTS}/logs"
SIMULATIONS = f"{RESULTS}/simulations/{DIGESTS['simulate']}"
GATHERED = f"{RESULTS}/gathered/n{{samples}}/{{rate}}C.npz"
SCREENED = f"{RESULTS}/gathered/n{{samples}}/screened"
FITTED = f"{RESULTS}/fits/n{{samples}}-p{{order}}/{{rate}}C.npz"


wildcard_constraints:
    rate=r"[\d.e+-]+",
    samples=r"\d+",
    order=r"\d+",


def stamps(*names):
    return [f"{RESULTS}/settings/{name}-{DIGESTS[name]}.json" for name in names]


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


def doubling(base):
    """A resource that doubles with each attempt. `base` may be a function of the wildcards."""
    size = base if callable(base) else lambda wildcards: base
    return lambda wildcards, attempt: round(size(wildcards) * 2 ** (attempt - 1))


rule settings:
    """Record a stage's settings in a file named after them (see cellchaos/study/stages.py)."""
    output:
        f"{RESULTS}/settings/{{stage,[a-z]+}}-{{digest}}.json",
    log:
        f"{LOGS}/settings/{{stage}}-{{digest}}.log",
    localrule: True
    resources:
        mem_mb=100,
    run:
        stages.write_stamp(output[0], SETTINGS[wildcards.stage])
        Path(log[0]).write_text(f"The settings of {wildcards.stage} are new or changed.\n")
