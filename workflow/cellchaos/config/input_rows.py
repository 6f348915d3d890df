"""One row of the inputs table, from its text to a distribution in SI units."""

import math
import re
from dataclasses import dataclass
from typing import NoReturn, cast

from cellchaos.errors import InputError, excerpt, suggest
from cellchaos.sheets.numbers import Amount, rounded
from cellchaos.sheets.tables import Sheet
from cellchaos.sheets.text import plain
from cellchaos.sheets.units import Unit, find_unit, split_unit
from cellchaos.uq.distributions import Distribution, Family

VALUES = ("low", "high", "mean", "std")
NUMBERS = (*VALUES, "tolerance")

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
_LEVELS = ("low", "high", "mean")  # the other numbers are differences
_NEAR_WHOLE = 0.2  # 80% to 120% is more likely of the cell's value than a value itself
PLUS_MINUS = re.compile(r"^'?(±|\+ ?/? ?-) ?")
TWO_SIDED = re.compile(r"'?([-+][^/]+?) ?[/ ] ?([-+].+)")


@dataclass(frozen=True)
class Row:
    sheet: Sheet
    line: int
    cells: dict[str, str]  # without the empty ones
    headed_units: dict[str, str]  # those in the columns' headings

    @property
    def place(self) -> str:
        name = f" ({excerpt(self.cells['name'])[1:-1]})" if "name" in self.cells else ""
        return f"{self.sheet.path}, line {self.line}{name}"

    def refuse(self, problem: str) -> NoReturn:
        raise InputError(f"{self.place}: {problem}") from None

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
    def unit_text(self) -> str:
        return self.cells.get("unit") or split_unit(self.cells.get("name", ""))[1]

    @property
    def amounts(self) -> dict[str, Amount]:
        """Each number with its typed unit. A tolerance +2/-1 gives `above` and `below`."""
        texts = {key: plain(self.cells[key]) for key in NUMBERS if key in self.cells}
        if "tolerance" not in texts and PLUS_MINUS.match(texts.get("low", "")):
            texts["tolerance"] = texts.pop("low")
        for key in texts.keys() & {"std", "tolerance"}:
            texts[key] = PLUS_MINUS.sub("", texts[key])
        sides = TWO_SIDED.fullmatch(texts.get("tolerance", ""))
        if sides:
            del texts["tolerance"]
            texts["above"], texts["below"] = sorted(sides.groups())
        found = {key: self.amount(key, text) for key, text in texts.items()}
        for key, (number, unit) in found.items():
            if not unit and key in ("above", "below"):  # one unit serves both sides
                unit = found["above"].unit or found["below"].unit
            if not unit and self._headed_unit(key) == "%":
                unit = "%"
            found[key] = Amount(number, unit)
        return found

    def _headed_unit(self, key: str) -> str:
        return self.headed_units.get(key if key in NUMBERS else "tolerance", "")

    def amount(self, key: str, text: str) -> Amount:
        try:
            return self.sheet.amount(
                self.cells[key] if text == plain(self.cells.get(key, "")) else text
            )
        except ValueError as error:
            self.refuse(f"{key}: {error}")

    def unit(self, key: str, si: str) -> Unit:
        """Of one of the numbers: the nearest that is written, in its cell, row or heading."""
        typed = self.amounts[key].unit if key in self.amounts else ""
        heading = self._headed_unit(key)
        try:
            # Units that a row gives once, beside one of its numbers, hold for the others too.
            others = [unit for _, unit in self.amounts.values() if unit and unit != "%"]
            own = typed or self.cells.get("unit") or heading or self.unit_text
            return find_unit(own or next(iter(others), ""), si)
        except ValueError as error:
            self.refuse(f"unit: {error}")

    def percentages(self, cell_value: float, si: str) -> set[str]:
        """The numbers that are percentages of the cell's value, rather than values in %."""
        keys = {key for key, (_, unit) in self.amounts.items() if unit == "%"}
        signed = {key for key in keys if plain(self.cells.get(key, "+")).lstrip("'")[0] in "+-±"}
        levels = (keys - signed) & set(_LEVELS)
        if "low" in signed:  # as in -5% to 10%
            levels.discard("high")
        for key in levels:
            share = self.amounts[key].number / 100
            is_like_cell = (
                cell_value / 2 <= share <= 2 * cell_value and abs(share - 1) > _NEAR_WHOLE
            )
            is_in_percent = "%" in self.unit_text or self.headed_units.get(key) == "%"
            is_value_itself = not si and (is_like_cell or is_in_percent or cell_value in (0, 1))
            if not is_value_itself:
                self.refuse(
                    f"{key} is {excerpt(self.cells[key])}: a share of "
                    "the cell's value, or a change "
                    "from it? Write a change with its sign, as in -5%, or a fraction as 0.05."
                )
        return set() if levels else keys

    def distribution(self, cell_value: float, si: str) -> Distribution:
        """The row's distribution; for `measured`, without its data."""
        values = self._values(cell_value, si)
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
        distribution = Distribution(family, **values, table=())
        self._check(distribution)
        return distribution

    def _values(self, cell_value: float, si: str) -> dict[str, float]:
        values = {}
        relative = self.percentages(cell_value, si)
        for key, (number, _) in self.amounts.items():
            is_level = key in _LEVELS
            if key in relative:
                change = rounded(number / 100 * abs(cell_value))
                values[key] = rounded(cell_value + change) if is_level else change
            else:
                unit = self.unit(key, si)
                values[key] = unit.to_si(number) if is_level else rounded(number * unit.scale)
        if "above" in values:
            above = values.pop("above")
            below = values.pop("below")
            values["mean"] = values.get("mean", cell_value) + (above + below) / 2
            values["tolerance"] = abs(above - below) / 2
        if "tolerance" in values:
            return self._from_tolerance(values.pop("tolerance"), values, cell_value)
        return values

    def _from_tolerance(
        self, tolerance: float, values: dict[str, float], cell_value: float
    ) -> dict[str, float]:
        """A uniform distribution ends at ± the tolerance. In any other, that is 3 of its std."""
        if values.keys() - {"mean"} or self.family == "measured":
            self.refuse("tolerance takes the place of low, high, std and measurements. Keep one.")
        if tolerance <= 0:
            self.refuse(f"tolerance comes to {tolerance:g}, but should be positive.")
        mean = values.get("mean", cell_value)
        implied = dict(
            zip(VALUES, (mean - tolerance, mean + tolerance, mean, tolerance / 3), strict=True)
        )
        return {key: rounded(implied[key]) for key in _NEEDS[self.family][0]}

    def _check(self, distribution: Distribution) -> None:
        low = distribution.low
        high = distribution.high
        mean = distribution.mean
        std = distribution.std
        if low == high:
            self.refuse(f"low and high are both {low:g}. To fix an input, remove its row.")
        if low > high:
            self.refuse(f"low ({low:g}) is above high ({high:g}). Swap them.")
        if std <= 0:
            self.refuse(f"std is {std:g}, but should be positive.")
        if distribution.family in ("lognormal", "gamma") and not math.isfinite(low):
            low = 0.0
        if (
            mean < low
            or mean > high
            or (mean in (low, high) and distribution.family != "truncated_normal")
        ):
            self.refuse(f"mean is {mean:g}, but should lie between {low:g} and {high:g}.")
        if distribution.family == "beta" and std**2 >= (mean - low) * (high - mean):
            limit = math.sqrt((mean - low) * (high - mean))
            self.refuse(f"std is {std:g}, but between these bounds should be below {limit:g}.")
