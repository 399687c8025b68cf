"""Graph nodes as LLVM vector instructions. Cases never mix, so a value does not depend on its place."""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sweep.formula.graph import Node, ordered
from sweep.formula.operations import Lookup, Polynomial

_ARITHMETIC = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv"}
_COMPARISONS = {"less": "olt", "less_equal": "ole", "equal": "oeq", "not_equal": "une"}
_INTRINSICS = {"sqrt": "sqrt", "absolute": "fabs", "floor": "floor", "sin": "sin", "cos": "cos"}


@dataclass(frozen=True)
class Precision:
    """A floating-point format, and the length of the series that exp and log need in it."""

    name: str
    width: int
    fraction: int  # bits
    bias: int
    exp_terms: int
    log_terms: int
    ln2: tuple[float, float]  # a part that stays exact when multiplied by an exponent, and the rest

    def rounded(self, value: float) -> np.floating:
        with np.errstate(over="ignore"):
            return np.dtype(f"f{self.width // 8}").type(value)

    def bits(self, value: float) -> int:
        return int(self.rounded(value).view(f"i{self.width // 8}"))

    @property
    def shifter(self) -> float:
        """Adding this rounds to a whole number, which then sits in the low bits."""
        return 1.5 * 2.0**self.fraction


DOUBLE = Precision("double", 64, 52, 1023, 14, 10, (0.6931471803691238, 1.9082149292705877e-10))
SINGLE = Precision("float", 32, 23, 127, 7, 4, (0.693359375, math.log(2) - 0.693359375))


