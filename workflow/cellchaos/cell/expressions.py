"""Arithmetic in one variable, `x`. An expression is parsed and walked, never executed."""

import ast
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from cellchaos.errors import excerpt

Function = Callable[[np.ndarray], Any]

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
        return _function(text)(x) + np.zeros_like(x)


@lru_cache(maxsize=256)
def _function(text: str) -> Function:
    return _walk(_parse(text), depth=0)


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


def _walk(node: ast.expr, depth: int) -> Function:
    """A node as a function of x, put together from the allowed operations alone."""
    if depth > MAX_DEPTH:
        raise ValueError(f"the expression is nested over {MAX_DEPTH} deep. Give a table.")
    depth += 1
    match node:
        case ast.Name(id="x"):
            return lambda x: x
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            value = np.float64(str(number))  # through text, so that a huge integer cannot overflow
            return lambda _: value
        case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
            return _of_one(_OPERATORS[type(op)], _walk(operand, depth))
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            return _of_two(_OPERATORS[type(op)], _walk(left, depth), _walk(right, depth))
        case ast.Call(ast.Name(id=name), [argument], []) if name in FUNCTIONS:
            return _of_one(FUNCTIONS[name], _walk(argument, depth))
    raise ValueError(
        f"{excerpt(ast.unparse(node))} is not allowed in an expression. "
        f"Use numbers, x, + - * / ** and {', '.join(FUNCTIONS)}."
    )


def _of_one(operation: Callable[..., Any], inner: Function) -> Function:
    return lambda x: operation(inner(x))


def _of_two(operation: Callable[..., Any], left: Function, right: Function) -> Function:
    return lambda x: operation(left(x), right(x))
