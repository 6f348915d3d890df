import pytest

from cellchaos import CellchaosError
from cellchaos.protocol.parsing import parse_steps


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("Discharge at 1C until 2.7 V", "discharge at 1C until 2.7 V"),
        ("  DISCHARGE  AT 1 c UNTIL 2,7V.", "discharge at 1C until 2.7 V"),
        ("Charge at C/4 for 1.5 hours or until 4.1 V", "charge at 0.25C for 5400 s or until 4.1 V"),
        ("charge at 500 mA until 4100 mV or for 10 s", "charge at 0.5 A for 10 s or until 4.1 V"),
        ("Charge at 1/2 C for 2 min", "charge at 0.5C for 120 s"),
        ("Discharge at 6 W until 2 V or 5 A", "discharge at 6 W until 2 V or until 5 A"),
        ("Discharge at 200mW for 1 h", "discharge at 0.2 W for 3600 s"),
        ("Hold at 4.2V until C/20", "hold at 4.2 V until 0.05C"),
        ("Hold at 4.2 V for 30 m or until 50 mA", "hold at 4.2 V for 1800 s or until 0.05 A"),
        ("Rest for 1 day", "rest for 86400 s"),
        ("Charge at 1C until > 4.1 V", "charge at 1C until > 4.1 V"),
        ("Hold at 4.2 V until < 50 mA", "hold at 4.2 V until < 0.05 A"),
        ("Discharge at 0 A for 1 hour 30 minutes", "rest for 5400 s"),
        ("Hold at 4.2 V until C/50 or 2 h", "hold at 4.2 V for 7200 s or until 0.02C"),
        ("Rest for 1 hour (1 minute period)", "rest for 3600 s"),
    ],
)
def test_steps_as_people_type_them(text, meaning):
    assert parse_steps(text)[0].meaning == meaning


def test_steps_may_stand_in_nested_lists():
    steps = parse_steps(["Rest for 1 s", [["Rest for 2 s"], ("Rest for 3 s",)]])
    assert [step.seconds for step in steps] == [1, 2, 3]


@pytest.mark.parametrize(
    "text",
    [
        *("Discharge at 1C", "Rest", "Run at 1C for 1 h", "Discharge at 1 for 1 h", ""),
        *("Discharge at -1C for 1 h", "Charge at 4.2 V for 1 h"),
        *("Hold at 1C for 1 h", "Hold at 4.2 V until 4.1 V", "Hold at 4.2 V until 0 A"),
        *("Charge at 1C until C/20", "Rest for 10", "Rest for 0 s", "Rest for 1 h for 2 h"),
        "Discharge at 1 MW for 1 s",
        *("Charge at 1C for 1 h and until 4.2 V", "Charge at 1C until 42 V", "Rest for nan s"),
        *("Charge at 1C until 4.1 V or 4.2 V", "Discharge at 2 Ohm for 1 h", "Rest at 1C for 1 s"),
    ],
)
def test_any_other_gets_a_message_with_a_form_that_works(text):
    with pytest.raises(CellchaosError) as caught:
        parse_steps([text])
    assert repr(text) in str(caught.value)
    assert parse_steps(str(caught.value).rpartition("This works: '")[2].removesuffix("'."))