class Emitter:
    """Collects the instructions of one function. Values are the names of registers, or literals."""

    def __init__(self, lanes: int, precision: Precision) -> None:
        self.lanes, self.precision = lanes, precision
        self.real, self.whole = self.vector(precision.name), self.vector(f"i{precision.width}")
        self.flag, self.stored = self.vector("i1"), self.vector("double")
        self.lines: list[str] = []
        self.declarations: dict[str, None] = {}
        self.numbers: dict[Node, str] = {}
        self.masks: dict[Node, str] = {}
        self.tables: list[Lookup] = []
        self.uniform: set[str] = set()  # symbols that are the same in every lane

    def vector(self, kind: str) -> str:
        return f"<{self.lanes} x {kind}>"

    def emit(self, instruction: str) -> str:
        register = f"%r{len(self.lines)}"
        self.lines.append(f"{register} = {instruction}")
        return register

    def intrinsic(self, result: str, name: str, *args: tuple[str, str]) -> str:
        self.declarations[f"declare {result} @llvm.{name}({', '.join(kind for kind, _ in args)})"] = None
        instruction = f"call {result} @llvm.{name}({', '.join(' '.join(arg) for arg in args)})"
        if result == "void":
            self.lines.append(instruction)
            return ""
        return self.emit(instruction)

    def constant(self, value: float) -> str:
        digits = struct.pack(">d", self.precision.rounded(value)).hex()
        return f"splat ({self.precision.name} 0x{digits})"

    def spread(self, kind: str, scalar: str) -> str:
        vector = self.vector(kind)
        first = self.emit(f"insertelement {vector} poison, {kind} {scalar}, i32 0")
        return self.emit(
            f"shufflevector {vector} {first}, {vector} poison, {self.vector('i32')} zeroinitializer"
        )

    def narrowed(self, doubles: str) -> str:
        """Arrays hold doubles, whatever the working precision."""
        return (
            doubles
            if self.precision is DOUBLE
            else self.emit(f"fptrunc {self.stored} {doubles} to {self.real}")
        )

    def widened(self, value: str) -> str:
        return value if self.precision is DOUBLE else self.emit(f"fpext {self.real} {value} to {self.stored}")

    def select(self, mask: str, a: str, b: str, kind: str | None = None) -> str:
        kind = kind or self.real
        return self.emit(f"select {self.flag} {mask}, {kind} {a}, {kind} {b}")

    def combined(self, op: str, a: str, b: str) -> str:
        """The "add" or "minimum" of two vectors."""
        return self._binary("fadd", a, b) if op == "add" else self.select(self._compare("olt", a, b), a, b)

    def across_lanes(self, op: str, value: str) -> str:
        """`combined` over the lanes of one vector, as a double. Halving fixes the order of rounding."""
        step = self.lanes
        while step := step // 2:
            order = ", ".join(f"i32 {lane ^ step}" for lane in range(self.lanes))
            other = f"shufflevector {self.real} {value}, {self.real} poison, {self.vector('i32')} <{order}>"
            value = self.combined(op, value, self.emit(other))
        return self.emit(f"extractelement {self.stored} {self.widened(value)}, i32 0")

    def compute(self, roots: Sequence[Node]) -> None:
        """Emit every node under `roots` that has no register yet."""
        for node in ordered(roots, stop=self._known):
            if not self._known(node):
                self._node(node)

    def number(self, node: Node) -> str:
        if node not in self.numbers:
            self.numbers[node] = self.select(self.masks[node], self.constant(1), self.constant(0))
        return self.numbers[node]

    def mask(self, node: Node) -> str:
        if node in self.masks:
            return self.masks[node]
        return self._compare("une", self.numbers[node], self.constant(0))

    def _known(self, node: Node) -> bool:
        return node in self.numbers or node in self.masks

    def _node(self, node: Node) -> None:
        op, args = node.op, node.args
        if op == "constant":
            self.numbers[node] = self.constant(node.value)
            if node.value in (0, 1):
                self.masks[node] = f"splat (i1 {'true' if node.value else 'false'})"
        elif op == "not_equal" and args[0] in self.masks and args[1].op == "constant" and args[1].value == 0:
            self.masks[node] = self.masks[args[0]]
        elif op in _COMPARISONS:
            self.masks[node] = self._compare(_COMPARISONS[op], *map(self.number, args))
        elif op == "where" and args[1] in self.masks and args[2] in self.masks:
            self.masks[node] = self.select(
                self.mask(args[0]), self.masks[args[1]], self.masks[args[2]], self.flag
            )
        elif op == "where":
            self.numbers[node] = self.select(self.mask(args[0]), *map(self.number, args[1:]))
        else:
            self.numbers[node] = self._arithmetic(node, *map(self.number, args))

    def _arithmetic(self, node: Node, a: str, b: str = "") -> str:
        op = node.op
        if op in _ARITHMETIC:
            return self._binary(_ARITHMETIC[op], a, b)
        if op in _INTRINSICS:
            return self._math(_INTRINSICS[op], a)
        if op == "negative":
            return self.emit(f"fneg {self.real} {a}")
        if op in ("minimum", "maximum"):
            test, limit = "olt" if op == "minimum" else "ogt", node.args[1]
            if limit.op == "constant" and not math.isnan(limit.value):  # then one instruction keeps a NaN
                return self.select(self._compare(test, b, a), b, a)
            chosen = self.select(self._compare(test, a, b), a, b)
            return self.select(self._compare("uno", a, a), a, chosen)
        if op == "chain":
            zero = self.constant(0)
            both = self.emit(
                f"and {self.flag} {self._compare('une', a, zero)}, {self._compare('une', b, zero)}"
            )
            return self.select(both, self._binary("fmul", a, b), zero)
        if isinstance(node.value, Polynomial):
            return self._polynomial(node.value.coefficients, a)
        if isinstance(node.value, Lookup):
            return self._lookup(node.value, a, node.symbols <= self.uniform)
        return {"exp": self._exp, "log": self._log}[op](a)

    def _binary(self, instruction: str, a: str, b: str) -> str:
        fuse = " contract" if self.precision is SINGLE else ""
        return self.emit(f"{instruction}{fuse} {self.real} {a}, {b}")

    def _compare(self, test: str, a: str, b: str) -> str:
        return self.emit(f"fcmp {test} {self.real} {a}, {b}")

    def _math(self, name: str, *args: str) -> str:
        name = f"{name}.v{self.lanes}f{self.precision.width}"
        return self.intrinsic(self.real, name, *((self.real, arg) for arg in args))

    def _integer(self, instruction: str, a: str, b: str | int) -> str:
        b = b if isinstance(b, str) else f"splat (i{self.precision.width} {b})"
        return self.emit(f"{instruction} {self.whole} {a}, {b}")

    def _as_bits(self, a: str) -> str:
        return self.emit(f"bitcast {self.real} {a} to {self.whole}")

    def _from_bits(self, a: str) -> str:
        return self.emit(f"bitcast {self.whole} {a} to {self.real}")

    def _polynomial(self, coefficients: Sequence[float], x: str) -> str:
        """Estrin's scheme, whose chains of dependent operations are short."""
        terms = [self.constant(c) for c in coefficients]
        while len(terms) > 1:
            pairs = [terms[i : i + 2] for i in range(0, len(terms), 2)]
            terms = [
                self._math("fmuladd", pair[1], x, pair[0]) if len(pair) == 2 else pair[0] for pair in pairs
            ]
            x = self._binary("fmul", x, x)
        return terms[0]

    def _lookup(self, lookup: Lookup, index: str, uniform: bool) -> str:
        self.tables.append(lookup)
        zero, last = self.constant(0), self.constant(len(lookup.table) - 1)
        index = self.select(self._compare("ogt", index, zero), index, zero)  # NaN too becomes 0
        index = self.select(self._compare("olt", index, last), index, last)
        whole = self.emit(f"fptosi {self.real} {index} to {self.vector('i32')}")
        table = f"inttoptr (i64 {lookup.table.ctypes.data} to ptr)"
        if uniform:
            first = self.emit(f"extractelement {self.vector('i32')} {whole}, i32 0")
            entry = self.emit(
                f"load double, ptr {self.emit(f'getelementptr double, ptr {table}, i32 {first}')}"
            )
            return self.narrowed(self.spread("double", entry))
        addresses = self.emit(f"getelementptr double, ptr {table}, {self.vector('i32')} {whole}")
        everywhere = (self.flag, "splat (i1 true)")
        args = (self.vector("ptr"), addresses), ("i32", "8"), everywhere, (self.stored, "poison")
        return self.narrowed(
            self.intrinsic(self.stored, f"masked.gather.v{self.lanes}f64.v{self.lanes}p0", *args)
        )

    def _exp(self, x: str) -> str:
        """2^k × a Taylor series of the rest.

        In double precision 2^k comes in two halves, to overflow and underflow rightly.
        """
        form = self.precision
        reach = form.bias + form.fraction + 2
        ends = (-reach, reach) if form is DOUBLE else (-form.bias, form.bias + 1)
        low, high = (self.constant(end * math.log(2)) for end in ends)
        shifter = self.constant(form.shifter)
        x = self.select(self._compare("ogt", low, x), low, x)
        x = self.select(self._compare("olt", high, x), high, x)
        shifted = self._math("fmuladd", x, self.constant(1 / math.log(2)), shifter)
        k = self._binary("fsub", shifted, shifter)
        for part in form.ln2:
            x = self._math("fmuladd", k, self.constant(-part), x)
        result = self._polynomial([1 / math.factorial(n) for n in range(form.exp_terms)], x)
        if form is SINGLE:
            biased = self._integer("add", self._as_bits(shifted), form.bias)
            return self._binary("fmul", result, self._from_bits(self._integer("shl", biased, form.fraction)))
        biased = self._integer("sub", self._as_bits(shifted), form.bits(form.shifter) - 2 * form.bias)
        half = self._integer("lshr", biased, 1)
        for exponent in (half, self._integer("sub", biased, half)):
            result = self._binary(
                "fmul", result, self._from_bits(self._integer("shl", exponent, form.fraction))
            )
        return result

    def _log(self, x: str) -> str:
        """k ln 2 + 2 artanh((m − 1) / (m + 1)), where x = m 2^k with m near 1."""
        form, one, zero = self.precision, self.constant(1), self.constant(0)
        tiny, lifting = self._compare("olt", x, self.constant(2.0 ** (1 - form.bias))), form.fraction + 2
        if form is SINGLE:  # a rough value can do without subnormal numbers
            tiny = "zeroinitializer"
        bits = self._as_bits(self.select(tiny, self._binary("fmul", x, self.constant(2.0**lifting)), x))
        exponent = self._integer("ashr", self._integer("sub", bits, form.bits(math.sqrt(0.5))), form.fraction)
        m = self._from_bits(self._integer("sub", bits, self._integer("shl", exponent, form.fraction)))
        shifted = self._from_bits(self._integer("add", exponent, form.bits(form.shifter)))
        shifter = self.select(tiny, self.constant(form.shifter + lifting), self.constant(form.shifter))
        k = self._binary("fsub", shifted, shifter)
        s = self._binary("fdiv", self._binary("fsub", m, one), self._binary("fadd", m, one))
        series = self._polynomial(
            [2 / (2 * n + 1) for n in range(form.log_terms)], self._binary("fmul", s, s)
        )
        result = self._math("fmuladd", k, self.constant(math.log(2)), self._binary("fmul", s, series))
        result = self.select(self._compare("olt", x, self.constant(math.inf)), result, x)
        outside = self.select(
            self._compare("oeq", x, zero), self.constant(-math.inf), self.constant(math.nan)
        )
        return self.select(self._compare("ogt", x, zero), result, outside)
