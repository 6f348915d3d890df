"""Launching: from Snakemake's command line to a checked study, or to a short message."""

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
from cellchaos.snakemake_support.host import is_module
from cellchaos.snakemake_support.internals import find, has

CLUSTER_BUNDLE = 200
_CONFIG = Path("config/config.yaml")


def is_snakemake_command() -> bool:
    """As opposed to a program that calls Snakemake's API."""
    program = Path(sys.argv[0])
    return "snakemake" in (program.name, program.parent.name)


@contextmanager
def plain_errors() -> Iterator[None]:
    """The `snakemake` command ends with the message alone, for it would add a traceback.

    A program that calls Snakemake gets an exception.
    """
    try:
        yield
    except CellchaosError as error:
        if not is_snakemake_command():
            raise WorkflowError(str(error)) from None
        print(f"Error: {error}", file=sys.stderr, flush=True)
        os._exit(1)


def hand_to_jobs() -> None:
    """Let the jobs' own processes import this copy of the library."""
    os.environ["PYTHONPATH"] = python_path()


def open_study(workflow: Any, config: Mapping[str, Any]) -> Study:
    overrides, files = _config_as_typed(workflow, config)
    study = define_study(None if _is_the_hosts(workflow) else _CONFIG, overrides, files)
    return replace(study, folder=_with_prefix(workflow, study.folder))


def _config_as_typed(
    workflow: Any, config: Mapping[str, Any]
) -> tuple[Mapping[str, Any], list[Path]]:
    """The values of --config, and the files of --configfile. Failing that, Snakemake's merger.

    We read the files again, because Snakemake takes the last of two keys and 1.10 for 1.1.
    """
    asked = find(workflow, "config_settings", None)
    if not has(asked, "overwrite_config", "configfiles", "config"):
        return config, []
    if config != asked.overwrite_config:  # and so a module's own
        return config, []
    return asked.config, [Path(os.path.relpath(file)) for file in asked.configfiles]


def _with_prefix(workflow: Any, folder: Path) -> Path:
    """As a module, the workflow may have been given a prefix for its files."""
    try:
        return Path(workflow.modifier.path_modifier.replace_prefix(folder.as_posix(), "output"))
    except (AttributeError, TypeError):
        return folder


def _is_the_hosts(workflow: Any) -> bool:
    """A workflow that uses this one as a module may have a config/config.yaml of its own."""
    if not is_module(workflow) or not _CONFIG.is_file():
        return False
    try:
        keys = {str(key).partition(".")[0] for key in read_mapping(_CONFIG)}
    except CellchaosError:
        return True
    loaded = find(workflow, "configfiles", ())
    is_loaded = any(Path(str(file)).resolve() == _CONFIG.resolve() for file in loaded)
    return not keys <= Config.model_fields.keys() or (is_loaded and "cell" not in keys)


def is_target(workflow: Any, rule: Any) -> bool:
    """By its name in this run, which a host may have changed."""
    return find(rule, "rule.name", None) in find(workflow, "dag_settings.targets", ())


def samples_per_job(workflow: Any, config: Mapping[str, Any], study: Study) -> int:
    """--config replaces all of a profile's `config`, which must not flood a cluster with jobs."""
    asked = study.config.samples_per_job
    is_bundled = _is_for_cluster(workflow) and "samples_per_job" not in config
    return max(asked, CLUSTER_BUNDLE) if is_bundled else asked


def has_job_limit(workflow: Any) -> bool:
    """Whether --jobs is given, as every cluster needs. If we cannot tell, it may be."""
    return find(workflow, "resource_settings.nodes", "unknown") is not None


def _is_for_cluster(workflow: Any) -> bool:
    """If we cannot tell, yes: bundles do no harm locally, and single jobs do on a cluster."""
    if not find(workflow, "dryrun", False):
        return bool(find(workflow, "non_local_exec", True))
    # A dry run hides the executor, but keeps what Snakemake gives every cluster.
    default_resources = find(workflow, "resource_settings.default_resources", "unknown")
    return has_job_limit(workflow) and default_resources is not None
