"""Graphs made ready to run over many cases, by NumPy or as compiled code."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from sweep.formula.evaluate import Evaluator
from sweep.formula.graph import Array, Node, lift, ordered
from sweep.formula.operations import Lookup, Polynomial

_TILE = 8192  # elements that NumPy works on at a time, to stay in the cache
_MOST_COMPILED = 12_000  # nodes, beyond which compiling takes longer than it saves


class Kernel:
    """Computes `outputs` element by element.

    With `state`, it iterates first: each state symbol starts at the first node of its pair and moves
    to the second, until `until` holds for that element. A graph that calls Python is never compiled.
    `rough` lets compiled code work in single precision, for a first guess.
    """

    def __init__(
        self,
        outputs: Sequence[Array],
        compiled: bool,
        state: Mapping[str, tuple[Array, Array]] | None = None,
        until: Node | None = None,
        rough: bool = False,
    ) -> None:
        self._outputs = [lift(node) for node in outputs]
        self._state = {name: (lift(first), lift(then)) for name, (first, then) in (state or {}).items()}
        self._until = lift(1) if until is None else until
        nodes = ordered(
            [*self._outputs, *(node for pair in self._state.values() for node in pair), self._until]
        )
        self._inputs = [node.value for node in nodes if node.op == "symbol" and node.value not in self._state]
        self._rough = rough
        self.compiled = (
            compiled
            and len(nodes) <= _MOST_COMPILED
            and all(isinstance(node.value, Lookup | Polynomial) for node in nodes if node.op == "call")
        )
        self._code: dict[tuple[bool, ...], Any] = {}

    def __call__(self, values: Mapping[str, Any], shape: tuple[int, ...], out: Any = None) -> np.ndarray:
        """The outputs, stacked. `shape` has one or two dimensions, and every value broadcasts to it."""
        if out is None:
            out = np.empty((len(self._outputs), *shape))
        arrays = [np.array(values[name], np.float64, copy=None, ndmin=2) for name in self._inputs]
        planes = [np.atleast_2d(plane) for plane in out]
        if not planes or not planes[0].size:
            return out
        height, width = planes[0].shape
        if not {array.shape for array in arrays} <= {(1, 1), (1, width), (height, 1), (height, width)}:
            raise ValueError(f"the inputs do not broadcast to {shape}")
        if self.compiled:
            self._run_compiled(arrays, planes)
            return out
        for rows, columns in _tiles(height, width):
            tile = {
                name: array[
                    rows if array.shape[0] > 1 else slice(None),
                    columns if array.shape[1] > 1 else slice(None),
                ]
                for name, array in zip(self._inputs, arrays, strict=True)
            }
            results = self._iterate(tile, planes[0][rows, columns].size) if self._state else self._step(tile)
            for plane, result in zip(planes, results, strict=False):
                plane[rows, columns] = result
        return out

    def _run_compiled(self, arrays: list[np.ndarray], planes: list[np.ndarray]) -> None:
        from sweep.formula.compiler.machine_code import Compiled  # LLVM loads only for work that repays it

        width = planes[0].shape[1]
        varies = tuple([array.shape[1] == width for array in arrays])
        if varies not in self._code:
            inputs = dict(zip(self._inputs, varies, strict=True))
            self._code[varies] = Compiled(inputs, self._outputs, self._state, self._until, self._rough)
        arrays = [a if a.shape[1] == 1 or a.strides[1] == 8 else np.ascontiguousarray(a) for a in arrays]
        self._code[varies](arrays, planes)

    @functools.cached_property
    def _step(self) -> Evaluator:
        return Evaluator([*self._outputs, self._until, *(then for _, then in self._state.values())])

    @functools.cached_property
    def _start(self) -> Evaluator:
        return Evaluator([first for first, _ in self._state.values()])

    def _iterate(self, values: dict[str, np.ndarray], size: int) -> Any:
        """Iterate a one-dimensional tile, dropping each element once it is done."""
        count = len(self._outputs)
        out = np.empty((count, size))
        active = np.arange(size)
        values = {name: array[0] for name, array in values.items()}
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
        return out


def _tiles(rows: int, columns: int) -> Iterator[tuple[slice, slice]]:
    height = max(_TILE // columns, 1)
    for row in range(0, rows, height):
        for column in range(0, columns, _TILE):
            yield slice(row, row + height), slice(column, column + _TILE)
