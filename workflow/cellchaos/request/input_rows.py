"""One row of the inputs table, from its text to a distribution in SI units."""

import math
import re
from dataclasses import dataclass
from typing import NoReturn, cast

from cellchaos.errors import InputError, excerpt, suggest
from cellchaos.sheets.tables import Sheet, plain
from cellchaos.sheets.units import Unit, rounded
from cellchaos.uq.distributions import Distribution, Family

VALUES = ("low", "high", "mean", "std")

# Per family: the values that it needs, and those that it may also have.
_NEEDS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "uniform": (("low", "high"), ()),
    "normal": (("mean", "std"), ("low", "high")),
    "truncated_normal": (VALUES, ()),
    "lognormal": (("mean", "std"), ("low",)),
    "gamma": (("mean", "std"), ("low",)),
    "beta": (VALUES, ()),
    "measured": ((), ()),
}
_SYNONYMS = {"gaussian": "normal", "log_normal": "lognormal", "truncnorm": "truncated_normal"}
_PLUS_MINUS = re.compile(r"^\s*(±|\+/?[-−])")


@dataclass(frozen=True)
class Row:
    sheet: Sheet
    line: int
    cells: dict[str, str]  # without the empty ones

    def refuse(self, problem: str) -> NoReturn:
        name = f" ({excerpt(self.cells['name'])[1:-1]})" if "name" in self.cells else ""
        raise InputError(f"{self.sheet.path}, line {self.line}{name}: {problem}") from None

    @property
    def family(self) -> Family:
        word = re.sub("[ -]", "_", plain(self.cells.get("distribution", "")))
        word = _SYNONYMS.get(word, word)
        if not word:
            self.refuse(f"distribution is missing. {suggest(word, _NEEDS)}")
        if word not in _NEEDS:
            self.refuse(f"unknown distribution {excerpt(word)}. {suggest(word, _NEEDS)}")
        return cast(Family, word)

    @property
    def is_relative(self) -> bool:
        """Whether all of the row's values are percentages of the cell's."""
        given = [self.cells[key] for key in (*VALUES, "tolerance") if key in self.cells]
        return bool(given) and all(text.endswith("%") for text in given)

    def distribution(self, cell_value: float, unit: Unit) -> Distribution:
        """The row's distribution; for `measured`, without its data."""
        values = self._values(cell_value, unit)
        needed, optional = _NEEDS[self.family]
        if "mean" in needed:
            values.setdefault("mean", cell_value)
        for key in VALUES:
            if key in values and key not in needed + optional:
                self.refuse(f"{key} does not apply to a {self.family} distribution. Empty it.")
            if key in needed and key not in values:
                self.refuse(f"{key} is missing. Give {' and '.join(needed)}, or a tolerance.")
        family = self.family
        if family == "normal" and values.keys() & {"low", "high"}:
            family = "truncated_normal"
        distribution = Distribution(family, **values, data=())
        self._check(distribution)
        return distribution

    def _values(self, cell_value: float, unit: Unit) -> dict[str, float]:
        texts = {key: self.cells[key] for key in (*VALUES, "tolerance") if key in self.cells}
        if "tolerance" not in texts and _PLUS_MINUS.match(texts.get("low", "")):
            texts["tolerance"] = texts.pop("low")
        values = {}
        for key, text in texts.items():
            if key in ("std", "tolerance"):
                values[key] = self._amount(key, _PLUS_MINUS.sub("", text), cell_value, unit)
            elif not text.endswith("%"):
                values[key] = unit.to_si(self._number(key, text))
            elif plain(text)[0] in "+-" or (key == "high" and texts.get("low", "").endswith("%")):
                values[key] = rounded(cell_value + self._amount(key, text, cell_value, unit))
            else:
                self.refuse(
                    f"{key} is {excerpt(text)}: a share of the cell's value, or a change from it? "
                    "Write a change with its sign, as in -5%."
                )
        if "tolerance" in values:
            return self._from_tolerance(values.pop("tolerance"), values, cell_value)
        return values

    def _from_tolerance(
        self, tolerance: float, values: dict[str, float], cell_value: float
    ) -> dict[str, float]:
        """A tolerance spans a uniform distribution, and three standard deviations of any other."""
        if values.keys() - {"mean"} or self.family == "measured":
            self.refuse("tolerance takes the place of low, high, std and measurements. Keep one.")
        if tolerance <= 0:
            self.refuse(f"tolerance comes to {tolerance:g}, but should be positive.")
        mean = values.get("mean", cell_value)
        implied = dict(
            zip(VALUES, (mean - tolerance, mean + tolerance, mean, tolerance / 3), strict=True)
        )
        return {key: rounded(implied[key]) for key in _NEEDS[self.family][0]}

    def _amount(self, key: str, text: str, cell_value: float, unit: Unit) -> float:
        if text.endswith("%"):
            return rounded(self._number(key, text[:-1]) / 100 * abs(cell_value))
        return rounded(self._number(key, text) * unit.scale)

    def _number(self, key: str, text: str) -> float:
        try:
            return self.sheet.number(text)
        except ValueError as error:
            self.refuse(f"{key}: {error}")

    def _check(self, law: Distribution) -> None:
        low, high, mean, std = law.low, law.high, law.mean, law.std
        if low == high:
            self.refuse(f"low and high are both {low:g}. To fix an input, remove its row.")
        if low > high:
            self.refuse(f"low ({low:g}) is above high ({high:g}). Swap them.")
        if std <= 0:
            self.refuse(f"std is {std:g}, but should be positive.")
        if law.family in ("lognormal", "gamma") and not math.isfinite(low):
            low = 0.0
        if mean < low or mean > high or (mean in (low, high) and law.family != "truncated_normal"):
            self.refuse(f"mean is {mean:g}, but should lie between {low:g} and {high:g}.")
        if law.family == "beta" and std**2 >= (mean - low) * (high - mean):
            limit = math.sqrt((mean - low) * (high - mean))
            self.refuse(f"std is {std:g}, but between these bounds should be below {limit:g}.")
