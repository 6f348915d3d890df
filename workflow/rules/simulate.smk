from cellchaos.study.simulation import run_batch

CLUSTER_BUNDLE = 200


def meant_for_cluster():
    if not workflow.dryrun:
        return workflow.non_local_exec
    # A dry run hides the executor, but keeps the two settings that Snakemake gives every cluster.
    settings = workflow.resource_settings
    return settings.nodes is not None and settings.default_resources is not None


def samples_per_job():
    """--config replaces all of a profile's `config`, which must not flood a cluster with jobs."""
    asked = study.config.samples_per_job
    if meant_for_cluster() and "samples_per_job" not in config:
        return max(asked, CLUSTER_BUNDLE)
    return asked


def simulations(wildcards):
    counts = {
        "nominal": 1,
        "training": int(wildcards.samples),
        "validation": study.config.validation_samples,
    }
    folder = Path(f"{SIMULATIONS}/{wildcards.rate}C")
    return {
        name: plan_batches(folder / name, count, samples_per_job())
        for name, count in counts.items()
    }


rule simulate:
    """Discharge the samples `first` to `last` of one set at one rate."""
    output:
        f"{SIMULATIONS}/{{rate}}C/{{sample_set}}/{{first}}-{{last}}.npz",
    log:
        f"{LOGS}/simulate/{{rate}}C/{{sample_set}}/{{first}}-{{last}}.log",
    resources:
        mem_mb=700,
        runtime=10,
    run:
        batch = range(int(wildcards.first), int(wildcards.last) + 1)
        lines = run_batch(study, float(wildcards.rate), wildcards.sample_set, batch, output[0])
        Path(log[0]).write_text(lines, "utf-8")
