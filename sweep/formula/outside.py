"""Functions that cannot be traced. A user's own may run an outside program, which is dear and can fail.

While a `Ledger` is open, such a function is called once for each point, and an error makes that point
undefined. A `Watch` counts the points of one piece of work, and stops it at a limit.
"""

from __future__ import annotations

import contextlib
import subprocess
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sweep.errors import SweepError
from sweep.formula.graph import Node, call, lift, ordered

Point = tuple[float, ...]

_MOST_REMEMBERED = 500_000  # points of one function: about 100 MB
_CHEAP = 1e-6  # seconds a point. Computing such a point again is quicker than looking it up.
_SAME = 1e-9  # relative: above rounding, and well below what a step of a numerical derivative changes
_NOT_THE_POINTS_FAULT = (SweepError, MemoryError, ImportError, NameError)  # these stop the whole block


class OutOfCalls(Exception):
    """The work has asked for more points than its watch allows."""


@dataclass(eq=False)
class Ledger:
    values: dict[Outside, dict[Point, float]] = field(default_factory=dict)
    failed: dict[Outside, set[Point]] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)  # what the user should hear, once for each subject


@dataclass(eq=False)
class Watch:
    """It counts points that the ledger knew too, so that a case fares alike whatever came before it."""

    limit: int | None
    points: set[tuple[Outside, Point]] = field(default_factory=set)  # kept only under a limit
    failed: bool = False


_ledger: ContextVar[Ledger | None] = ContextVar("ledger", default=None)
_watch: ContextVar[Watch | None] = ContextVar("watch", default=None)


@contextlib.contextmanager
def remembering(ledger: Ledger | None = None) -> Iterator[Ledger]:
    """Open this ledger, or keep to the one that is open, or else open a new one."""
    ledger = ledger or _ledger.get() or Ledger()
    token = _ledger.set(ledger)
    try:
        yield ledger
    finally:
        _ledger.reset(token)


@contextlib.contextmanager
def watching(limit: int | None) -> Iterator[Watch]:
    """With no limit of its own, the work stays under that of the watch around it."""
    outer = _watch.get() or Watch(None)
    token = _watch.set(watch := Watch(limit) if limit else Watch(outer.limit, outer.points))
    try:
        with remembering():
            yield watch
    finally:
        _watch.reset(token)
        outer.failed |= watch.failed


def outside_calls(roots: Iterable[Node]) -> list[Node]:
    """The calls of users' own functions in these graphs, inner ones first."""
    return [node for node in ordered(roots) if isinstance(node.value, Outside)]


def failures(calls: Iterable[Node]) -> Node:
    """How many of these calls have raised an error at the point. It tries none of them."""
    return lift(sum(call(_Failed(node.value), *node.args) for node in calls))


class Elementwise:
    """A function over positional arrays, even if it was written for single numbers."""

    def __init__(
        self, name: str, function: Callable[..., Any], keywords: tuple[str, ...], singly: bool
    ) -> None:
        self.__name__, self._function, self._keywords = name, function, keywords
        self.identity = f"{name}{keywords}{getattr(function, 'identity', '')}"
        # `singly`: it writes its numbers as text, and would write an array's brackets too.
        self._takes_arrays: bool | None = False if singly else None  # None until that is seen
        self._takes_numbers = singly  # so far as has been seen

    def __call__(self, *values: Any) -> np.ndarray:
        arrays = np.broadcast_arrays(*values)
        columns = [np.array(array, np.float64).ravel() for array in arrays]
        return self._over(columns).reshape(arrays[0].shape)

    def _over(self, columns: list[np.ndarray]) -> np.ndarray:
        together = self._together(columns)
        return np.array(list(map(self._alone, _points(columns)))) if together is None else together

    def _together(self, columns: Sequence[np.ndarray]) -> np.ndarray | None:
        """The values from one call with arrays, if that works. One element alone would prove nothing."""
        if not self._takes_arrays and (self._takes_arrays is False or len(columns[0]) < 2):
            return None
        try:
            result = np.asarray(self._positional([column.copy() for column in columns]), np.float64)
            if result.shape == columns[0].shape:
                self._takes_arrays = self._keeps_apart(columns, result)
                return result if self._takes_arrays else None
        except _NOT_THE_POINTS_FAULT:
            raise
        except Exception as error:  # each point gets its own try
            if not isinstance(error, TypeError | ValueError):
                return None  # which says nothing of arrays
        self._takes_arrays = self._takes_arrays or False
        return None

    def _keeps_apart(self, columns: Sequence[np.ndarray], result: np.ndarray) -> bool:
        return True

    def _alone(self, point: Point) -> float:
        try:
            value = self._at(point)
        except (ValueError, ArithmeticError) as error:  # how `math` says NaN
            if "convert string" in str(error):  # but this is a program that printed no number
                raise
            return np.nan
        if isinstance(value, float):
            return value
        return np.nan if isinstance(value, complex) else float(np.asarray(value).item())

    def _at(self, point: Point) -> Any:
        try:
            value = self._positional(point)
        except (TypeError, AttributeError, IndexError):
            if not self._takes_numbers:  # it may take nothing but arrays
                with contextlib.suppress(TypeError):
                    return self._positional([np.array([x]) for x in point])
            raise
        self._takes_numbers = True
        return value

    def _positional(self, values: Sequence[Any]) -> Any:
        count = len(values) - len(self._keywords)
        return self._function(*values[:count], **dict(zip(self._keywords, values[count:], strict=True)))


