"""What a study computes, in a form that can be compared: its graphs and settings, however they were written.

Anything that is not understood compares as different, so a doubt costs time and never gives a stale result.
"""

import dataclasses
import functools
import types
from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import numpy as np

from sweep.formula.graph import Node, ordered
from sweep.study.model import Study

# These fields of a study are its wording, or reach results only through the graphs of the others.
_WORDING = {"name", "description", "document", "source", "calls", "call_sites"}
_BUILT_IN = {"axes", "tables", "parameters", "calibration"}
_PLAIN = (str, bytes, int, float, complex, np.generic, type(None))


def is_choice(column: str) -> bool:
    """Whether an axis's column says which formula each of its levels gives."""
    return ".choice." in column


def plain_name(column: str) -> str:
    """A parameter's column is renamed once some level gives a formula, or it is solved for."""
    return column.removesuffix(".number").removesuffix(".given")


class Catalogue:
    """Numbers things, so that two get one number only if they have the same contents."""

    def __init__(self) -> None:
        self._numbers: dict[Hashable, int] = {}
        self._seen: dict[int, tuple[Any, int]] = {}  # by id; the object is kept, so that its id is too

    def key(self, *parts: Hashable) -> int:
        return self._numbers.setdefault(parts, len(self._numbers))

    def number(self, thing: Any) -> int:
        if isinstance(thing, _PLAIN):
            return self.key(repr(thing))
        if id(thing) not in self._seen:
            self._seen[id(thing)] = thing, self.key("itself", id(thing))
            for node in ordered([thing])[:-1] if isinstance(thing, Node) and self._is_deep(thing) else ():
                self.number(node)
            if (contents := _contents(thing)) is not None:
                self._seen[id(thing)] = thing, self.key(id(type(thing)), *map(self.number, contents))
        return self._seen[id(thing)][1]

    def _is_deep(self, node: Node) -> bool:
        return any(id(arg) not in self._seen for arg in node.args)


def _contents(thing: Any) -> list[Any] | None:
    """All that makes a thing what it is, or None if it equals only itself."""
    if isinstance(thing, Node):
        return [thing.op, thing.value, *thing.args]
    if isinstance(thing, np.ndarray):
        return [thing.dtype.str, thing.shape, thing.tolist() if thing.dtype == object else thing.tobytes()]
    if isinstance(thing, Mapping):
        return list(thing.items())
    if isinstance(thing, list | tuple):
        return list(thing)
    if isinstance(thing, set | frozenset):
        return sorted(thing, key=repr)
    if isinstance(thing, functools.partial):
        return [thing.func, thing.args, thing.keywords]
    if isinstance(thing, types.MethodType):
        return [thing.__func__, thing.__self__]
    identity = getattr(thing, "identity", None)  # a call's own digest of what it holds
    stated = [identity, getattr(thing, "graphs", None)] if isinstance(identity, str) else []
    if isinstance(thing, types.FunctionType):
        held = [cell.cell_contents for cell in thing.__closure__ or () if cell != types.CellType()]
        held = [item for item in held if not stated or isinstance(item, (*_PLAIN, tuple))]
        return [
            thing.__code__,
            id(thing.__globals__),
            thing.__defaults__,
            thing.__kwdefaults__,
            *held,
            *stated,
        ]
    if dataclasses.is_dataclass(thing) and not isinstance(thing, type):
        return stated or [getattr(thing, field.name) for field in dataclasses.fields(thing)]
    if type(thing).__module__.startswith("sweep.") and hasattr(thing, "__dict__"):
        return stated or [vars(thing)]
    return stated or None


class Computation:
    """All that decides a study's stored results, but for the numbers in the columns of its axes."""

    def __init__(self, study: Study, catalogue: Catalogue) -> None:
        self._catalogue, self._roots = catalogue, list[Node]()
        self._axes = {column: axis.name for axis in study.axes for column in axis.columns}
        stored = {*study.analysis.keep, study.analysis.solve_for}
        parts = {
            field.name: getattr(study, field.name)
            for field in dataclasses.fields(study)
            if field.name not in _WORDING | _BUILT_IN
        }
        parts["parameters"] = {
            name: dataclasses.replace(parameter, units=None)
            for name, parameter in sorted(study.parameters.items())
            if name in stored or parameter.min is not None or parameter.max is not None
        }
        parts["variables"] = {name: dataclasses.replace(v, units=None) for name, v in study.variables.items()}
        entry = study.document.get("parameters", {}).get(study.analysis.solve_for)
        parts["bounds"] = sorted(entry.keys() & {"min", "max"}) if isinstance(entry, dict) else []  # even inf
        self._outline = catalogue.key(*self._flattened(parts))
        self._nodes = ordered(self._roots)
        self.reads = {plain_name(name) for root in self._roots for name in root.symbols}
        self._values = [catalogue.number(node.value) for node in self._nodes]

    def _flattened(self, part: Any) -> Iterator[Hashable]:
        """The settings in order, with the graphs set aside."""
        if isinstance(part, Node):
            self._roots.append(part)
            yield Node
        elif isinstance(part, Mapping | list | tuple) or dataclasses.is_dataclass(part):
            contents = _contents(part) or []
            yield type(part).__name__, len(contents)
            for item in contents:
                yield from self._flattened(item)
        else:
            yield self._catalogue.number(part)

    def number(self, choices: Mapping[str, float]) -> int:
        """Its number in the catalogue, for the cases that have these values in their columns of choices."""
        key, numbers = self._catalogue.key, dict[Node, int]()
        for node, value in zip(self._nodes, self._values, strict=True):
            if node.op == "symbol" and node.value in self._axes:
                numbers[node] = key("column", self._axes[node.value], plain_name(node.value))
            elif (taken := _taken(node, choices)) is not None:
                numbers[node] = numbers[taken]
            else:
                numbers[node] = key(node.op, value, *(numbers[arg] for arg in node.args))
        return key(self._outline, *(numbers[root] for root in self._roots))


def _taken(node: Node, choices: Mapping[str, float]) -> Node | None:
    """The branch that these choices take, if the node picks among the formulas of levels."""
    if node.op != "where" or node.args[0].op != "equal":
        return None
    column, choice = node.args[0].args
    if column.op != "symbol" or column.value not in choices or choice.op != "constant":
        return None
    return node.args[1 if choices[column.value] == choice.value else 2]
