"""How names and lists are written for readers."""

from collections.abc import Iterable


def input_label(name: str) -> str:
    """'Anode Bruggeman exponent' for anode.bruggeman."""
    words = name.replace(".", " ").replace("_", " ").capitalize()
    words = words.replace("Np ratio", "N/P ratio")
    return words.replace("bruggeman", "Bruggeman exponent").replace("ocp", "OCP")


def input_phrase(name: str) -> str:
    """The label as it stands inside a sentence."""
    label = input_label(name)
    return label if label.startswith("N/P") else label[0].lower() + label[1:]


def listed(items: Iterable[str]) -> str:
    *rest, last = items
    return f"{', '.join(rest)} and {last}" if rest else last
