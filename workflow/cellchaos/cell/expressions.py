"""Arithmetic in one variable, `x`. An expression is parsed and walked, never executed."""

import ast
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from cellchaos.errors import excerpt

MAX_LENGTH = 10_000
MAX_DEPTH = 150

FUNCTIONS: dict[str, Callable[..., Any]] = {
    name: getattr(np, name)
    for name in (
        *("abs", "arcsinh", "arctan", "cos", "cosh", "exp"),
        *("log", "log10", "sin", "sinh", "sqrt", "tanh"),
    )
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.UAdd: np.positive,
    ast.USub: np.negative,
}


@lru_cache(maxsize=256)
def checked(text: str) -> str:
    """The expression in a standard spelling; a ValueError if it holds anything not allowed."""
    evaluate(text, np.array(0.5))
    return ast.unparse(_parse(text))


def evaluate(text: str, x: np.ndarray) -> np.ndarray:
    """The expression's values at x: NaN or infinite where it is not defined."""
    with np.errstate(all="ignore"):
        return _walk(_parse(text), x, depth=0) + np.zeros_like(x)


@lru_cache(maxsize=256)
def _parse(text: str) -> ast.expr:
    if len(text) > MAX_LENGTH:
        raise ValueError(f"the expression is over {MAX_LENGTH:,} characters long. Give a table.")
    text = text.translate(str.maketrans("−–×", "--*"))  # as a word processor sets them
    typeset = [sign for sign in "".join(text.split()) if not sign.isascii()]
    if typeset:
        raise ValueError(
            f"the expression holds the character {typeset[0]!r}. Type it with + - * / ** alone."
        )
    try:
        if "#" in text:  # Python would drop the rest as a comment
            raise SyntaxError
        return ast.parse(" ".join(text.split()), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise ValueError(
            f"{excerpt(text)} is neither a number nor an expression. "
            "Write one such as 4.2 - 0.5*exp(-x)."
        ) from None


def _walk(node: ast.expr, x: np.ndarray, depth: int) -> Any:
    if depth > MAX_DEPTH:
        raise ValueError(f"the expression is nested over {MAX_DEPTH} deep. Give a table.")
    depth += 1
    match node:
        case ast.Name(id="x"):
            return x
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            return np.float64(str(number))  # through text, so that a huge integer cannot overflow
        case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_walk(operand, x, depth))
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_walk(left, x, depth), _walk(right, x, depth))
        case ast.Call(ast.Name(id=name), [argument], []) if name in FUNCTIONS:
            return FUNCTIONS[name](_walk(argument, x, depth))
    raise ValueError(
        f"{excerpt(ast.unparse(node))} is not allowed in an expression. "
        f"Use numbers, x, + - * / ** and {', '.join(FUNCTIONS)}."
    )
