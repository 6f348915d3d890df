"""What all pages share: their templates, in which every text is escaped, and their pictures."""

import base64
import re
from datetime import date
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape

from cellchaos.report.sentences import wording
from cellchaos.sheets.labels import input_label, input_phrase


def render(template: str, **content: Any) -> str:
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {
        "input": input_label,
        "phrase": input_phrase,
        "rate": wording.rate_label,
        "percent": wording.percent,
        "passing": wording.passing,
        "ppm": wording.ppm,
        "index": wording.index,
        "amount": wording.amount,
        "limits": wording.limits_text,
        "prose": _prose,
        "breakable": _breakable,
    }
    templates.globals |= content | {"wording": wording, "today": date.today().isoformat()}
    return templates.get_template(template).render()


def embedded(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()


def _prose(text: str) -> Markup:
    """What stands between backticks is set as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _breakable(name: str) -> Markup:
    """A metric's name may break after its test, which keeps a table within a phone's width."""
    return Markup(str(escape(name)).replace(".", ".<wbr>").replace("_", "_<wbr>"))
