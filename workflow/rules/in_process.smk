# The jobs that are too short to be worth a process of their own.

from cellchaos.study.simulation import run_job


def simulate_batch(wildcards, output, log):
    batch = range(int(wildcards.first), int(wildcards.last) + 1)
    sample_set = wildcards.sample_set.partition("-")[0]
    lines = run_job(study, TEST_IN[wildcards.folder], sample_set, batch, output)
    Path(log).write_text(lines, "utf-8")


def assess_round(wildcards, fits, output, log):
    done = refinement.assess(fits, int(wildcards.samples), int(wildcards.order))
    refinement.write_round(output, done)
    outcome = f"{done.samples:,} samples at order {done.order}: error {done.error:.2%}"
    Path(log).write_text(outcome + "\n")
    progress.show(outcome)


def record_settings(stage, output, log):
    stages.write_stamp(output, SETTINGS[stage])
    Path(log).write_text(f"The settings of {stage} are new or changed.\n")
