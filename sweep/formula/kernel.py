"""Graphs made ready to run over many cases, by NumPy or as compiled code."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from sweep.formula.evaluate import Evaluator
from sweep.formula.graph import Array, Node, lift, ordered, rewrite
from sweep.formula.operations import Lookup, Polynomial

_TILE = 8192  # elements that NumPy works on at a time, to stay in the cache
_MOST_COMPILED = 12_000  # nodes, beyond which compiling takes longer than it saves

Compile = bool | Literal["hastily"]
"""Hasty code takes a third to a quarter of the time to compile, and up to half as long again to run."""


class Kernel:
    """Computes `outputs` element by element.

    With `state`, it iterates first: each state symbol starts at the first node of its pair and moves
    to the second, until `until` holds for that element. A graph that calls Python is never compiled.
    `rough` lets compiled code work in single precision, for a first guess.

    With `totals`, which says "add" for each output, a row gives only its sum.
    An output marked "bits" is a truth value, and is packed eight to a byte into an array of `out`. Its rows
    must have a multiple of 64 elements.
    """

    def __init__(
        self,
        outputs: Sequence[Array],
        compiled: Compile,
        state: Mapping[str, tuple[Array, Array]] | None = None,
        until: Node | None = None,
        rough: bool = False,
        totals: Sequence[str] = (),
    ) -> None:
        state = state or {}
        pairs = [node for pair in state.values() for node in pair]
        roots = values_only([*outputs, *pairs, 1 if until is None else until])
        self._outputs, pairs, self._until = roots[: len(outputs)], roots[len(outputs) : -1], roots[-1]
        self._state = {name: (pairs[2 * i], pairs[2 * i + 1]) for i, name in enumerate(state)}
        nodes = ordered(roots)
        self._inputs = [node.value for node in nodes if node.op == "symbol" and node.value not in self._state]
        self._rough, self._totals, self._hasty = rough, tuple(totals), compiled == "hastily"
        self.compiled = (
            bool(compiled)
            and len(nodes) <= _MOST_COMPILED
            and all(isinstance(node.value, Lookup | Polynomial) for node in nodes if node.op == "call")
        )
        self._code: dict[tuple[int, ...], Any] = {}

    def __call__(self, values: Mapping[str, Any], shape: tuple[int, ...], out: Any = None) -> np.ndarray:
        """The outputs, stacked. `shape` has one or two dimensions, and every value broadcasts to it."""
        if out is None:
            out = np.empty((len(self._outputs), *(shape[:1] if self._totals else shape)))
        arrays = [self._taken(values[name]) for name in self._inputs]
        if self._totals:
            planes = [plane.reshape(len(plane), -1) if plane.size else plane for plane in out]
        else:
            planes = [plane[None] for plane in out] if len(shape) == 1 else list(out)
        if not planes or not planes[0].size:
            return out
        height, width = shape if self._totals else planes[0].shape
        if not {array.shape for array in arrays} <= {(1, 1), (1, width), (height, 1), (height, width)}:
            raise ValueError(f"the inputs do not broadcast to {shape}")
        if self.compiled:
            self._run_compiled(arrays, planes, width)
            return out
        for rows, columns in _tiles(height, width, width if self._totals else _TILE):
            tile = {
                name: array[
                    rows if array.shape[0] > 1 else slice(None),
                    columns if array.shape[1] > 1 else slice(None),
                ]
                for name, array in zip(self._inputs, arrays, strict=True)
            }
            size = planes[0][rows, columns].shape
            results = self._iterate(tile, size) if self._state else self._step(tile)
            if self._totals:
                results = [
                    _total(op, np.broadcast_to(result, (size[0], width)))
                    for op, result in zip(self._totals, results, strict=False)
                ]
            for plane, result in zip(planes, results, strict=False):
                plane[rows, columns] = result
        return out

    def _taken(self, value: Any) -> np.ndarray:
        """Rough code reads rows of single precision as they are."""
        if self._rough and self.compiled and getattr(value, "dtype", None) == np.float32 and value.size > 1:
            return value.reshape(1, -1)
        return np.array(value, np.float64, copy=None, ndmin=2)

    def _run_compiled(self, arrays: list[np.ndarray], planes: list[np.ndarray], width: int) -> None:
        from sweep.formula.compiler.machine_code import Compiled  # LLVM loads only for work that repays it

        varies = tuple([array.itemsize if array.shape[1] == width else 0 for array in arrays])
        if width == 1:  # any code that reads doubles will do
            varies = next((known for known in self._code if 4 not in known), varies)
        if varies not in self._code:
            inputs = dict(zip(self._inputs, varies, strict=True))
            self._code[varies] = Compiled(
                inputs, self._outputs, self._state, self._until, self._rough, self._totals, self._hasty
            )
        arrays = [
            a if a.shape[1] == 1 or a.strides[1] == a.itemsize else np.ascontiguousarray(a) for a in arrays
        ]
        self._code[varies](arrays, planes, width)

    @functools.cached_property
    def _step(self) -> Evaluator:
        return Evaluator([*self._outputs, self._until, *(then for _, then in self._state.values())])

    @functools.cached_property
    def _start(self) -> Evaluator:
        return Evaluator([first for first, _ in self._state.values()])

    def _iterate(self, values: dict[str, np.ndarray], shape: tuple[int, ...]) -> Any:
        """Iterate a tile, dropping each element once it is done."""
        count, size = len(self._outputs), shape[0] * shape[1]
        out = np.empty((count, size))
        active = np.arange(size)
        values = {
            name: (a if a.size == 1 else np.broadcast_to(a, shape)).ravel() for name, a in values.items()
        }
        values.update(zip(self._state, self._start(values), strict=True))
        while len(active):
            results = self._step(values)
            values.update(zip(self._state, results[count + 1 :], strict=True))
            done = np.broadcast_to(results[count] != 0, active.shape)
            if done.any():
                finished, going = np.flatnonzero(done), np.flatnonzero(~done)
                for row, result in zip(out, results, strict=False):
                    row[active[finished]] = result if result.size == 1 else result[finished]
                values = {name: array if array.size == 1 else array[going] for name, array in values.items()}
                active = active[going]
        return out.reshape(count, *shape)


def _total(op: str, rows: np.ndarray) -> np.ndarray:
    if op == "bits":
        return np.packbits(rows != 0, axis=1, bitorder="little")
    return rows.sum(axis=1, keepdims=True)


def values_only(roots: Sequence[Array]) -> list[Node]:
    """The graphs without the slopes that `monotone` nodes carry, which only derivatives need."""
    return rewrite(map(lift, roots), lambda node, args: args[0] if node.op == "monotone" else None)


def _tiles(rows: int, columns: int, width: int) -> Iterator[tuple[slice, slice]]:
    height = max(_TILE // columns, 1)
    for row in range(0, rows, height):
        for column in range(0, columns, width):
            yield slice(row, row + height), slice(column, column + width)
