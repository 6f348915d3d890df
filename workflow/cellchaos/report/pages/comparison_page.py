"""The page of `cellchaos compare`."""

from collections.abc import Sequence
from pathlib import Path

from cellchaos.report import comparison
from cellchaos.report.pages.rendering import render
from cellchaos.report.setting_changes import record_everything, setting_changes
from cellchaos.report.stored_study import StoredStudy


def comparison_page(folders: Sequence[Path]) -> str:
    names = [folder.resolve().name for folder in folders]
    if len(set(names)) < len(names):
        names = list(map(str, folders))
    studies = list(map(StoredStudy, folders, names))
    changes = setting_changes(studies)
    return render(
        "comparison.html",
        names=names,
        summaries=list(comparison.summaries(studies, changes)),
        settings=comparison.settings_rows(changes),
        yields=comparison.yield_rows(studies),
        plans=comparison.plan_rows(studies),
        metrics=comparison.metric_rows(studies),
        record_everything=record_everything(studies),
    )
