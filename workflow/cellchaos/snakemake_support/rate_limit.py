"""Rate limiting of jobs (--max-jobs-per-timespan): the site's on a cluster, and none locally.

Locally it would spare no queue, and it starts a timer's thread for every job.
"""

import io
import sys
from contextlib import redirect_stderr
from typing import Any

from snakemake.logging import logger

from cellchaos.snakemake_support.internals import find, has
from cellchaos.snakemake_support.launch import is_snakemake_command

# Jobs, and seconds.
_SNAKEMAKES_LIMIT = (100, 1)
_OLD_PROFILES_LIMIT = (100_000, 1)  # in profiles/default of older study folders, where it wins
_ADVICE = (
    "Warning: `max-jobs-per-timespan: 100000/1s` in profiles/default overrides any limit of "
    "your cluster's profile. Remove that line."
)


def adjust_rate_limit(workflow: Any, is_module: bool) -> None:
    limiter = find(workflow, "scheduler.job_rate_limiter", None)
    if not has(limiter, "max_jobs", "timespan") or not has(workflow, "local_exec"):
        return
    limit = (limiter.max_jobs, limiter.timespan)
    if workflow.local_exec:
        is_for_hosts_jobs = is_module and limit not in (_SNAKEMAKES_LIMIT, _OLD_PROFILES_LIMIT)
        if not is_for_hosts_jobs:
            workflow.scheduler.job_rate_limiter = None
    # The API loads no profile, so there the caller has chosen the limit.
    elif limit == _OLD_PROFILES_LIMIT and is_snakemake_command():
        _restore_sites_limit(workflow.scheduler)


def _restore_sites_limit(scheduler: Any) -> None:
    try:
        scheduler.job_rate_limiter = type(scheduler.job_rate_limiter)(_limit_without_our_profile())
    except (Exception, SystemExit):  # as when --directory has left the site's profile behind
        logger.warning(_ADVICE)


def _limit_without_our_profile() -> Any:
    """Snakemake keeps no record of what a profile has overridden, so its parser is asked again."""
    from snakemake.cli import parse_args

    with redirect_stderr(io.StringIO()):  # it would name the profiles a second time
        _, arguments = parse_args(["--workflow-profile", "none", *sys.argv[1:]])
    return arguments.max_jobs_per_timespan
