"""The functions that study formulas can call: ours, listed in `sweep.ship`, and those of plug-ins."""

import functools
import inspect
import re
from collections.abc import Callable
from typing import Any

from sweep.ship import _FAMILIES
from sweep.ship.plugins import plugins

_FIELD = re.compile(r"^(Units|Range|Source):", re.MULTILINE)


@functools.cache
def _by_topic() -> dict[str, dict[str, Callable[..., Any]]]:
    ours: dict[str, dict[str, Callable[..., Any]]] = {}
    for family in _FAMILIES:
        for topic, modules in family._TOPICS.items():
            found = {name: getattr(module, name) for module in modules for name in module.__all__}
            ours.setdefault(topic, {}).update(found)
    return {**ours, "plug-ins": plugins()}


def functions() -> dict[str, Callable[..., Any]]:
    """Every function by name. One that a plug-in broke, or defined twice, raises InputError when called."""
    return {name: function for group in _by_topic().values() for name, function in group.items()}


def _usage(name: str, function: Callable[..., Any]) -> str:
    try:
        signature = inspect.signature(function)
    except ValueError:  # some functions written in C have no signature
        return f"{name}(...)"
    bare = [parameter.replace(annotation=parameter.empty) for parameter in signature.parameters.values()]
    return f"{name}{inspect.Signature(bare)}"


def catalogue() -> list[dict[str, str]]:
    """A row for each function, from its signature and docstring."""
    rows = []
    for topic, group in _by_topic().items():
        for name, function in group.items():
            text, *fields = _FIELD.split(inspect.getdoc(function) or "")
            summary, _, details = text.strip().partition("\n\n")
            parts = {"summary": summary, "details": details, "units": "", "range": "", "source": ""}
            parts.update(zip(map(str.lower, fields[::2]), fields[1::2], strict=True))
            row = {"name": name, "topic": topic, "usage": _usage(name, function)}
            rows.append(row | {key: " ".join(value.split()) for key, value in parts.items()})
    return rows