class Outside(Elementwise):
    """A user's own function."""

    folds = False  # into a graph as a constant: graphs are kept, and a failure may pass
    _cheap = False
    _seen_apart: frozenset[int] = frozenset()  # arguments, by place

    def _over(self, columns: list[np.ndarray]) -> np.ndarray:
        ledger, watch = _ledger.get(), _watch.get() or Watch(None)
        if ledger is None:
            return super()._over(columns)
        defined = np.asarray(~np.isnan(columns).any(axis=0))  # a program is never given NaN
        result = np.full(len(defined), np.nan)
        columns = columns if defined.all() else [column[defined] for column in columns]
        values = self._together(columns) if self._cheap and watch.limit is None else None
        result[defined] = self._remembered(_points(columns), ledger, watch) if values is None else values
        return result

    def _keeps_apart(self, columns: Sequence[np.ndarray], result: np.ndarray) -> bool:
        """Whether each point got its own answer. With arrays, `t * np.min([a, b])` mixes them all up.

        An argument's lowest and highest points are tried alone, the first time that it varies.
        """
        for index, column in enumerate(columns):
            if index not in self._seen_apart and column.min() < column.max():
                for at in (column.argmin(), column.argmax()):
                    alone = self._positional([other[[at]] for other in columns])
                    if not np.allclose(alone, result[at], rtol=_SAME, atol=0, equal_nan=True):
                        return False
                self._seen_apart |= {index}
        return True

    def _remembered(self, points: list[Point], ledger: Ledger, watch: Watch) -> list[float]:
        if watch.limit is not None:
            watch.points.update((self, point) for point in points)
            if len(watch.points) > watch.limit:
                raise OutOfCalls
        known, failed = ledger.values.setdefault(self, {}), ledger.failed.setdefault(self, set())
        if len(known) > _MOST_REMEMBERED:
            known.clear()
        if new := [point for point in dict.fromkeys(points) if point not in known]:
            columns, start = list(np.array(new).T), time.perf_counter()
            if (values := self._together(columns)) is not None:
                self._cheap = time.perf_counter() - start < _CHEAP * len(new)
                known.update(zip(new, values.tolist(), strict=True))
            else:
                known.update((point, self._tried(point, ledger)) for point in new)
        watch.failed |= bool(failed) and not failed.isdisjoint(points)
        return [known[point] for point in points]

    def _tried(self, point: Point, ledger: Ledger) -> float:
        try:
            return self._alone(point)
        except _NOT_THE_POINTS_FAULT:
            raise
        except Exception as error:
            ledger.failed[self].add(point)
            shown = ", ".join(f"{x:.6g}" for x in point)
            ledger.notes.setdefault(self.__name__, f"{self.__name__}({shown}) failed: {_described(error)}")
            return np.nan


@dataclass(frozen=True)
class _Failed:
    """1 at the points where a function has raised an error, else 0."""

    function: Outside
    folds = False

    def __call__(self, *values: Any) -> np.ndarray:
        arrays = np.broadcast_arrays(*values)
        with remembering() as ledger:
            failed = ledger.failed.get(self.function)
        if not failed:
            return np.zeros(arrays[0].shape)
        found = [point in failed for point in _points([array.ravel() for array in arrays])]
        return np.array(found, np.float64).reshape(arrays[0].shape)


def _points(columns: Sequence[np.ndarray]) -> list[Point]:
    return list(zip(*(column.tolist() for column in columns), strict=True))


def _described(error: Exception) -> str:
    """With the last line that a program wrote, which is where most say why they stopped."""
    said = (error.stderr or error.output) if isinstance(error, subprocess.CalledProcessError) else None
    lines = (said.decode(errors="replace") if isinstance(said, bytes) else said or "").strip().splitlines()
    text = f"{type(error).__name__}: {error}"
    text = text if len(text) <= 300 else f"{text[:150]} … {text[-150:]}"
    return f"{text} It said: {lines[-1][:200]}" if lines else text
