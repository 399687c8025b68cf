"""Calling a Python function from a formula: traced into the graph where it can be, else kept as a call."""

import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from sweep.errors import InputError, SweepError
from sweep.formula.graph import Node, Whole, apply, call, lift


def trace(name: str, function: Callable[..., Any], args: Sequence[Any], keywords: Mapping[str, Any]) -> Any:
    """The graph of `function` applied to nodes and tables."""
    _check_signature(name, function, args, keywords)
    try:
        try:
            result = function(*args, **keywords)
            return result if isinstance(result, Whole) else lift(result)
        except (TypeError, AttributeError):  # it needs real numbers
            return _untraced(name, function, args, keywords)
    except SweepError:
        raise
    except Exception as error:
        raise InputError(f"{name}() failed on these arguments: {error}") from error


def guard(result: Node, args: Sequence[Any]) -> Node:
    """`result`, but undefined where an argument is: a function's own `where` could hide that."""
    for arg in args:
        if isinstance(arg, Node) and not (arg.op == "constant" and arg.value == arg.value):
            result = apply("require", apply("equal", arg, arg), result)
    return result


def _check_signature(
    name: str, function: Callable[..., Any], args: Sequence[Any], keywords: Mapping[str, Any]
) -> None:
    try:
        signature = inspect.signature(function)
    except ValueError:  # a compiled function that does not say
        return
    try:
        signature.bind(*args, **keywords)
    except TypeError as error:
        usage = ", ".join(
            "…" if p.kind is p.VAR_POSITIONAL else p.name if p.default is p.empty else f"{p.name}={p.default}"
            for p in signature.parameters.values()
        )
        raise InputError(f"{name}(): {error}. Write {name}({usage}).") from None


def _untraced(
    name: str, function: Callable[..., Any], args: Sequence[Any], keywords: Mapping[str, Any]
) -> Node:
    given = [*args, *keywords.values()]
    if not all(isinstance(arg, Node) for arg in given):
        raise InputError(f"{name}() was given a table where it takes a number, or the other way round.")
    return call(_elementwise(name, function, tuple(keywords)), *given)


@functools.cache
def _elementwise(name: str, function: Callable[..., Any], keywords: tuple[str, ...]) -> Callable[..., Any]:
    """`function` over positional arrays, even if it was written for single numbers."""

    def positional(*values: Any) -> Any:
        count = len(values) - len(keywords)
        return function(*values[:count], **dict(zip(keywords, values[count:], strict=True)))

    def single(*values: float) -> Any:
        try:
            return positional(*values)
        except (ValueError, ArithmeticError):  # how `math` says NaN
            return np.nan

    def over_arrays(*values: Any) -> Any:
        arrays = np.broadcast_arrays(*values)
        try:
            result = np.asarray(positional(*(array.copy() for array in arrays)), np.float64)
            if result.shape == arrays[0].shape:
                return result
        except (TypeError, ValueError, ArithmeticError):
            pass
        return np.vectorize(single, otypes=[np.float64])(*arrays)

    over_arrays.__name__ = name
    return over_arrays
