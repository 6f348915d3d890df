"""Small studies that run through real Snakemake, and the data that tests share."""

import re
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pandas as pd
import pytest
import yaml

from cellchaos.request.definition import define_study
from cellchaos.study.stages import DECISION_TABLES, STATISTICS_TABLES

REPOSITORY = Path(__file__).parents[1]
ALL_TABLES = STATISTICS_TABLES + DECISION_TABLES
DATA = Path(__file__).parent / "data"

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
