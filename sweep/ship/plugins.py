"""Users' own formula functions, from the entry-point group `hullsweep.functions`."""

from collections.abc import Callable, Collection
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from sweep.errors import InputError
from sweep.formula.builtins import BUILTINS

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
    return function


def _refusal(message: str) -> Callable[..., Any]:
    def refuse(*args: Any, **kwargs: Any) -> Any:
        raise InputError(message)

    refuse.__doc__ = f"Unusable: {message}"
    return refuse
