"""Names and formulas: what each name reads, and the graph that it stands for."""

from __future__ import annotations

import contextlib
import graphlib
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from sweep.errors import InputError, suggest
from sweep.formula.builtins import COMPARISONS
from sweep.formula.graph import Node, lift
from sweep.formula.parser import Formula, Made, as_number, parse


@contextlib.contextmanager
def under(key: str) -> Iterator[None]:
    """Give the key to errors that have none."""
    try:
        yield
    except InputError as error:
        raise error.at(key=key) from None


def check_among(names: Iterable[str], known: Collection[str], kind: str) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"{name!r} is not {kind}.{suggest(name, known)}")


@dataclass(frozen=True)
class Expression:
    """A number or a formula, and the key at which it was written."""

    key: str
    source: float | Formula

    @classmethod
    def of(cls, key: str, value: float | str) -> Expression:
        with under(key):
            return cls(key, parse(value) if isinstance(value, str) else float(value))

    @property
    def names(self) -> tuple[str, ...]:
        return () if isinstance(self.source, float) else self.source.names

    @property
    def calls(self) -> set[str]:
        steps = () if isinstance(self.source, float) else self.source.instructions
        return {what[0] for kind, what in steps if kind == "call"}

    def is_bare_word(self, known: Collection[str]) -> bool:
        """Whether a parameter's whole formula could be a word without its quotes, as zone-8."""
        if isinstance(self.source, float) or not self.key.startswith(("parameters.", "axes.")):
            return False
        steps = self.source.instructions
        hyphened = all(kind in ("name", "number") or (kind, what) == ("binary", "-") for kind, what in steps)
        return hyphened and bool(self.names) and not any(name in known for name in self.names)

    @property
    def is_condition(self) -> bool:
        """Whether the formula gives only true or false."""
        if isinstance(self.source, float):
            return False
        kind, last = self.source.instructions[-1]
        return kind in ("binary", "unary") and last in (*COMPARISONS, "and", "or", "not")


@dataclass(frozen=True)
class Definition:
    """How a parameter gets its value: `combine` takes the graphs of `expressions`."""

    key: str
    expressions: tuple[Expression, ...]
    combine: Callable[..., Node]

    @property
    def names(self) -> list[str]:
        return [name for expression in self.expressions for name in expression.names]


class Scope:
    """The graph of every name, built when first read.

    `leaves` are given: random variables, tables, and a rule's factors.
    """

    def __init__(
        self,
        definitions: Mapping[str, Definition],
        leaves: Mapping[str, Any],
        unusable: Mapping[str, str],
        library: Callable[[Scope], Mapping[str, Any]],
    ) -> None:
        self.definitions, self.leaves, self._unusable = definitions, leaves, unusable
        self._library, self._functions = library, library(self)
        self.made: dict[str, Made] = {}  # by the key of the formula that made them
        # Every name is there from the start, so that a slip is offered those not yet built too.
        self.values: dict[str, Any] = dict.fromkeys(definitions) | dict(leaves)
        self._open: list[str] = []

    def define(self, names: Iterable[str]) -> None:
        """Build those of these parameters that are not built yet, and all that they read."""
        waiting = [name for name in names if self.values.get(name, 0) is None]
        needed: dict[str, Definition] = {}
        for name in waiting:
            if name not in needed and self.values.get(name, 0) is None:
                needed[name] = self.definitions[name]
                waiting += needed[name].names
        for name in _in_order(needed) if needed else ():
            definition = self.definitions[name]
            with under(definition.key):
                if name in self._open:  # by way of a variable's mean, or the like
                    raise InputError(
                        f"{name!r} depends on itself, through a variable that reads it. Break the circle."
                    )
                if self.values[name] is None:
                    self._open.append(name)
                    self.values[name] = definition.combine(*map(self._value, definition.expressions))
                    self._open.pop()

    def build(self, expression: Expression) -> Node:
        with under(expression.key):
            return as_number(self._value(expression))

    def _value(self, expression: Expression) -> Any:
        """A graph; or, as a parameter may hold, something that functions take whole."""
        if isinstance(expression.source, float):
            return lift(expression.source)
        with under(expression.key):
            for name in expression.names:
                if name not in self.values and name in self._unusable:
                    raise InputError(self._unusable[name])
            if expression.is_bare_word(self.values):
                raise InputError(
                    f"unknown name {expression.names[0]!r}.{suggest(expression.names[0], self.values)} If a "
                    "word is meant, it takes single quotes inside the formula's own, as \"'zone-8'\"."
                )
            self.define(expression.names)
            return expression.source.value(
                self.values, self._functions, self.made.setdefault(expression.key, Made())
            )

    def with_leaves(self, leaves: Mapping[str, Node]) -> Scope:
        """A scope in which `leaves` take the place of any parameters so named."""
        return Scope(self.definitions, {**self.leaves, **leaves}, self._unusable, self._library)

    def reach(self, names: Iterable[str]) -> set[str]:
        """The names, and all that they read in turn."""
        found, stack = set(), list(names)
        while stack:
            name = stack.pop()
            if name not in found:
                found.add(name)
                stack += self.definitions[name].names if name in self.definitions else []
        return found


def _in_order(definitions: Mapping[str, Definition]) -> list[str]:
    reads = {name: [other for other in d.names if other in definitions] for name, d in definitions.items()}
    return dependency_order(reads, lambda name: definitions[name].key)


def dependency_order(reads: Mapping[str, Iterable[str]], key: Callable[[str], str]) -> list[str]:
    """The names, each after those that it reads."""
    try:
        return list(graphlib.TopologicalSorter(reads).static_order())
    except graphlib.CycleError as error:
        circle = error.args[1][::-1]
    shown = circle if len(circle) <= 20 else [*circle[:10], "…", *circle[-3:]]
    raise InputError(
        f"{circle[0]!r} depends on itself: {' → '.join(shown)}. Break the circle.", key=key(circle[0])
    )
