"""Errors that are meant for the user's eyes, and help with wording them."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class CellchaosError(Exception):
    """A problem that the user can cure. The message says how, and needs no traceback.

    Every function of cellchaos raises it, or a subclass, for bad input and for a run that fails.

    Example:
        >>> try:
        ...     cellchaos.load_cell("no-such-cell.json")
        ... except cellchaos.CellchaosError as error:
        ...     print(error)
        no-such-cell.json: cannot be read (No such file or directory). Check the path.
    """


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
    options = sorted(choices)
    section = word.lower().partition(".")[0] + "."
    options = [option for option in options if option.startswith(section)] or options
    nearest = get_close_matches(word.lower(), options, n=1, cutoff=0.5)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(options)}."


def excerpt(value: object, length: int = 60) -> str:
    """A user's value, quoted and short enough for a one-line message."""
    text = repr(value)
    return text if len(text) <= length else text[: length - 1] + "…"


def warn(text: str) -> None:
    """Tell the user of something that is possible, but may not be what they meant."""
    warnings.warn(text, stacklevel=2)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """A list that, after the block, holds each of its warnings once."""
    texts: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield texts
    texts += dict.fromkeys(str(found.message) for found in caught if found.category is UserWarning)


@contextmanager
def blamed_on(source: object) -> Iterator[None]:
    """Put the name of a file or a key before the block's errors and warnings."""
    try:
        with collected_warnings() as texts:
            yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    for text in texts:
        warn(f"{source}: {text}")
