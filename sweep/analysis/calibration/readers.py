"""Which of a study's formulas read a rule's factors, by the names in their text."""

from __future__ import annotations

import contextlib
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from sweep.errors import InputError
from sweep.formula.parser import parse
from sweep.study.model import Study


def rule_terms(study: Study) -> dict[str, str]:
    """The parameters through which the rule reads its factors, with their formulas."""
    table, reads = study.document["calibration"], _reads(study)
    used = _reach(reads, set(_names(table["rule"])), ())
    return {
        name: text
        for name, entry in study.document.get("parameters", {}).items()
        if isinstance(text := _value(entry), str) and name in used
        if not _reach(reads, reads[name], ()).isdisjoint(table["factors"])
    }


def read_elsewhere(study: Study) -> dict[str, list[str]]:
    """The formulas, other than the design's, that give a limit state a parameter named as a factor."""
    document, reads = study.document, _reads(study)
    table = document["calibration"]
    states = {name: set(_names(entry)) for name, entry in document["limit_states"].items()}
    used = _reach(reads, set().union(*states.values()), [table["design"]]) - {table["design"]}
    readers = {**{name: names for name, names in reads.items() if name in used}, **states}
    found = {name: [f for f in table["factors"] if f in names] for name, names in readers.items()}
    return {name: factors for name, factors in found.items() if factors}


def _value(entry: Any) -> Any:
    return entry.get("value") if isinstance(entry, Mapping) else entry


def _names(entry: Any) -> Iterator[str]:
    if isinstance(entry, str):
        with contextlib.suppress(InputError):  # units are no formula
            yield from parse(entry).names
    elif isinstance(entry, Mapping | list):
        for part in entry.values() if isinstance(entry, Mapping) else entry:
            yield from _names(part)


def _reads(study: Study) -> dict[str, set[str]]:
    document = study.document
    reads = {name: set(_names(_value(entry))) for name, entry in document.get("parameters", {}).items()}
    reads |= {
        name: set(_names({**entry, "units": 0})) for name, entry in document.get("variables", {}).items()
    }
    for axis in document.get("axes", {}).values():
        for level in axis.get("levels", {}).values():
            for name, entry in level.items():
                reads.setdefault(name, set()).update(_names(entry))
    return reads


def _reach(reads: Mapping[str, set[str]], names: set[str], stop: Collection[str]) -> set[str]:
    found, stack = set(), list(names)
    while stack:
        if (name := stack.pop()) not in found:
            found.add(name)
            stack += () if name in stop else reads.get(name, ())
    return found
