"""The settings in which finished studies differ, in words."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from cellchaos.config.describing import TESTED_DIGEST
from cellchaos.fingerprint import DIGEST_LENGTH
from cellchaos.report.sentences.wording import NOTHING, counted, in_unit, with_unit
from cellchaos.report.stored_study import StoredStudy

_NO_SETTING = ("code", "upstream", "warnings", "name", "notes", "tests", "shown")
_WITH_DIGEST = re.compile(rf"(.*) \(([0-9a-f]{{{DIGEST_LENGTH}}})\)", re.DOTALL)
_STEP_LISTS = ("prepare", "steps")
_TESTED = "tested cells"
# How a sentence calls the settings whose labels begin with these.
_TOPICS = {
    ("cell", "cell parameter", "calibration"): "the cell",
    ("inputs", "input", "measurements"): "the inputs",
    ("correlations", "correlation"): "the correlations",
    ("end_of_line", _TESTED): "the tested cells",
    ("specs", "minimum_capacity"): "the specs",
    ("rates",): "the rates",
    ("target_yield",): "the target yield",
}


class Setting(NamedTuple):
    text: str
    identity: str  # the same for two settings only if they are, whatever their texts


_ABSENT = Setting(NOTHING, "")


class Change(NamedTuple):
    label: str
    settings: list[Setting]  # one for each study

    def differs(self, place: int) -> bool:
        """Whether that study's setting is another than the first's."""
        return self.settings[place].identity != self.settings[0].identity

    def differs_unseen(self, place: int) -> bool:
        return self.differs(place) and self.settings[place].text == self.settings[0].text

    @property
    def topic(self) -> str:
        section, _, rest = self.label.partition(": ")
        if section == "test":
            return f"the test `{rest.partition(': ')[0]}`"
        known = (topic for sections, topic in _TOPICS.items() if section in sections)
        return next(known, f"`{section}`")


def setting_changes(studies: Sequence[StoredStudy]) -> list[Change]:
    """Among the settings that all of them record."""
    settings = [_settings(study, studies) for study in studies]
    changes = []
    for label in dict.fromkeys(label for each in settings for label in each):
        found = [each.get(label, _ABSENT) for each in settings]
        if len({setting.identity for setting in found}) > 1:
            changes.append(Change(label, found))
    return changes


def record_everything(studies: Sequence[StoredStudy]) -> bool:
    return all("details" in study.shown for study in studies)


def _settings(study: StoredStudy, studies: Sequence[StoredStudy]) -> dict[str, Setting]:
    settings: dict[str, Setting] = {}
    have_stamps = all(each.stamp for each in studies)
    if have_stamps:
        settings.update(_flat({k: x for k, x in study.stamp.items() if k not in _NO_SETTING}))
    if all(each.shown for each in studies):
        shown = dict(study.shown["settings"])
        table_digest = shown.pop(TESTED_DIGEST, None)
        settings.update(_flat(shown))
        if table_digest:
            settings[_TESTED] = Setting(_tested_text(study), table_digest)
    else:
        settings.update(_flat({"input": _input_texts(study)}))
        if have_stamps:
            settings.update(_flat({"test": study.stamp.get("tests")}))
    if record_everything(studies):
        settings.update(_flat(study.shown["details"]))
    if have_stamps:
        settings.update(_steps(study))
    return settings


def _flat(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Setting]]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{key}: ")
        elif value not in (None, [], ""):
            text = "; ".join(map(_item_text, value)) if isinstance(value, list) else str(value)
            digested = _WITH_DIGEST.fullmatch(text)
            yield prefix + key, Setting(*digested.groups()) if digested else Setting(text, text)


def _item_text(item: Any) -> str:
    return ", ".join(map(str, item)) if isinstance(item, list) else str(item)


def _steps(study: StoredStudy) -> Iterator[tuple[str, Setting]]:
    """Known by what the solver was given, which holds a digest of each profile's rows."""
    for name, test in study.stamp.get("tests", {}).items():
        for key in filter(test.get, _STEP_LISTS):
            if study.shown:
                texts = study.shown["settings"]["test"][name][key]
            else:
                endings = [row for row in study.records("endings") if row["test"] == name]
                texts = {row["step"]: row["text"] for row in endings}.values()
            # Later releases add fields, which are empty where a step does not use them.
            identity = [[field for field in step if field != ""] for step in test[key]]
            yield f"test: {name}: {key}", Setting("; ".join(texts), json.dumps(identity))


def _input_texts(study: StoredStudy) -> dict[str, str]:
    return {
        name: f"{row['distribution']}, {row['low']:.5g} to {row['high']:.5g}, std {row['std']:.4g}"
        for name, row in study.rows("inputs", "input").items()
    }


def _tested_text(study: StoredStudy) -> str:
    """A line for the table, and one for each metric in it."""
    rows = study.rows("end_of_line", "metric")
    if not rows:
        return "a table"
    cells = max(row["count"] for row in rows.values())
    lots = max(row["lots"] for row in rows.values())
    lines = [f"{counted(cells, 'cell')} in {counted(lots, 'lot')}"]
    for metric, row in rows.items():
        unit = study.unit_of(metric)
        mean, std = (with_unit(x, unit.name) for x in in_unit(unit, [row["mean"]], row["std"]))
        line = f"{metric}: mean {mean}, σ {std}"
        if row["count"] < cells:
            line += f", of {counted(row['count'], 'cell')}"
        if row["defects"]:
            line += f", without {counted(row['defects'], 'defect')}"
        lines.append(line)
    return "\n".join(lines)
