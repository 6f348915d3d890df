import pytest

from cellchaos.report.sentences.wording import difference
from cellchaos.sheets.units import find_unit


@pytest.mark.parametrize(
    ("unit", "size", "text"),
    [
        ("Ah", -9.2e-5, "-0.000092 Ah"),
        ("Ah", -1e-12, "0 Ah"),
        ("Ah", 0.0571, "0.057 Ah"),
        ("V", 0.0058, "5.8 mV"),
    ],
)
def test_a_difference_has_no_exponent(unit, size, text):
    assert difference(find_unit(unit, unit), size) == text
