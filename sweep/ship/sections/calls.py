"""Numerical work on a section as nodes of a graph. Results and their slopes share one solution."""

from __future__ import annotations

import functools
import hashlib
import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

import numpy as np

from sweep.formula.graph import Array, Node, call
from sweep.ship.sections.rows import Rows

_MOST_KEPT = 2**19  # numbers in one call's arguments, for its solution to be kept for the next
_STEP = 1e-6  # of an argument, for a slope that is not known exactly
# Curvatures take a step this wide, as shares of an argument and in mm of wastage. That passes over the small
# kinks where the peak moves from one element to the next.
_WIDE_STEP, _WIDE_WASTAGE = 0.01, 0.05


class Source(Protocol):
    """Where a section's members come from: a table, or a design from its `arguments`."""

    size: int
    arguments: tuple[Array, ...]

    @property
    def identity(self) -> str:
        """The same for sources that give the same rows for the same arguments."""

    def __contains__(self, name: str, /) -> bool: ...

    def values(self, name: str) -> list[Array]:
        """A column, as built."""

    def require_own(self, name: str) -> None:
        """Refuse a row that has no span or yield stress of its own."""

    def regions(self) -> np.ndarray:
        """Each row's place in `REGIONS`."""

    def rows(self, arguments: np.ndarray) -> Rows:
        """For a line of arguments for each case. An impossible section's `z` is NaN."""


def distinct_lines(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The different lines of a table, and which of them each line is."""
    varying = np.ascontiguousarray(table[:, (table != table[:1]).any(0)])
    if not varying.shape[1]:
        return table[:1], np.zeros(len(table), np.intp)
    whole = varying.view(np.dtype((np.void, varying.strides[0])))[:, 0]
    _, first, which = np.unique(whole, return_index=True, return_inverse=True)
    return table[first], which


def by_row(groups: Sequence[Sequence[int]], losses: np.ndarray, size: int) -> np.ndarray:
    """Each row's wastage, from a column for each group."""
    wastage = np.zeros((len(losses), size))
    for group, loss in zip(groups, losses.T, strict=True):
        wastage[:, group] = loss[:, None]
    return wastage


@dataclass(frozen=True)
class _Work:
    """Its arguments are the source's, then each group's wastage, then the function's own."""

    name: str
    function: Callable[..., np.ndarray]
    source: Source = field(compare=False)
    source_identity: str
    groups: tuple[tuple[int, ...], ...]

    @property
    def wastages(self) -> range:
        return range(len(self.source.arguments), len(self.source.arguments) + len(self.groups))

    def solve(self, table: np.ndarray, slopes: bool) -> np.ndarray:
        """A line of results for each line of arguments. Cases that share a line are solved once."""
        table, which = distinct_lines(table)
        rows = self.source.rows(table[:, : self.wastages.start])
        wastage = by_row(self.groups, table[:, self.wastages], self.source.size)
        sound = ~np.isnan(table).any(1) & ~np.isnan(rows.columns["z"][rows.which, 0])
        function = functools.partial(self.function, slopes=True) if slopes else self.function
        with np.errstate(all="ignore"):
            found = function(
                rows._replace(which=rows.which[sound]), wastage[sound], *table[sound, self.wastages.stop :].T
            )
        results = np.full((len(table), found.shape[1]), np.nan)
        results[sound] = found
        return results[which]


# Work whose exact slopes some graph reads. It finds them with its values, which are the same either way.
_differentiated: weakref.WeakSet[_Work] = weakref.WeakSet()


@functools.lru_cache(maxsize=32)
def _kept(work: _Work, arguments: bytes, shape: tuple[int, int], slopes: bool) -> np.ndarray:
    return work.solve(np.frombuffer(arguments).reshape(shape), slopes)


@dataclass(frozen=True)
class _Output:
    """The sum of some of the work's results, as an elementwise function; or its slope `by` one argument."""

    work: _Work
    results: tuple[int, ...]
    exact: tuple[tuple[int, ...], ...] = ()  # by argument: the results that add up to the slope, if any do
    by: int | None = None
    is_slope: bool = False

    creased = True  # its slopes jump a little, which FORM is told

    @property
    def __name__(self) -> str:
        return self.work.name

    @property
    def identity(self) -> str:
        work = self.work
        parts = (work.name, work.source_identity, work.groups, self.results, self.by)
        return hashlib.sha256(repr(parts).encode()).hexdigest()

    def __call__(self, *args: Array) -> Array:
        shape = np.broadcast_shapes(*map(np.shape, args))
        table = np.empty((*shape, len(args)))
        for at, arg in enumerate(args):
            table[..., at] = arg
        table = table.reshape(int(np.prod(shape)), len(args))
        if self.by is None:
            return self._value(table).reshape(shape)[()]
        step = np.zeros(table.shape)
        step[:, self.by] = _STEP * np.maximum(abs(table[:, self.by]), 1)
        return ((self._value(table + step) - self._value(table - step)) / (2 * step[:, self.by])).reshape(
            shape
        )

    def _value(self, table: np.ndarray) -> np.ndarray:
        if not len(table):
            return np.empty(0)
        work = self.work
        slopes = self.by is None and (self.is_slope or work in _differentiated)
        small = table.size <= _MOST_KEPT
        found = _kept(work, table.tobytes(), table.shape, slopes) if small else work.solve(table, slopes)
        return functools.reduce(np.add, (found[:, at] for at in self.results), np.zeros(len(table)))

    def slope(self, node: Node, index: int) -> Node:
        args = node.args
        if not self.is_slope:
            exact = self.exact[index] if self.exact else ()
            if exact:
                _differentiated.add(self.work)
            own = replace(self, results=exact) if exact else replace(self, by=index)
            return call(replace(own, is_slope=True), *args)
        x = args[index]
        step = _WIDE_WASTAGE if index in self.work.wastages else _WIDE_STEP * np.maximum(abs(x), _STEP)
        above, below = (
            call(self, *args[:index], moved, *args[index + 1 :]) for moved in (x + step, x - step)
        )
        return (above - below) / (2 * step)


class Measure(NamedTuple):
    """A function of a section, with its arguments. Its results are a line for each case."""

    work: _Work
    arguments: tuple[Array, ...]

    @classmethod
    def of(
        cls,
        name: str,
        function: Callable[..., np.ndarray],
        source: Source,
        groups: Sequence[tuple[np.ndarray, Array]],
        extras: Sequence[Array],
    ) -> Measure:
        work = _Work(name, function, source, source.identity, tuple(tuple(r.tolist()) for r, _ in groups))
        return cls(work, (*source.arguments, *(loss for _, loss in groups), *extras))

    def output(self, at: int, exact: tuple[tuple[int, ...], ...] = ()) -> Array:
        """One result. `exact` has, for each argument, the results that add up to the slope by it.

        The function gives those when it is called with `slopes=True`.
        """
        function = _Output(self.work, (at,), exact)
        if not any(isinstance(argument, Node) for argument in self.arguments):
            return function(*self.arguments)
        return call(function, *self.arguments)
