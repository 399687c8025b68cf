"""Calling a Python function from a formula: traced into the graph where it can be, else kept as a call."""

import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from sweep.errors import InputError, SweepError
from sweep.formula.graph import Node, NotText, Whole, apply, call, lift, tracing
from sweep.formula.outside import Elementwise, Outside


def trace(name: str, function: Callable[..., Any], args: Sequence[Any], keywords: Mapping[str, Any]) -> Any:
    """The graph of `function` applied to nodes and tables."""
    _check_signature(name, function, args, keywords)
    try:
        try:
            return _traced(function, args, keywords)
        except (TypeError, AttributeError) as refusal:  # it needs real numbers
            return _untraced(name, function, args, keywords, singly=isinstance(refusal, NotText))
    except SweepError:
        raise
    except Exception as error:
        raise InputError(f"{name}() failed on these arguments: {error}") from error


def _is_ours(function: Callable[..., Any]) -> bool:
    inner = getattr(function, "func", function)  # of a partial
    return str(getattr(inner, "__module__", None)).startswith("sweep.")


def _traced(function: Callable[..., Any], args: Sequence[Any], keywords: Mapping[str, Any]) -> Any:
    token = tracing.set(not _is_ours(function))
    try:
        result = function(*args, **keywords)
    finally:
        tracing.reset(token)
    given = [*args, *keywords.values()]
    plain = not isinstance(result, Node | Whole) and not _is_ours(function)
    if plain and given and all(isinstance(arg, Node) for arg in given):
        raise TypeError("the function caught a node's refusal, and gave its answer for an error")
    return result if isinstance(result, Whole) else lift(result)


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
    name: str, function: Callable[..., Any], args: Sequence[Any], keywords: Mapping[str, Any], singly: bool
) -> Node:
    given = [*args, *keywords.values()]
    if not all(isinstance(arg, Node) for arg in given):
        raise InputError(f"{name}() was given a table where it takes a number, or the other way round.")
    elementwise = _elementwise(name, function, tuple(keywords), singly)
    if all(arg.op == "constant" for arg in given):
        with np.errstate(all="ignore"):
            return lift(elementwise(*(arg.value for arg in given)))
    return call(elementwise, *given)


@functools.cache
def _elementwise(
    name: str, function: Callable[..., Any], keywords: tuple[str, ...], singly: bool
) -> Elementwise:
    """One object for each function, so that equal calls are one node."""
    return (Elementwise if _is_ours(function) else Outside)(name, function, keywords, singly)
