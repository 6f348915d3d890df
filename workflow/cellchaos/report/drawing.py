"""Drawing one group of figures into a study's folder."""

from importlib import import_module

import matplotlib as mpl

from cellchaos.report.catalogue import figure_groups
from cellchaos.report.style import THEME, mark_empty_panels, save
from cellchaos.study.config import Config
from cellchaos.study.tables import Tables


def draw_group(group: str, config: Config) -> None:
    module, tables = import_module(f"cellchaos.report.{group}_figures"), Tables(config)
    with mpl.rc_context(THEME):
        for entry in figure_groups(config)[group]:
            draw = getattr(module, entry.kind)
            figure = draw(tables, entry.qoi) if entry.qoi else draw(tables)
            mark_empty_panels(figure)
            save(figure, config.folder / "figures" / entry.name, config.figures.dpi)
