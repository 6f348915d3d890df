import pytest

from cellchaos import CellchaosError
from cellchaos.protocol.steps import parse_steps


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("Discharge at 1C until 2.7 V", ((1, "C"), None, 2.7, None)),
        ("  DISCHARGE  AT 1 c UNTIL 2,7V.", ((1, "C"), None, 2.7, None)),
        ("Charge at C/4 for 1.5 hours or until 4.1 V", ((-0.25, "C"), 5400, 4.1, None)),
        ("charge at 500 mA until 4100 mV or for 10 s", ((-0.5, "A"), 10, 4.1, None)),
        ("Charge at 1/2 C for 2 min", ((-0.5, "C"), 120, None, None)),
        ("Discharge at 6 W until 2 V or 5 A", ((6, "W"), None, 2, (5, "A"))),
        ("Discharge at 200mW for 1 h", ((0.2, "W"), 3600, None, None)),
        ("Hold at 4.2V until C/20", ((4.2, "V"), None, None, (0.05, "C"))),
        ("Hold at 4.2 V for 30 m or until 50 mA", ((4.2, "V"), 1800, None, (0.05, "A"))),
        ("Rest for 1 day", ((0, "C"), 86_400, None, None)),
    ],
)
def test_steps_as_people_type_them(text, meaning):
    assert parse_steps(text)[0][1:] == meaning


@pytest.mark.parametrize(
    "text",
    [
        *("Discharge at 1C", "Rest", "Run at 1C for 1 h", "Discharge at 1 for 1 h", ""),
        *("Discharge at -1C for 1 h", "Charge at 0C for 1 h", "Charge at 4.2 V for 1 h"),
        *("Hold at 1C for 1 h", "Hold at 4.2 V until 4.1 V", "Hold at 4.2 V until 0 A"),
        *("Charge at 1C until C/20", "Rest for 10", "Rest for 0 s", "Rest for 1 h 30 min"),
        *("Charge at 1C for 1 h and until 4.2 V", "Charge at 1C until 42 V", "Rest for nan s"),
        *("Charge at 1C until 4.1 V or 4.2 V", "Discharge at 2 Ohm for 1 h", "Rest at 1C for 1 s"),
    ],
)
def test_any_other_gets_a_message_with_a_form_that_works(text):
    with pytest.raises(CellchaosError) as caught:
        parse_steps([text])
    assert repr(text) in str(caught.value)
    assert parse_steps(str(caught.value).rpartition("This works: '")[2].removesuffix("'."))
