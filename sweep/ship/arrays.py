"""What lets one definition of a ship function serve both study formulas and direct calls."""

import functools
import inspect
import warnings
from collections.abc import Callable
from typing import Any, ParamSpec, Protocol

import numpy as np

from sweep.errors import InputError
from sweep.formula.graph import Array, Node

TINY = 1e-9
"""Stands in for a dimension that has corroded away, so that ratios stay finite."""


_Arguments = ParamSpec("_Arguments")


class Columns(Protocol):
    """A table: one of a study's, a data frame, or a dict of columns."""

    def __contains__(self, name: str, /) -> bool: ...


def as_array(value: Any) -> Array:
    """A float array for a number or a list. A node, or None, passes as is."""
    return value if value is None or isinstance(value, Node) else np.asarray(value, dtype=float)


def single(value: Array) -> float | None:
    """The number, if `value` is one and the same for every case."""
    if isinstance(value, Node):
        return value.value if value.op == "constant" else None
    return float(value) if np.ndim(value) == 0 else None


def checked(name: str, value: Array, holds: Array, rule: str) -> Array:
    """`holds`, a condition on an argument. It is an error if it fails whatever the case."""
    if single(holds) == 0:
        raise InputError(f"{name} = {single(value):g} is impossible. It must be {rule}.")
    if not isinstance(holds, Node) and not np.all(holds):
        warnings.warn(
            f"{name} is outside its range of validity in some cases: it must be {rule}", stacklevel=3
        )
    return holds


def elementwise(function: Callable[_Arguments, Array]) -> Callable[_Arguments, Array]:
    """Give `function` float arrays for numbers and lists. Nodes, and a first argument `table`, pass as is."""
    skipped = int(next(iter(inspect.signature(function).parameters)) == "table")

    @functools.wraps(function)
    def wrapper(*args: Any, **kwargs: Any) -> Array:
        named = {key: value if key == "table" else as_array(value) for key, value in kwargs.items()}
        with np.errstate(all="ignore"):
            result = function(*args[:skipped], *map(as_array, args[skipped:]), **named)
        return result[()] if isinstance(result, np.ndarray) else result

    return wrapper


def positive(*values: Array) -> Array:
    """True where all the values are above zero."""
    return functools.reduce(np.logical_and, (value > 0 for value in values))


def nonnegative(*values: Array) -> Array:
    """True where none of the values is below zero."""
    return functools.reduce(np.logical_and, (value >= 0 for value in values))


def within(value: Array, low: Array, high: Array) -> Array:
    """True from `low` to `high`, both included."""
    return (value >= low) & (value <= high)


def share(part: Array, whole: Array) -> Array:
    """part / whole, and 0 where both have corroded away."""
    return part / np.maximum(whole, TINY**4)


def first_below(falling: Callable[[Array], Array], target: Array, high: Array) -> Array:
    """By bisection, the point between 0 and `high` at which a falling function drops below `target`."""
    low = np.zeros(np.broadcast_shapes(np.shape(target), np.shape(high)))
    for _ in range(56):
        middle = (low + high) / 2
        holds = falling(middle) >= target
        low, high = np.where(holds, middle, low), np.where(holds, high, middle)
    return low + 0 * target  # keeps NaN
