"""The report: one HTML file that needs nothing else, and a summary for the terminal."""

import base64
import platform
import textwrap
from importlib.metadata import version
from pathlib import Path

import yaml
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from cellchaos.report import wording
from cellchaos.report.catalogue import FIGURES, Entry, figure_groups
from cellchaos.report.findings import cautions, findings
from cellchaos.request.config import amp_hours
from cellchaos.request.definition import Study
from cellchaos.study.quantities import ERROR_TARGET, NEGLIGIBLE, QUANTITIES
from cellchaos.study.stages import REPRODUCTION_TABLES
from cellchaos.study.storage import damaged, write_whole
from cellchaos.study.tables import Tables

_PACKAGES = ("cellchaos", "snakemake", "numpy", "scipy", "numba", "cvxpy", "clarabel", "pandas")


def write_report(study: Study, with_reproduction: bool) -> None:
    folder, tables, groups = study.config.folder, Tables(study.config), figure_groups(study.config)
    if not with_reproduction:
        del groups["reproduction"]
    _remove_outdated(folder, groups)
    warnings, results = study.warnings + cautions(tables), findings(tables, study.cell.area)

    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {
        "input": wording.input_label,
        "rate": wording.rate_label,
        "percent": wording.percent,
    }
    templates.globals |= {
        "picture": lambda entry: _picture(folder, entry),
        "alike": wording.alike,
        "amp_hours": amp_hours,
    }
    page = templates.get_template("report.html").render(
        study=study,
        tables=tables,
        figures=groups,
        findings=results,
        warnings=warnings,
        quantities=QUANTITIES,
        error_target=ERROR_TARGET,
        negligible=NEGLIGIBLE,
        config_text=yaml.safe_dump(
            study.config.model_dump(mode="json"), sort_keys=False, allow_unicode=True
        ),
        versions={"Python": platform.python_version()}
        | {name: version(name) for name in _PACKAGES},
    )
    write_whole(folder / "report.html", page)
    lines = [f"- {text}" for text in results] + [f"! {text}" for text in warnings]
    summary = (textwrap.fill(line, 100, subsequent_indent="  ") for line in lines)
    write_whole(folder / "findings.txt", "\n".join(summary) + "\n")


def _picture(folder: Path, entry: Entry) -> str:
    path = folder / "figures" / f"{entry.name}.png"
    content = path.read_bytes()
    if content[-8:-4] != b"IEND":
        raise damaged(path, ValueError())
    return "data:image/png;base64," + base64.b64encode(content).decode()


def _remove_outdated(folder: Path, groups: dict[str, list[Entry]]) -> None:
    """Optional figures and tables from earlier settings must not stand beside the present ones."""
    for entry in FIGURES:
        if entry not in groups.get(entry.group, []):
            for ending in ("png", "pdf"):
                (folder / "figures" / f"{entry.name}.{ending}").unlink(missing_ok=True)
    if "reproduction" not in groups:
        for name in REPRODUCTION_TABLES:
            (folder / "tables" / f"{name}.csv").unlink(missing_ok=True)
