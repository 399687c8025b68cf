"""Users' own formula functions, from the entry-point group `hullsweep.functions`."""

import contextlib
import functools
import hashlib
import importlib.util
import re
from collections.abc import Callable, Collection
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

from sweep.errors import InputError
from sweep.formula.builtins import BUILTINS

GROUP = "hullsweep.functions"


def plugins(taken: Collection[str]) -> dict[str, Callable[..., Any]]:
    """The plug-ins by name. A faulty one stops only the studies that call it."""
    marks()  # taken now, since a later edit does not reach the functions that are loaded
    by_name: dict[str, list[EntryPoint]] = {}
    for entry in _entries():
        by_name.setdefault(entry.name, []).append(entry)
    return {name: _load(name, entries, taken) for name, entries in sorted(by_name.items())}


@functools.cache
def marks() -> dict[str, str]:
    """For each plug-in, its package's version and a hash of its entry and that package's source."""
    found = {}
    for entry in _entries():
        digest = hashlib.sha256(entry.value.encode() + _source_hash(re.split("[.:]", entry.value)[0]))
        found[entry.name] = f"{entry.dist.version if entry.dist else 0}+{digest.hexdigest()[:8]}"
    return found


@functools.cache
def _entries() -> tuple[EntryPoint, ...]:
    return tuple(entry_points(group=GROUP))


@functools.cache
def _source_hash(package: str) -> bytes:
    digest = hashlib.sha256()
    with contextlib.suppress(ValueError, OSError):  # a faulty entry, or a module with no file
        if spec := importlib.util.find_spec(package):
            folders = spec.submodule_search_locations or ()
            paths = [path for folder in folders for path in sorted(Path(folder).rglob("*.py"))]
            for path in paths or [Path(spec.origin or "")]:
                digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.digest()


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
