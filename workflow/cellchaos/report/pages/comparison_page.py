"""The page of `cellchaos compare`."""

from collections.abc import Sequence
from pathlib import Path

from cellchaos.report import comparison
from cellchaos.report.pages.rendering import render


def comparison_page(folders: Sequence[Path]) -> str:
    studies = list(map(comparison.Stored, folders))
    names = [folder.resolve().name for folder in folders]
    return render(
        "comparison.html",
        names=names if len(set(names)) == len(names) else list(map(str, folders)),
        settings=comparison.settings_rows(studies),
        yields=comparison.yield_rows(studies),
        plans=comparison.plan_rows(studies),
        metrics=comparison.metric_rows(studies),
        are_recent=all(study.shown for study in studies),
    )
