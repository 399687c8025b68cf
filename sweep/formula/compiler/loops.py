"""Compiled loops over the vectors and matrices of each case, whose code does not grow with their size.

As in a `Kernel`, each lane holds one case. Python runs the body of a loop once, and that writes its code.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sweep.formula.compiler.emitter import DOUBLE, Emitter
from sweep.formula.compiler.lowering import lower
from sweep.formula.compiler.machine_code import HEAD, live_lanes, load, register_lanes, row_start
from sweep.formula.graph import Array, Node, lift, symbol


@dataclass(frozen=True)
class Index:
    """A whole number that is the same for every case."""

    code: Emitter
    register: str

    def __str__(self) -> str:
        return self.register

    def __add__(self, other: Index | int) -> Index:
        return self._with("add", other)

    def __mul__(self, other: Index | int) -> Index:
        return self._with("mul", other)

    def __floordiv__(self, other: int) -> Index:
        return self._with("udiv", other)

    def _with(self, instruction: str, other: Index | int) -> Index:
        return Index(self.code, self.code.emit(f"{instruction} i64 {self}, {other}"))


Place = Index | int | tuple[Index | int, ...]


@dataclass(frozen=True)
class Table:
    """Reading an entry gives a graph's leaf, which keeps the value that the entry had at that point."""

    loops: Loops
    shape: tuple[int, ...]
    number: int | None  # among the arrays of a call; None if it lies in the scratch memory
    first: int = 0  # its first row there

    def __getitem__(self, place: Place) -> Node:
        code, address = self.loops.code, self._address(place)
        if self.number is None:
            return self.loops.leaf(code.emit(f"load {code.real}, ptr {address}, align 8"))
        name, nothing = f"masked.load.v{code.lanes}f64.p0", (code.real, "zeroinitializer")
        return self.loops.leaf(code.intrinsic(code.real, name, *self._masked(address), nothing))

    def __setitem__(self, place: Place, value: Array) -> None:
        code, register, address = self.loops.code, self.loops.register(value), self._address(place)
        if self.number is None:
            code.lines.append(f"store {code.real} {register}, ptr {address}, align 8")
        else:
            name = f"masked.store.v{code.lanes}f64.p0"
            code.intrinsic("void", name, (code.real, register), *self._masked(address))

    def _masked(self, address: str) -> list[tuple[str, str]]:
        return [("ptr", address), ("i32", "8"), (self.loops.code.flag, self.loops.live)]

    def _address(self, place: Place) -> str:
        code = self.loops.code
        row = Index(code, "0")
        for index, size in zip(place if isinstance(place, tuple) else (place,), self.shape, strict=True):
            row = row * size + index
        if self.number is None:
            return code.emit(f"getelementptr {code.real}, ptr %scratch, i64 {row + self.first}")
        offset = row * Index(code, "%columns") + Index(code, "%case")
        return code.emit(f"getelementptr double, ptr %array{self.number}, i64 {offset}")


class Loops:
    """Write the statements, then `compile`. `given` and `results` are the shapes for one case."""

    def __init__(self, given: Sequence[tuple[int, ...]], results: Sequence[tuple[int, ...]]) -> None:
        self.code = code = Emitter(2 * register_lanes(), DOUBLE)  # two registers hide the latency of each
        tables = [Table(self, shape, number) for number, shape in enumerate([*given, *results])]
        self.given, self.results = tables[: len(given)], tables[len(given) :]
        self._rows, self._labels, self._block = 0, itertools.count(), "cases"
        code.lines += ["entry:", "%i = add i64 0, 0"]
        for number, name in enumerate([*(f"array{table.number}" for table in tables), "scratch"]):
            code.lines.append(f"%{name} = getelementptr i8, ptr {row_start(code, number)}, i64 0")
        code.lines += ["br label %cases", "cases:", "%case = phi i64 [0, %entry], [%case.next, %cases.end]"]
        self.live = live_lanes(code, "%case")

    def scratch(self, *shape: int) -> Table:
        self._rows += math.prod(shape)
        return Table(self, shape, None, self._rows - math.prod(shape))

    def range(self, start: Index | int, stop: Index | int) -> Iterator[Index]:
        return (index for index, _, _ in self._loop(start, stop))

    def sum(self, stop: Index | int, term: Callable[[Index], Array]) -> Node:
        for index, total, following in self._loop(0, stop, totalled=True):
            self.code.lines.append(
                f"{following} = fadd {self.code.real} {total}, {self.register(term(index))}"
            )
        return self.leaf(total)

    def once(self, value: Array) -> Node:
        """Work it out here, and not again in each loop that reads it."""
        return self.leaf(self.register(value))

    def leaf(self, register: str) -> Node:
        node = symbol(f"register {register}")
        self.code.numbers[node] = register
        return node

    def register(self, value: Array) -> str:
        (node,) = lower([lift(value)], False)
        self.code.compute([node])
        return self.code.number(node)

    def compile(self, hasty: bool = False) -> Loops:
        ending = ["br label %cases.end", "cases.end:", f"%case.next = add i64 %case, {self.code.lanes}"]
        ending += ["%more = icmp slt i64 %case.next, %columns", "br i1 %more, label %cases, label %exit"]
        lines = [*self.code.declarations, HEAD, *self.code.lines, *ending, "exit:", "ret void", "}"]
        self._engine, self._run = load("\n".join(lines), hasty)
        return self

    def __call__(self, *given: np.ndarray) -> list[np.ndarray]:
        """Every array has the cases along its last axis."""
        cases = given[0].shape[-1]
        if [array.shape for array in given] != [(*table.shape, cases) for table in self.given]:
            raise ValueError("the arrays do not have the shapes that the loops were written for")
        results = [np.empty((*table.shape, cases)) for table in self.results]
        spare = np.empty((self._rows + 1) * self.code.lanes)
        scratch = spare[-spare.ctypes.data % 64 // 8 :]  # a vector across two cache lines takes twice as long
        arrays = [*(np.ascontiguousarray(array, np.float64) for array in given), *results, scratch]
        addresses = np.array([array.ctypes.data for array in arrays], np.uint64)
        strides = np.zeros(len(arrays), np.int64)
        self._run(1, cases, addresses.ctypes.data, strides.ctypes.data)
        return results

    def _loop(
        self, start: Index | int, stop: Index | int, totalled: bool = False
    ) -> Iterator[tuple[Index, str, str]]:
        """The index, and the registers of a running total before and after the body."""
        code, top = self.code, f"loop{next(self._labels)}"
        known = dict(code.numbers), dict(code.masks)
        code.lines += [f"br label %{top}", f"{top}:"]
        index = code.emit(f"phi i64 [{start}, %{self._block}], [%{top}.index, %{top}.again]")
        if totalled:
            sources = f"[zeroinitializer, %{self._block}], [%{top}.total, %{top}.again]"
            code.lines.append(f"%{top}.sum = phi {code.real} {sources}")
        more = code.emit(f"icmp slt i64 {index}, {stop}")
        code.lines += [f"br i1 {more}, label %{top}.body, label %{top}.end", f"{top}.body:"]
        self._block = f"{top}.body"
        yield Index(code, index), f"%{top}.sum", f"%{top}.total"
        code.lines += [f"br label %{top}.again", f"{top}.again:", f"%{top}.index = add i64 {index}, 1"]
        code.lines += [f"br label %{top}", f"{top}.end:"]
        self._block, (code.numbers, code.masks) = f"{top}.end", known
