"""The operators, constants and functions that every formula has.

Unlike NumPy's, these comparisons and `where` pass NaN on, so an undefined value never picks a branch.
"""

import functools
import operator
from collections.abc import Callable

import numpy as np

from sweep.formula.graph import Array, Node, apply, where


def _where(condition: Node, if_true: Array, if_false: Array) -> Node:
    return where(np.isnan(condition), np.nan, where(condition, if_true, if_false))


def _comparison(compare: Callable[[Node, Node], Node]) -> Callable[[Node, Node], Node]:
    return lambda a, b: where(np.isnan(a) | np.isnan(b), np.nan, compare(a, b))


def _min(first: Node, second: Node, /, *more: Node) -> Node:
    return functools.reduce(lambda a, b: apply("minimum", a, b), (second, *more), first)


def _max(first: Node, second: Node, /, *more: Node) -> Node:
    return functools.reduce(lambda a, b: apply("maximum", a, b), (second, *more), first)


def _clip(value: Node, low: Node, high: Node) -> Node:
    return _min(_max(value, low), high)


def _unary(function: Callable[[Node], Node]) -> Callable[[Node], Node]:
    return lambda value, /: function(value)


CONSTANTS = {"pi": np.pi, "inf": np.inf}

BUILTINS: dict[str, Callable[..., Node]] = {
    **{
        name: _unary(getattr(np, name))
        for name in ("sqrt", "exp", "log", "log10", "sin", "cos", "tan", "abs", "floor")
    },
    "min": _min,
    "max": _max,
    "clip": _clip,
    "where": _where,
}

COMPARISONS = {
    "<": _comparison(operator.lt),
    "<=": _comparison(operator.le),
    ">": _comparison(operator.gt),
    ">=": _comparison(operator.ge),
    "==": _comparison(operator.eq),
    "!=": _comparison(operator.ne),
}

BINARY: dict[str, Callable[[Node, Node], Node]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": lambda a, b: apply("power", a, b),
    "^": lambda a, b: apply("power", a, b),
    "and": lambda a, b: _where(a, _where(b, 1, 0), 0),
    "or": lambda a, b: _where(a, 1, _where(b, 1, 0)),
    **COMPARISONS,
}

UNARY: dict[str, Callable[[Node], Node]] = {
    "-": operator.neg,
    "+": operator.pos,
    "not": lambda a: _where(a, 0, 1),
}
