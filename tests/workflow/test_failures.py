"""Failed discharges, interrupted runs and damaged files."""

import io
import os
import shlex
import signal
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import ALL_TABLES, Tables, study_of

from cellchaos.cli import main
from cellchaos.config.definition import define_study
from cellchaos.report.sentences.cautions import cautions
from cellchaos.study.failures import command
from cellchaos.study.simulation import simulate


@pytest.mark.slow
def test_failures_stop_the_study_unless_they_are_allowed(project, capsys, monkeypatch):
    # The slowest of these cells start below the cut-off.
    project.configure(rates=[4, 20], minimum_capacity={}, samples_per_job=4)
    project.edit("config/cells/lco.yaml", "cutoff_voltage: 2.8", "cutoff_voltage: 3.293")
    output = project.run(succeeds=False).output
    failures = project.table("failures")
    assert 0 < len(failures) < 15
    assert set(failures["rate"]) == {20}
    assert failures["reason"].str.contains("below its cut-off").all()
    assert len(project.simulations()) == 2 * (4 + 2 + 1)
    assert not (project.results / "tables/statistics.csv").exists()
    assert failures["command"][0] in output
    assert "allowed_failures" in output

    monkeypatch.chdir(project.folder)
    assert main(shlex.split(failures["command"][0])[1:]) == 1
    assert failures["reason"][0] in capsys.readouterr().err

    project.configure(allowed_failures=0.7)
    assert project.run("decide", "plan").jobs["simulate"] == 0
    assert project.table("samples")["capacity_20C"].isna().sum() == len(failures)
    caution = cautions(Tables(define_study(Path("config/config.yaml"))))
    caution = " ".join(caution)
    assert f"{len(failures)} failed discharges were left out" in caution
    assert "can bias the result" in caution


@pytest.mark.slow
def test_a_study_interrupted_in_every_stage_ends_with_the_same_tables(project, finished):
    stops = [
        ("simulations/*/*/training/*.npz", signal.SIGKILL),
        ("logs/gather/*", signal.SIGINT),
        ("logs/fit/*", signal.SIGKILL),
        ("logs/statistics.log", signal.SIGINT),
        ("figures/*.pdf", signal.SIGKILL),
    ]
    done = {}
    for sign_of_stage, how in stops:
        with project.start() as process:
            while not any(project.results.glob(sign_of_stage)):
                assert process.poll() is None
                time.sleep(0.002)
            os.killpg(process.pid, how)
        assert not (project.results / "report.html").exists()
        if how == signal.SIGKILL:
            project.run("--unlock")
        if sign_of_stage == "logs/gather/*":
            done = project.simulations()

    assert project.run().jobs.keys().isdisjoint({"simulate", "gather", "fit", "statistics"})
    assert project.simulations() == done
    assert project.tables(ALL_TABLES) == finished.tables(ALL_TABLES)


def test_a_damaged_file_is_named_with_its_cure(rerun):
    (file,) = rerun.results.glob("simulations/*/4C/training/00002-00002.npz")
    file.write_bytes(file.read_bytes()[:500])
    output = rerun.run(succeeds=False).output
    assert f"{file.relative_to(rerun.folder)} is damaged. Delete it and run" in output
    file.unlink()
    assert rerun.run("--dry-run").jobs["simulate"] == 1


def test_a_job_killed_by_a_signal_says_so(rerun):
    rerun.edit(
        "workflow/scripts/rank.py",
        "    results = ",
        "    __import__('signal').raise_signal(9)\n    results = ",
    )
    output = rerun.run("decide", succeeds=False).output
    assert "killed by the signal SIGKILL, as when memory runs out" in output


@pytest.mark.slow
def test_ctrl_c_ends_a_run_whenever_it_comes(project):
    samples = 2000
    project.configure(samples=samples)
    # Without the later jobs, whose imports would be made twenty times for nothing.
    project.edit("profiles/default/profile.yaml", "scheduler:", "until: simulate\nscheduler:")
    for attempt in range(20):
        done = count_simulations(project)
        with project.start() as process:
            while count_simulations(project) <= done + attempt:
                assert process.poll() is None
                time.sleep(0.01)
            os.killpg(process.pid, signal.SIGINT)
            assert process.wait(timeout=30) != 0
        assert count_simulations(project) < samples


def count_simulations(project):
    return len(list(project.results.glob("simulations/*/*/*/*.npz")))


def test_the_command_of_a_failed_sample_repeats_a_test_as_built(tmp_path, capsys):
    inputs = "name,distribution,tolerance\n" + "".join(
        f"{name},uniform,2%\n" for name in ("cathode.loading", "formation_loss", "temperature")
    )
    test = {"steps": ["Charge at 1C until 4.2 V"], "state_of_charge": 0.2}
    test |= {"temperature": "10 °C", "heat_transfer": 5}
    study = study_of(tmp_path, inputs, start="as_built", tests={"cold": test})
    sample = study.draw("training", range(1))
    (run,) = simulate(study, "cold", sample)
    assert run.to_frame()["temperature"][0] == pytest.approx(sample[0, -1] - 15)
    assert main(shlex.split(command(study, "cold", sample[0].tolist()))[1:]) == 0
    printed = pd.read_csv(io.StringIO(capsys.readouterr().out))
    np.testing.assert_allclose(printed, run.to_frame(), rtol=1e-5, atol=1e-8)


@pytest.mark.slow
def test_a_fit_of_many_points_stays_within_the_memory_that_it_asks_for(project):
    project.configure(validation_samples=20_000, points=200, samples_per_job=5000)
    peak = "open('/proc/self/status').read().split('VmHWM:')[1].split()[0]"
    report = f"    print(int({peak}) / 1000, job.resources.mem_mb)\n    write_record("
    project.edit("workflow/scripts/fit.py", "    write_record(", report)
    project.run("--until", "fit")
    (log,) = project.results.glob("logs/fit/*.log")
    used, asked = map(float, log.read_text().split()[:2])
    assert 700 < used < asked < 4 * used
