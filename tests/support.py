"""Small studies that run through real Snakemake, and the data that tests share."""

import re
import runpy
import shutil
import signal
import subprocess
import sys
from collections import Counter
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import pandas as pd
import pytest
import yaml
from matplotlib.figure import Figure

import cellchaos
from cellchaos.config.definition import define_study
from cellchaos.decision.results import Results, select
from cellchaos.report.figures import drawing
from cellchaos.report.figures.catalogue import figure_groups
from cellchaos.study import stages
from cellchaos.study.simulation import run_job
from cellchaos.study.stages import INFERENCE_TABLES, PLAN_TABLES, RANKING_TABLES, STATISTICS_TABLES
from cellchaos.study.storage import read_table

REPOSITORY = Path(__file__).parents[1]
ALL_TABLES = STATISTICS_TABLES + INFERENCE_TABLES + RANKING_TABLES + PLAN_TABLES
DATA = Path(__file__).parent / "data"
CASES = DATA / "cases"
POUCH = REPOSITORY / "config/cells/made-up-pouch.yaml"

CONFIG = {
    "name": "small",
    "cell": "config/cells/lco.yaml",
    "inputs": "config/inputs.csv",
    "rates": [4],
    "samples": 16,
    "validation_samples": 6,
    "points": 6,
    "minimum_capacity": {4: 0.95},
    "fit": {"order": 2},
    "figures": {"dpi": 40},
}
INPUTS = """name,distribution,low,high,mean,std,note
anode.porosity,uniform,0.46,0.51,,,<script>alert(1)</script>
cathode.porosity,uniform,0.36,0.41,,,
cathode.particle_radius,truncated_normal,0.8312e-6,3.1688e-6,2e-6,0.3896e-6,
"""


def shared_file(name):
    """A file that is not part of the project, from the folder `shared` beside it."""
    path = REPOSITORY.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"needs {name}, which is not distributed with the project")
    return path


def paper_study(**overrides):
    files = {
        "cell": REPOSITORY / "config/cells/lco.yaml",
        "inputs": REPOSITORY / "config/inputs.csv",
    }
    return define_study(REPOSITORY / "config/config.yaml", files | overrides)


def study_of(folder, inputs, **settings):
    """A study of the made-up pouch cell, or another, from the text of its inputs table."""
    (folder / "inputs.csv").write_text(inputs, "utf-8")
    files = {"cell": POUCH, "inputs": folder / "inputs.csv"}
    study = define_study(folder / "none.yaml", files | {"rates": [1], "points": 3} | settings)
    return replace(study, folder=folder / "results")


LOGGED = ("time", "current", "voltage", "temperature", "anode_potential")


def measured(cell, steps, state_of_charge="4.15 V", rows=100, columns=LOGGED[:3], **conditions):
    """As a cycler would log it, with one row at rest."""
    run = cellchaos.simulate(cell, ["Rest for 1 s", *steps], state_of_charge, **conditions)
    table = run.to_frame(rows)
    table["time"] = table["time"].diff().clip(lower=0).fillna(0).cumsum()  # from the run's start
    return table[list(columns)].iloc[rows - 1 :].reset_index(drop=True)


class Tables(Results):
    """With each table as users get it, and its rows in which some columns have given values."""

    def __call__(self, name, **equal):
        return select(read_table(self.study.folder / f"tables/{name}.csv"), **equal)


class _Files(list):
    """Like a job's inputs or outputs: a list, some of whose entries have names."""

    def __init__(self, files=(), **named):
        super().__init__(files)
        vars(self).update(named)


def _save_blank(_figure, stem, _dpi):
    stem.parent.mkdir(exist_ok=True)
    Figure((0.1, 0.1)).savefig(f"{stem}.png")


