"""From Snakemake's command line to a checked study, or to a short message."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from snakemake_interface_common.exceptions import WorkflowError

from cellchaos.errors import CellchaosError
from cellchaos.request.definition import Study, define_study

CLUSTER_BUNDLE = 200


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


def open_study(workflow: Any, config: Mapping[str, Any]) -> Study:
    asked, files = workflow.config_settings, []
    if config == asked.overwrite_config:  # and so not a module's own
        # Read again, because Snakemake takes the last of two keys and 1.10 for 1.1.
        files, config = [Path(os.path.relpath(file)) for file in asked.configfiles], asked.config
    study = define_study(Path("config/config.yaml"), config, files)
    # As a module, the workflow may have been given a prefix for its files.
    folder = workflow.modifier.path_modifier.replace_prefix(study.folder.as_posix(), "output")
    return replace(study, folder=Path(folder))


def samples_per_job(workflow: Any, config: Mapping[str, Any], study: Study) -> int:
    """--config replaces all of a profile's `config`, which must not flood a cluster with jobs."""
    asked, resources = study.config.samples_per_job, workflow.resource_settings
    on_cluster = workflow.non_local_exec
    if workflow.dryrun:  # which hides the executor, but keeps what Snakemake gives every cluster
        on_cluster = resources.nodes is not None and resources.default_resources is not None
    return max(asked, CLUSTER_BUNDLE) if on_cluster and "samples_per_job" not in config else asked
