"""From Snakemake's command line to a checked study, or to a short message."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from snakemake_interface_common.exceptions import WorkflowError

from cellchaos.config.definition import Study, define_study
from cellchaos.config.study_config import Config
from cellchaos.errors import CellchaosError
from cellchaos.fingerprint import python_path
from cellchaos.sheets.documents import read_mapping
from cellchaos.snakemake_support.internals import has

CLUSTER_BUNDLE = 200
_CONFIG = Path("config/config.yaml")


@contextmanager
def plain_errors() -> Iterator[None]:
    """The `snakemake` command ends with the message alone, for it would add a traceback.

    A program that calls Snakemake gets an exception.
    """
    try:
        yield
    except CellchaosError as error:
        program = Path(sys.argv[0])
        if "snakemake" not in (program.name, program.parent.name):
            raise WorkflowError(str(error)) from None
        print(f"Error: {error}", file=sys.stderr, flush=True)
        os._exit(1)


def hand_to_jobs() -> None:
    """Let the jobs' own processes import this copy of the library."""
    os.environ["PYTHONPATH"] = python_path()


def open_study(workflow: Any, config: Mapping[str, Any]) -> Study:
    asked = workflow.config_settings
    files = []
    if config == asked.overwrite_config:  # and so not a module's own
        # Read again, because Snakemake takes the last of two keys and 1.10 for 1.1.
        files = [Path(os.path.relpath(file)) for file in asked.configfiles]
        config = asked.config
    study = define_study(None if _is_the_hosts(workflow) else _CONFIG, config, files)
    # As a module, the workflow may have been given a prefix for its files.
    folder = workflow.modifier.path_modifier.replace_prefix(study.folder.as_posix(), "output")
    return replace(study, folder=Path(folder))


def _is_the_hosts(workflow: Any) -> bool:
    """A workflow that uses this one as a module may have a config/config.yaml of its own."""
    if getattr(workflow.modifier, "parent_modifier", None) is None or not _CONFIG.is_file():
        return False
    try:
        keys = {str(key).partition(".")[0] for key in read_mapping(_CONFIG)}
    except CellchaosError:
        return True
    is_loaded = any(Path(str(file)).resolve() == _CONFIG.resolve() for file in workflow.configfiles)
    return not keys <= Config.model_fields.keys() or (is_loaded and "cell" not in keys)


def is_target(workflow: Any, rule: Any) -> bool:
    """By its name in this run, which a host may have changed."""
    return has(rule, "rule.name") and rule.rule.name in workflow.dag_settings.targets


def samples_per_job(workflow: Any, config: Mapping[str, Any], study: Study) -> int:
    """--config replaces all of a profile's `config`, which must not flood a cluster with jobs."""
    asked = study.config.samples_per_job
    resources = workflow.resource_settings
    on_cluster = workflow.non_local_exec
    if workflow.dryrun:  # which hides the executor, but keeps what Snakemake gives every cluster
        on_cluster = resources.nodes is not None and resources.default_resources is not None
    return max(asked, CLUSTER_BUNDLE) if on_cluster and "samples_per_job" not in config else asked
