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
from cellchaos.report.cautions import cautions
from cellchaos.report.explorer import explorer_data
from cellchaos.report.findings import findings, fixed_start
from cellchaos.report.ties import INDEX_NAMES, with_intervals
from cellchaos.report.verdict import verdict
from cellchaos.request.definition import Study
from cellchaos.study.quantities import ERROR_TARGET, NEGLIGIBLE, QUANTITIES, TRUSTED_ERROR
from cellchaos.study.stages import REPRODUCTION_TABLES
from cellchaos.study.storage import damaged, write_whole
from cellchaos.study.tables import Tables

_PACKAGES = ("cellchaos", "snakemake", "numpy", "scipy", "numba", "cvxpy", "clarabel", "pandas")


def write_report(study: Study, with_reproduction: bool) -> None:
    folder, tables, groups = study.folder, Tables(study), figure_groups(study.config)
    if not with_reproduction:
        del groups["reproduction"]
    _remove_outdated(folder, groups)
    doubts, cards, results = cautions(tables), verdict(tables), findings(tables)
    metrics, wrong = tables("metrics"), tables("checks", disagrees=True)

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
        "amount": wording.amount,
        "limits": wording.limits_text,
    }
    templates.globals |= {
        "picture": lambda entry: _picture(folder, entry),
        "alike": wording.alike,
        "in_unit": wording.in_unit,
        "with_intervals": with_intervals,
    }
    page = templates.get_template("report.html").render(
        study=study,
        tables=tables,
        figures=groups,
        findings=results,
        cautions=doubts,
        cards=cards,
        fixed_start=fixed_start(study),
        explorer=explorer_data(tables) if cards else None,
        poorly_fitted={
            *wrong["metric"],
            *metrics["metric"][metrics["error_over_std"] > TRUSTED_ERROR],
        },
        index_name=INDEX_NAMES[study.ranked_by],
        quantities=QUANTITIES,
        error_target=ERROR_TARGET,
        negligible=NEGLIGIBLE,
        config_text=_config_text(study),
        versions={"Python": platform.python_version()}
        | {name: version(name) for name in _PACKAGES},
    )
    write_whole(folder / "report.html", page)
    lines = [f"! {text}" for text in doubts]
    lines += [f"- {text}" for text in (*(f"{card.text} {card.steps}" for card in cards), *results)]
    lines += [f"! {text}" for text in study.warnings]
    summary = (
        textwrap.fill(line, 100, subsequent_indent="  ", break_on_hyphens=False) for line in lines
    )
    write_whole(folder / "findings.txt", "\n".join(summary) + "\n")


def _config_text(study: Study) -> str:
    settings = study.config.model_dump(mode="json", exclude_none=True)
    for name, test in study.config.tests.items():
        settings["tests"][name]["steps"] = [step.text for step in test.steps]
    return yaml.safe_dump(settings, sort_keys=False, allow_unicode=True)


def _picture(folder: Path, entry: Entry) -> str:
    path = folder / "figures" / f"{entry.name}.png"
    content = path.read_bytes()
    if content[-8:-4] != b"IEND":
        raise damaged(path, ValueError())
    return "data:image/png;base64," + base64.b64encode(content).decode()


def _remove_outdated(folder: Path, groups: dict[str, list[Entry]]) -> None:
    """Optional figures and tables from earlier settings must not stand beside the present ones."""
    ours = {entry.name for entry in FIGURES} | {f.stem for f in folder.glob("figures/test_*.png")}
    for name in ours - {entry.name for entries in groups.values() for entry in entries}:
        for ending in ("png", "pdf"):
            (folder / "figures" / f"{name}.{ending}").unlink(missing_ok=True)
    if "reproduction" not in groups:
        for name in REPRODUCTION_TABLES:
            (folder / "tables" / f"{name}.csv").unlink(missing_ok=True)
