"""Small programs with loops, compiled: for work on each case that a `Kernel`'s one iteration cannot hold.

A case is a row. Its variables are single numbers, and it may have columns, such as the members of a section,
over which `across` runs in vector instructions. Statements take graphs, and are emitted as they are written.
"""

import contextlib
import itertools
from collections.abc import Iterator, Mapping

import numpy as np

from sweep.formula.compiler.emitter import DOUBLE, Emitter
from sweep.formula.compiler.lowering import lower
from sweep.formula.compiler.machine_code import load, register_lanes
from sweep.formula.graph import Array, Node, lift, symbol

_NOTHING = {"add": 0.0, "minimum": np.inf}  # the total of no columns
_SUM = "so far: "


class Program:
    """Write the statements, then `compile`. `columns` names the arrays that have a value for each column.

    Any other symbol is a variable. `program.name` is short for `symbol("name")`.
    """

    def __init__(self, columns: tuple[str, ...]) -> None:
        self.lanes = register_lanes()
        self._code = Emitter(self.lanes, DOUBLE)
        self._columns = list(columns)
        self._variables: dict[str, int] = {}
        self._labels = (f"block{number}" for number in itertools.count())
        self._exits: list[str] = []

    def __getattr__(self, name: str) -> Node:
        if name.startswith("_"):
            raise AttributeError(name)
        return symbol(name)

    def set(self, **values: Array) -> None:
        """Assign variables, all at once: every value reads the variables as they were."""
        for name, register in zip(values, self._compute(list(values.values())), strict=True):
            self._assign(name, self._code.emit(f"extractelement {self._code.real} {register}, i32 0"))

    def across(
        self,
        keep: Mapping[str, Array] = {},
        add: Mapping[str, Array] = {},
        least: Mapping[str, Array] = {},
        shortcut: tuple[Array, Mapping[str, Array]] | None = None,
    ) -> None:
        """One pass over the columns: `keep` fills columns, and `add` and `least` total into variables.

        A `shortcut` is a condition, and cheaper forms of `add` that give the same where it holds.
        """
        code = self._code
        self._columns += [name for name in keep if name not in self._columns]
        totals = dict.fromkeys(add, "add") | dict.fromkeys(least, "minimum")
        before, top, full, short, join, after = (next(self._labels) for _ in range(6))
        self._enter(before)
        self._enter(top)
        at = code.emit(f"phi i64 [0, %{before}], [%{top}..next, %{join}]")
        running = {
            symbol(_SUM + name): code.emit(
                f"phi {code.real} [{code.constant(_NOTHING[how])}, %{before}], [%{top}.{name}, %{join}]"
            )
            for name, how in totals.items()
        }
        ways = {full: add}
        if shortcut:
            ways[short] = shortcut[1]
            flags = code.emit(f"fcmp une {code.real} {self._compute([shortcut[0]], at)[0]}, zeroinitializer")
            everywhere = code.intrinsic("i1", f"vector.reduce.and.v{self.lanes}i1", (code.flag, flags))
            code.lines.append(f"br i1 {everywhere}, label %{short}, label %{full}")
        else:
            code.lines.append(f"br label %{full}")
        found = {}
        for way, terms in ways.items():
            code.lines.append(f"{way}:")
            values = [symbol(_SUM + name) + terms[name] for name in add]
            values += [np.minimum(symbol(_SUM + name), value) for name, value in least.items()]
            found[way] = self._compute([*values, *keep.values()], at, running)
            for name, register in zip(keep, found[way][len(values) :], strict=True):
                code.lines.append(f"store {code.real} {register}, ptr {self._cell(name, at)}, align 8")
            code.lines.append(f"br label %{join}")
        code.lines.append(f"{join}:")
        for number, name in enumerate(totals):
            sources = ", ".join(f"[{registers[number]}, %{way}]" for way, registers in found.items())
            code.lines.append(f"%{top}.{name} = phi {code.real} {sources}")
        code.lines.append(f"%{top}..next = add i64 {at}, {self.lanes}")
        more = code.emit(f"icmp slt i64 %{top}..next, %columns")
        code.lines += [f"br i1 {more}, label %{top}, label %{after}", f"{after}:"]
        for name, how in totals.items():
            self._assign(name, code.across_lanes(how, f"%{top}.{name}"))

    @contextlib.contextmanager
    def repeat(self) -> Iterator[None]:
        """Run the statements within again and again, until a `leave` holds."""
        top, end = next(self._labels), next(self._labels)
        self._enter(top)
        self._exits.append(end)
        yield
        self._code.lines += [f"br label %{top}", f"{self._exits.pop()}:"]

    def leave(self, condition: Array) -> None:
        """End the innermost `repeat` if the condition holds."""
        self._branch(condition, self._exits[-1], onward := next(self._labels))
        self._code.lines.append(f"{onward}:")

    @contextlib.contextmanager
    def when(self, condition: Array) -> Iterator[None]:
        inside, end = next(self._labels), next(self._labels)
        self._branch(condition, inside, end)
        self._code.lines.append(f"{inside}:")
        yield
        self._enter(end)

    def compile(self) -> "Program":
        starts = []
        for index in range(len(self._columns) + 1):  # the variables' record comes first
            starts += [
                f"%a{index} = getelementptr i64, ptr %addresses, i64 {index}",
                f"%s{index} = getelementptr i64, ptr %strides, i64 {index}",
                f"%address{index} = load ptr, ptr %a{index}",
                f"%stride{index} = load i64, ptr %s{index}",
                f"%offset{index} = mul i64 %stride{index}, %i",
                f"%start{index} = getelementptr i8, ptr %address{index}, i64 %offset{index}",
            ]
        lines = [
            *self._code.declarations,
            "define void @kernel(i64 %rows, i64 %columns, ptr %addresses, ptr %strides) alignstack(64) {",
            *("entry:", "br label %row", "row:", "%i = phi i64 [0, %entry], [%i.next, %row.end]"),
            *starts,
            *self._code.lines,
            *("br label %row.end", "row.end:", "%i.next = add i64 %i, 1"),
            *("%more = icmp slt i64 %i.next, %rows", "br i1 %more, label %row, label %exit"),
            *("exit:", "ret void", "}"),
        ]
        self._engine, self._run = load("\n".join(lines))
        return self

    def __call__(
        self, rows: int, variables: Mapping[str, Array], columns: Mapping[str, np.ndarray]
    ) -> dict[str, np.ndarray]:
        """Every variable at the end. Those not given start at zero.

        `columns` are contiguous float64 arrays of one row or of `rows`, and of one width, a multiple of
        `lanes`. Those that the program fills are changed in place; any not given are scratch.
        """
        width = next(iter(columns.values())).shape[1]
        record = np.zeros((rows, len(self._variables)))
        for name, value in variables.items():
            record[:, self._variables[name]] = value
        scratch = iter(np.zeros((len(self._columns), 1, width)))
        arrays = [columns[name] if name in columns else next(scratch) for name in self._columns]
        for array in arrays:
            fits = array.shape in ((1, width), (rows, width)) and not width % self.lanes
            if not (fits and array.dtype == np.float64 and array.flags.c_contiguous):
                raise ValueError(f"columns must be contiguous, and {self.lanes} times a whole number wide")
        addresses = np.array([array.ctypes.data for array in (record, *arrays)], np.uint64)
        strides = np.array([a.strides[0] if len(a) > 1 else 0 for a in (record, *arrays)], np.int64)
        if rows and width:
            self._run(rows, width, addresses.ctypes.data, strides.ctypes.data)
        return dict(zip(self._variables, record.T, strict=True))

    def _compute(self, values: list[Array], at: str = "", known: Mapping[Node, str] = {}) -> list[str]:
        """The registers of the values. Nothing is kept from one statement to the next."""
        code = self._code
        roots = lower([lift(value) for value in values], False)
        code.numbers, code.masks = dict(known), {}
        for name in sorted(frozenset().union(*(root.symbols for root in roots))):
            if name in self._columns:
                if not at:
                    raise ValueError(f"the column {name!r} can be read only in `across`")
                code.numbers[symbol(name)] = code.emit(
                    f"load {code.real}, ptr {self._cell(name, at)}, align 8"
                )
            elif symbol(name) not in known:
                number = code.emit(f"load double, ptr {self._variable(name)}")
                code.numbers[symbol(name)] = code.spread("double", number)
        code.compute(roots)
        return [code.number(root) for root in roots]

    def _cell(self, name: str, at: str) -> str:
        return self._code.emit(f"getelementptr double, ptr %start{self._columns.index(name) + 1}, i64 {at}")

    def _variable(self, name: str) -> str:
        place = self._variables.setdefault(name, len(self._variables))
        return self._code.emit(f"getelementptr double, ptr %start0, i64 {place}")

    def _assign(self, name: str, number: str) -> None:
        self._code.lines.append(f"store double {number}, ptr {self._variable(name)}")

    def _enter(self, label: str) -> None:
        self._code.lines += [f"br label %{label}", f"{label}:"]

    def _branch(self, condition: Array, if_true: str, if_false: str) -> None:
        code = self._code
        number = code.emit(f"extractelement {code.real} {self._compute([condition])[0]}, i32 0")
        code.lines.append(
            f"br i1 {code.emit(f'fcmp une double {number}, 0.0')}, label %{if_true}, label %{if_false}"
        )
