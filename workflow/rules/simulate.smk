from cellchaos.study.batches import plan_batches
from cellchaos.study.simulation import run_job

FOLDERS = stages.simulation_folders(study)
SIMULATIONS = f"{RESULTS}/{FOLDERS[TESTS[0]]['nominal'].parents[1].as_posix()}"
TEST_IN = {sets["nominal"].parent.name: test for test, sets in FOLDERS.items()}


def simulations(wildcards):
    per_job = launch.samples_per_job(workflow, config, study)
    with launch.plain_errors():
        limits.check_jobs(study.config, per_job)
    counts = {
        "nominal": 1,
        "training": int(wildcards.samples),
        "validation": study.config.validation_samples,
    }
    files = {
        name: [
            f"{RESULTS}/{folder.as_posix()}/{batch}"
            for batch in plan_batches(study.folder / folder, counts[name], per_job)
        ]
        for name, folder in FOLDERS[wildcards.test].items()
    }
    gathered = on_disk(GATHERED.format(**dict(wildcards.items())))
    needed = [stamp(f"gather.{wildcards.test}"), *sum(files.values(), [])]
    return {} if staleness.leave_out_inputs(workflow, gathered, map(on_disk, needed)) else files


def simulate_resource(least, per_thousand_steps):
    """Only a cluster, which needs --jobs, gets the function: it costs as much as a discharge."""

    def needed(wildcards):
        steps = len(study.tests[TEST_IN[wildcards.folder]].steps)
        steps *= int(wildcards.last) - int(wildcards.first) + 1
        return least + per_thousand_steps * (steps // 1000)

    return least if workflow.resource_settings.nodes is None else doubling(needed)


rule simulate:
    """Put the samples `first` to `last` of one set through one test."""
    output:
        f"{SIMULATIONS}/{{folder}}/{{sample_set}}/{{first}}-{{last}}.npz",
    log:
        f"{LOGS}/simulate/{{folder}}/{{sample_set}}/{{first}}-{{last}}.log",
    resources:
        # Most of it is for the one job that compiles the solver.
        mem_mb=simulate_resource(800, 50),
        runtime=simulate_resource(10, 1),
    run:
        batch = range(int(wildcards.first), int(wildcards.last) + 1)
        sample_set = wildcards.sample_set.partition("-")[0]
        lines = run_job(study, TEST_IN[wildcards.folder], sample_set, batch, output[0])
        Path(log[0]).write_text(lines, "utf-8")
