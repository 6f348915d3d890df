"""The workflow as other programs and Snakefiles use it, and Snakemake's less usual flags."""

import shutil
import subprocess
import sys

import pytest
import yaml
from support import REPOSITORY

API = """
from pathlib import Path
from snakemake.api import SnakemakeApi
from snakemake.settings.types import ConfigSettings, ResourceSettings

try:
    with SnakemakeApi() as api:
        settings = ConfigSettings(config={"sample": 3})
        api.workflow(ResourceSettings(cores=1), settings, snakefile=Path("Snakefile")).dag()
except Exception as error:
    print("caught:", error)
"""
MODULE = """
module study:
    snakefile: "Snakefile"
    config: {"seed": 3, "samples_per_job": 20}
    prefix: "inner"

use rule * from study as study_*

rule everything:
    default_target: True
    input: rules.study_all.input
"""


def test_a_program_that_calls_snakemake_survives_a_bad_config(project):
    done = subprocess.run(
        [sys.executable, "-c", API], cwd=project.folder, capture_output=True, text=True
    )
    assert "caught: --config: unknown key 'sample'" in done.stdout


@pytest.mark.slow
def test_runs_as_a_module_with_a_prefix_beside_the_users_own_modules(project):
    for name in ("simulate", "progress", "job"):
        (project.folder / f"{name}.py").write_text("raise SystemExit('the wrong module')")
    (project.folder / "Outer.smk").write_text(MODULE)
    project.run("--snakefile", "Outer.smk")
    assert "seed: 3" in (project.folder / "inner/results/small/report.html").read_text()
    assert not (project.folder / "results").exists()
    assert "Nothing to be done" in project.run("--snakefile", "Outer.smk").output


OWN_RULES = """
import os

onstart: print("The host starts.")
onsuccess: print("The host is done.")

rule own:
    output: "own.txt"
    run: open(output[0], "w").write(str(os.getpid()))

with open("parsed.txt", "a") as parsed:
    print(os.getpid(), file=parsed)
"""
RECIPE = """
module cells:
    snakefile: "Snakefile"
    config: {}

use rule * from cells as cells_*
"""


def write_host(project, text):
    """Like any host, it has none of our profiles."""
    shutil.rmtree(project.folder / "profiles")
    (project.folder / "Host.smk").write_text(text)


@pytest.mark.parametrize("recipe", [RECIPE, 'include: "Snakefile"'], ids=["module", "include"])
def test_a_hosts_target_and_handlers_stay(project, recipe):
    write_host(project, OWN_RULES + recipe)
    run = project.run("--snakefile", "Host.smk")
    assert set(run.jobs) == {"own"}
    assert run.output.count("The host starts.") == run.output.count("The host is done.") == 1
    # Its own `run:` job has a process of its own, as it would without us.
    main, spawned = (project.folder / "parsed.txt").read_text().split()
    assert (project.folder / "own.txt").read_text() == spawned != main


def test_the_run_jobs_of_two_modules_start_no_snakemake(project):
    second = RECIPE.replace("cells", "other").replace("{}", '{"name": "other"}')
    write_host(project, OWN_RULES + RECIPE + second)
    targets = [f"results/{name}/gathered/n16/4C.npz" for name in ("small", "other")]
    run = project.run(*targets, "--snakefile", "Host.smk")
    assert run.jobs["cells_simulate"] == run.jobs["other_simulate"] == 23
    assert len((project.folder / "parsed.txt").read_text().split()) == 1
    assert "schedules in its own way" not in run.output


def test_the_study_is_the_target_of_a_host_without_rules(project):
    write_host(project, RECIPE)
    assert project.run("--dry-run", "--snakefile", "Host.smk").jobs["cells_all"] == 1


HOST = """
configfile: "config/config.yaml"

module cells:
    snakefile: "Snakefile"
    config: config["cells"]

use rule * from cells as cells_*
"""


@pytest.mark.slow
def test_reproduces_as_a_module_of_a_host_with_its_own_config(project):
    own = yaml.safe_load((REPOSITORY / "config/config.yaml").read_text("utf-8"))
    own |= {"samples": 60, "validation_samples": 20, "samples_per_job": 60, "fit": {"order": 1}}
    own |= {"figures": {"dpi": 30}, "reproduce": {"saltelli_samples": 16}}
    shutil.copy(REPOSITORY / "config/inputs.csv", project.folder / "config")
    host = {"samples": "samples.tsv", "genome": "none", "cells": own}
    (project.folder / "config/config.yaml").write_text(yaml.safe_dump(host))
    (project.folder / "Host.smk").write_text(HOST)
    planned = project.run("cells_reproduce", "--dry-run", "--snakefile", "Host.smk").jobs
    assert (planned["cells_claims"], planned["cells_figures_reproduction"]) == (1, 1)
    indices = "results/paper/reproduction/saltelli/4C.csv"
    project.run(indices, "--snakefile", "Host.smk")
    assert "cathode.porosity" in (project.folder / indices).read_text()


def test_touch_on_a_new_study_makes_no_results(project):
    project.configure(samples_per_job=20)
    project.run("--touch")
    assert project.run("--dry-run").jobs["simulate"] == 3


def test_warnings_show_without_a_job_and_the_documented_form_of_config_works(rerun):
    rerun.edit("config/inputs.csv", "high,mean,std,note", "high,mean,std,note,nominal")
    rerun.edit("config/inputs.csv", "0.41,,,", "0.41,,,,0.385")
    warning = "Warning: config/inputs.csv: the column 'nominal' is not read"
    dry = rerun.run("--dry-run", "--config", "fit={order: 1}")
    assert warning in dry.output
    assert (dry.jobs["simulate"], dry.jobs["fit"]) == (0, 1)
    idle = rerun.run("decide").output
    assert warning in idle
    assert "Nothing to be done" in idle
