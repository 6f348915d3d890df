"""Drawing one group of figures into a study's folder."""

import matplotlib as mpl

from cellchaos.report import (
    accuracy_figures,
    decision_figures,
    plan_figures,
    reproduction_figures,
    sensitivity_figures,
    spread_figures,
    tests_figures,
)
from cellchaos.report.catalogue import figure_groups
from cellchaos.report.style import THEME, mark_empty_panels, save
from cellchaos.request.definition import Study
from cellchaos.study.tables import Tables

_MODULES = {
    "accuracy": accuracy_figures,
    "decision": decision_figures,
    "reproduction": reproduction_figures,
    "sensitivity": sensitivity_figures,
    "plan": plan_figures,
    "tests": tests_figures,
    "spread": spread_figures,
}


def draw_group(group: str, study: Study) -> None:
    module, tables, config = _MODULES[group], Tables(study), study.config
    with mpl.rc_context(THEME):
        for entry in figure_groups(config)[group]:
            draw = getattr(module, entry.kind)
            figure = draw(tables, entry.subject) if entry.subject else draw(tables)
            mark_empty_panels(figure)
            save(figure, study.folder / "figures" / entry.name, config.figures.dpi)
