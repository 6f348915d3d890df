"""Errors that are meant for the user's eyes, and help with wording them."""

from collections.abc import Iterable
from difflib import get_close_matches


class CellchaosError(Exception):
    """A problem that the user can cure. The message says how, and needs no traceback."""


class InputError(CellchaosError, ValueError):
    """Something wrong in a config, cell or inputs file, or in an argument."""


class DischargeError(CellchaosError):
    """A discharge or a test that the solver could not follow to its end."""


class ResultError(CellchaosError):
    """A stored result that is missing, damaged or written by a later release."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """Point to the choice nearest to a mistyped word, or list the choices if none is near.

    A dotted name whose first part exists is only matched within that part.
    """
    options, section = sorted(choices), word.lower().partition(".")[0] + "."
    options = [option for option in options if option.startswith(section)] or options
    if nearest := get_close_matches(word.lower(), options, n=1, cutoff=0.5):
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(options)}."


def excerpt(value: object, length: int = 60) -> str:
    """A user's value, quoted and short enough for a one-line message."""
    text = repr(value)
    return text if len(text) <= length else text[: length - 1] + "…"
