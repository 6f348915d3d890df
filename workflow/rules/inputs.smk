# The files that jobs need, where that depends on what has run.

from cellchaos.study.batch_files import plan_batches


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


def delivered_round():
    """The samples and order that the tables come from, and the rounds that led there."""
    if study.config.refine is None:
        return {"samples": study.config.samples, "order": study.config.fit.order}, []
    history = []
    files = []
    while True:
        size = refinement.next_round(study.config, len(study.inputs), history)
        if size is None:
            break
        files.append(checkpoints.assess.get(samples=size[0], order=size[1]).output[0])
        with launch.plain_errors():
            history.append(refinement.read_round(files[-1]))
    best = refinement.best_round(history)
    return {"samples": best.samples, "order": best.order}, files


def delivered_fits(wildcards):
    if study.config.refine and not on_disk(stamp("statistics")).exists():
        # Snakemake overlooks changes to a job that waits for a checkpoint.
        staleness.insist_on_rule(workflow, rules.statistics)
    size, rounds = delivered_round()
    return {
        "gathered": expand(GATHERED, test=TESTS, **size),
        "screened": expand(SCREENED, **size),
        "fits": expand(FITTED, test=TESTS, **size),
        "rounds": rounds,
    }


def reproduction_figures(wildcards):
    """The report has a page on the reproduction if that is asked for, or is there and current."""
    current = all(on_disk(file).exists() for file in [stamp("reproduce"), *tables("claims")])
    wanted = current or launch.is_target(workflow, rules.reproduce)
    return rules.figures_reproduction.output if wanted else []


def reproduction_settings(wildcards):
    with launch.plain_errors():
        require_paper_study(study)
    return stamps("reproduce")(wildcards)


def validation_runs(wildcards):
    return expand(GATHERED, test=TESTS, samples=study.config.samples)
