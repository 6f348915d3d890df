# What makes thousands of short jobs quick. Where Snakemake's internals differ, it is left out.

from cellchaos.snakemake_support import rate_limit, scheduling

LEFT_ALONE = "This Snakemake schedules in its own way. Raise samples_per_job if that is slow."
IS_MODULE = host.is_module(workflow)


def prepare_for_jobs():
    rate_limit.adjust_rate_limit(workflow, IS_MODULE)
    host.keep_run_jobs_in_process(workflow)
    script_jobs.preload_needed_scripts()
    if not scheduling.take_over(workflow, list(TEST_IN)):
        logger.info(LEFT_ALONE)


if IS_MAIN_PROCESS and not host.before_first_job(workflow, prepare_for_jobs):
    logger.info(LEFT_ALONE)
