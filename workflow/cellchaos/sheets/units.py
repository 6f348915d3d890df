"""The units in which a row of the inputs table may be given."""

from typing import NamedTuple

from cellchaos.errors import excerpt
from cellchaos.sheets.tables import plain


class Unit(NamedTuple):
    scale: float = 1.0
    offset: float = 0.0

    def to_si(self, value: float) -> float:
        return rounded(value * self.scale + self.offset)


def rounded(value: float) -> float:
    """Without the last bits, so that 77 µm and 77e-6 m give the very same study."""
    return float(f"{value:.12g}")


# By the SI unit, which comes first.
_SCALES: dict[str, dict[str, float]] = {
    "": {"-": 1, "1": 1, "%": 1e-2},
    "m": {"cm": 1e-2, "mm": 1e-3, "µm": 1e-6, "nm": 1e-9},
    "m²/s": {"cm²/s": 1e-4, "mm²/s": 1e-6, "µm²/s": 1e-12},
    "S/m": {"S/cm": 1e2, "mS/cm": 1e-1, "mS/m": 1e-3},
    "mol/m³": {"mol/L": 1e3, "mol/dm³": 1e3, "M": 1e3, "mmol/L": 1, "mM": 1, "mol/cm³": 1e6},
    "A/m²": {"mA/cm²": 10, "A/cm²": 1e4},
    "V": {"mV": 1e-3},
    "V/K": {"mV/K": 1e-3},
    "J/mol": {"kJ/mol": 1e3},
    "K": {"°C": 1},
    "m^2.5/(mol^0.5 s)": {},
    "mol/(m² s)": {"mol/m²/s": 1},
}


def find_unit(text: str, si: str) -> Unit:
    """The unit that `text` spells, among those that measure the same as the SI unit."""
    scales = {si: 1.0} | _SCALES[si]
    for unit, scale in scales.items():
        if _spelling(text) == _spelling(unit):
            return Unit(scale, 273.15 if unit == "°C" else 0.0)
    if not text:
        return Unit()
    choices = ", ".join(filter(None, scales))
    raise ValueError(f"{excerpt(text)} does not fit. Leave it empty, or use one of: {choices}.")


def _spelling(unit: str) -> str:
    text = plain(unit).replace("μ", "u").replace("micron", "um").removeprefix("deg").strip("[]")
    return text.translate(str.maketrans("", "", " ^*()°·"))
