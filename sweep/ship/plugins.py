"""Users' own formula functions, from the entry-point group `hullsweep.functions`."""

import functools
from collections.abc import Callable, Collection
from importlib.metadata import EntryPoint, entry_points
from typing import Any

import numpy as np

from sweep.errors import InputError
from sweep.formula.graph import Node, NotTraceable, call

GROUP = "hullsweep.functions"


def plugins(taken: Collection[str]) -> dict[str, Callable[..., Any]]:
    """The plug-ins by name. A faulty one stops only the studies that call it."""
    by_name: dict[str, list[EntryPoint]] = {}
    for entry in entry_points(group=GROUP):
        by_name.setdefault(entry.name, []).append(entry)
    return {name: _load(name, entries, taken) for name, entries in sorted(by_name.items())}


def _origin(entry: EntryPoint) -> str:
    return f"{entry.value} in the package {entry.dist.name}" if entry.dist else entry.value


def _load(name: str, entries: list[EntryPoint], taken: Collection[str]) -> Callable[..., Any]:
    from sweep.formula.builtins import BUILTINS

    origins = [_origin(entry) for entry in entries]
    if name in taken or name in BUILTINS:
        origins.insert(0, "hullsweep itself")
    if len(origins) > 1:
        return _refusal(
            f"{name!r} is defined by {' and by '.join(origins)}. Rename the plug-in's entry point."
        )
    if not name.isidentifier():
        return _refusal(
            f"formulas cannot spell {name!r} ({origins[0]}). Use letters, digits and underscores."
        )
    try:
        function = entries[0].load()
    except Exception as error:
        problem = f"{type(error).__name__}: {error}"
        return _refusal(
            f"the plug-in {name!r} ({origins[0]}) did not load: {problem}. Repair or uninstall it."
        )
    if not callable(function):
        return _refusal(
            f"the plug-in {name!r} ({origins[0]}) is not a function. Point it at module:function."
        )
    return _traceable(function)


def _refusal(message: str) -> Callable[..., Any]:
    def refuse(*args: Any, **kwargs: Any) -> Any:
        raise InputError(message)

    refuse.__doc__ = f"Unusable: {message}"
    return refuse


def _traceable(function: Callable[..., Any]) -> Callable[..., Any]:
    """NumPy code joins the graph. Any other code is called once for each number, which is slower."""

    @functools.wraps(function)
    def wrapper(*args: Any, **kwargs: Any) -> Any:
        try:
            return function(*args, **kwargs)
        except (NotTraceable, AttributeError):
            values = [*args, *kwargs.values()]
            if not all(isinstance(value, Node | int | float) for value in values):
                raise
            return call(_one_by_one(function, len(args), tuple(kwargs)), *values)

    return wrapper


@functools.cache
def _one_by_one(function: Callable[..., Any], count: int, keywords: tuple[str, ...]) -> Callable[..., Any]:
    def scalar(*values: float) -> float:
        try:
            return float(function(*values[:count], **dict(zip(keywords, values[count:], strict=True))))
        except (ArithmeticError, ValueError):  # as NumPy does outside a function's domain
            return np.nan

    return np.vectorize(scalar, otypes=[float])
