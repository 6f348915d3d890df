"""Drawing one group of figures into a study's folder."""

import matplotlib as mpl

from cellchaos.report import (
    accuracy_figures,
    decision_figures,
    reproduction_figures,
    sensitivity_figures,
    spread_figures,
)
from cellchaos.report.catalogue import figure_groups
from cellchaos.report.style import THEME, mark_empty_panels, save
from cellchaos.request.config import Config
from cellchaos.study.tables import Tables

_MODULES = {
    "accuracy": accuracy_figures,
    "decision": decision_figures,
    "reproduction": reproduction_figures,
    "sensitivity": sensitivity_figures,
    "spread": spread_figures,
}


def draw_group(group: str, config: Config) -> None:
    module, tables = _MODULES[group], Tables(config)
    with mpl.rc_context(THEME):
        for entry in figure_groups(config)[group]:
            draw = getattr(module, entry.kind)
            figure = draw(tables, entry.qoi) if entry.qoi else draw(tables)
            mark_empty_panels(figure)
            save(figure, config.folder / "figures" / entry.name, config.figures.dpi)