def run_in_process(study, with_report=False, draws=True):
    """The workflow's own scripts, one after the other, without Snakemake. Returns the tables."""
    folder, config = study.folder, study.config
    (folder / "tables").mkdir(parents=True, exist_ok=True)

    def script(name, inputs=None, outputs=(), wildcards=None, **params):
        job = SimpleNamespace(rule=name, input=inputs, output=outputs, log=[folder / "log"])
        job.wildcards = SimpleNamespace(
            samples=config.samples, order=config.fit.order, test=wildcards
        )
        job.params = SimpleNamespace(study=study, **params)
        with mock.patch.object(sys.modules["__main__"], "snakemake", job, create=True):
            try:
                runpy.run_path(str(REPOSITORY / f"workflow/scripts/{name}.py"))
            except SystemExit:
                pytest.fail((folder / "log").read_text("utf-8"))

    def tables(names):
        return [folder / f"tables/{name}.csv" for name in names]

    counts = {"nominal": 1, "training": config.samples, "validation": config.validation_samples}
    gathered, fits = ([folder / f"{kind}-{test}.npz" for test in study.tests] for kind in "gf")
    for test, outputs, fit in zip(study.tests, gathered, fits, strict=True):
        files = {name: [folder / f"{name}.npz"] for name in counts}
        for name, count in counts.items():
            run_job(study, test, name, range(count), files[name][0])
        script("gather", files, [outputs], test)
        script("fit", _Files(gathered=outputs), [fit], test)
    surrogate = folder / "surrogate.npz"
    outputs = _Files(tables(STATISTICS_TABLES), surrogate=surrogate)
    script("statistics_tables", _Files(gathered=gathered, fits=fits, rounds=[]), outputs)
    outputs = _Files(tables(INFERENCE_TABLES), posterior=folder / stages.POSTERIOR_FILE)
    script("infer", _Files(surrogate=surrogate), outputs)
    script("rank", _Files(surrogate=surrogate), tables(RANKING_TABLES))
    files = {"line": folder / "line.npz", "sliders": folder / stages.SLIDERS_FILE}
    script("plan", outputs=_Files(tables(PLAN_TABLES), **files))
    if with_report:
        groups = figure_groups(config)
        del groups["reproduction"]
        # Without `draws`, each figure is made but not laid out, which takes ten times as long.
        with nullcontext() if draws else mock.patch.object(drawing, "save", _save_blank):
            for group in groups:
                script("figures", group=group)
        script("report", _Files(reproduction=[]))
    return Tables(study)


def direct(study, test, cells):
    """Metrics of cells (cell, input), one at a time through the public interface."""
    procedure, rows = study.tests[test], []
    make = study.cell.as_built if study.production.as_built else study.cell.with_values
    for values in cells:
        cell = make(dict(zip(study.inputs, values, strict=True)))
        if test in study.config.tests:
            asked = dict(procedure)
            for key in ("steps", "prepare"):
                asked[key] = [step.text for step in asked[key]]
            rows.append(cellchaos.simulate(cell, **asked).metrics)
        else:
            rate = float(test[:-1])
            hours = cellchaos.discharge(cell, rate).end_time / 3600
            rows.append({"capacity": rate * cell.current_density * (cell.area or 1) * hours})
    return pd.DataFrame(rows).add_prefix(f"{test}.")


def open_page(browser, file, width=1200, **options):
    page = browser.new_page(viewport={"width": width, "height": 800}, offline=True, **options)
    page.goto(file.as_uri())
    return page


class Run:
    def __init__(self, output):
        self.output = output
        table = self.output.partition("Job stats:")[2].partition("\ntotal")[0]
        self.jobs = Counter(
            {rule: int(n) for rule, n in re.findall(r"^(\w+) +(\d+)$", table, re.M)}
        )
        for bookkeeping in ("all", "study", "settings"):
            del self.jobs[bookkeeping]


class Project:
    def __init__(self, folder):
        self.folder = folder
        self.results = folder / "results/small"

    @classmethod
    def create(cls, folder):
        for name in ("workflow", "profiles", "config"):
            shutil.copytree(REPOSITORY / name, folder / name)
        shutil.copy2(REPOSITORY / "Snakefile", folder)
        (folder / "config/config.yaml").write_text(yaml.safe_dump(CONFIG))
        (folder / "config/inputs.csv").write_text(INPUTS)
        return cls(folder)

    def copy_to(self, folder):
        shutil.copytree(self.folder, folder)
        return Project(folder)

    def configure(self, **settings):
        path = self.folder / "config/config.yaml"
        path.write_text(yaml.safe_dump(yaml.safe_load(path.read_text()) | settings))

    def edit(self, name, old, new):
        path = self.folder / name
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))

    @staticmethod
    def command(*arguments, cores=2):
        return [
            sys.executable,
            "-m",
            "snakemake",
            *["--cores", str(cores)] * bool(cores),
            *arguments,
        ]

    def start(self):
        """A run in a process group of its own, to be interrupted."""
        return subprocess.Popen(
            self.command(),
            cwd=self.folder,
            start_new_session=True,
            stderr=subprocess.DEVNULL,
            # Tests that run in the background inherit an order to ignore Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )

    def run(self, *arguments, cores=2, succeeds=True, prefix=(), env=None):
        process = subprocess.run(
            [*prefix, *self.command(*arguments, cores=cores)],
            cwd=self.folder,
            env=env,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=900,
        )
        assert (process.returncode == 0) == succeeds, process.stdout
        assert "Traceback" not in process.stdout, process.stdout
        return Run(process.stdout)

    def table(self, name):
        return pd.read_csv(self.results / "tables" / f"{name}.csv")

    def tables(self, names=STATISTICS_TABLES, study="small"):
        folder = self.folder / "results" / study / "tables"
        return {name: (folder / f"{name}.csv").read_text() for name in names}

    def tables_from_scratch(self):
        """The same settings under another name: bundled, on one core, and sharing no file."""
        self.run("statistics", "--config", "name=scratch", "samples_per_job=7", cores=1)
        return self.tables(study="scratch")

    def simulations(self):
        return {file: file.stat().st_mtime_ns for file in self.results.glob("simulations/**/*.npz")}
