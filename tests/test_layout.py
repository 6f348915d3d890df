"""Imports point one way, and a stage's digest follows them."""

import importlib
import re
import tomllib
from graphlib import TopologicalSorter

import pytest
import yaml
from support import REPOSITORY

from cellchaos import fingerprint
from cellchaos.fingerprint import PACKAGE, imported_files
from cellchaos.p2d.compiling.cache import COMPILED

# Each builds only on those before it.
LAYERS = [
    *("constants", "errors", "fingerprint", "sheets", "uq", "cycler", "cell", "protocol", "p2d"),
    *(
        "calibration",
        "config",
        "study",
        "line",
        "decision",
        "reproduction",
        "report",
        "snakemake_support",
    ),
    *("api", "cli", "__init__"),
]
MODULES = sorted(PACKAGE.rglob("*.py"))


def layer(file):
    return LAYERS.index(file.relative_to(PACKAGE).parts[0].removesuffix(".py"))


def test_no_import_points_the_wrong_way():
    edges = [(file, target) for file in MODULES for target in imported_files(file)]
    assert len(edges) > 200
    assert [edge for edge in edges if layer(edge[1]) > layer(edge[0])] == []


def test_no_two_modules_share_a_name_and_each_says_what_it_is():
    names = [file.name for file in MODULES if file.name != "__init__.py"]
    assert len(set(names)) == len(names)
    assert [file for file in MODULES if not file.read_text("utf-8").startswith('"""')] == []


def test_no_imports_form_a_circle():
    TopologicalSorter({file: imported_files(file) for file in MODULES}).prepare()


def test_the_compiled_cache_is_named_after_all_that_is_compiled_and_no_more():
    named = {file for pattern in COMPILED for file in PACKAGE.glob(pattern)}
    compiled = {file for file in MODULES if re.search(r"@(kernel|entry_point)", file.read_text())}
    assert compiled <= named
    used = {target for file in compiled for target in imported_files(file)}
    assert used <= named
    assert PACKAGE / "p2d/solver.py" not in named


def test_the_conda_environment_has_the_pinned_versions():
    *_, pip = yaml.safe_load((REPOSITORY / "envs/environment.yaml").read_text())["dependencies"]
    assert set(pip["pip"]) <= set((REPOSITORY / "envs/requirements.txt").read_text().split())
    needed = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["project"]["dependencies"]
    names = {line.partition(">")[0] for line in needed if "snakemake" not in line}
    assert names == {line.partition("=")[0] for line in pip["pip"]}


@pytest.mark.parametrize(
    ("pattern", "allowed"),
    [
        (r"(from|import) snakemake", {"snakemake_support"}),
        (r"from \.|.*import_module\(", {"__init__.py"}),
    ],
    ids=["only snakemake_support knows Snakemake", "no import hides from the digest"],
)
def test_imports_stay_where_they_belong(pattern, allowed):
    found = [file for file in MODULES if re.search(f"^ *({pattern})", file.read_text(), re.M)]
    assert {file.relative_to(PACKAGE).parts[0] for file in found} == allowed


def test_a_digest_covers_what_is_imported_and_nothing_else(tmp_path, monkeypatch):
    package = tmp_path / "cellchaos"
    sources = {
        "a/first.py": "def f():\n    from cellchaos.b import (\n        second,\n    )\n",
        "b/second.py": "import cellchaos.b.third  # why\n",
        "b/third.py": "",
        "b/templates/page.html": "",
        "b/unused.py": "",
    }
    for name, text in sources.items():
        (package / name).parent.mkdir(parents=True, exist_ok=True)
        (package / name).write_text(text)
    monkeypatch.setattr(fingerprint, "PACKAGE", package)
    seen = {}
    for name, text in sources.items():
        before = fingerprint.source_digest.__wrapped__("a/first.py")
        (package / name).write_text(f"{text}# {name}\n")
        seen[name] = fingerprint.source_digest.__wrapped__("a/first.py") != before
    assert seen == {name: name != "b/unused.py" for name in sources}


def test_every_module_imports():
    names = [".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts) for file in MODULES]
    assert all(map(importlib.import_module, names))
