"""Graph nodes as LLVM vector instructions. Lanes never mix, so a case's value does not depend on its place."""

import math
import struct
from collections.abc import Sequence

from sweep.formula.graph import Node, ordered
from sweep.formula.operations import Lookup, Polynomial

_ARITHMETIC = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv"}
_COMPARISONS = {"less": "olt", "less_equal": "ole", "equal": "oeq", "not_equal": "une"}
_INTRINSICS = {"sqrt": "sqrt", "absolute": "fabs", "floor": "floor", "sin": "sin", "cos": "cos"}

_LN2_HIGH = math.floor(math.log(2) * 2**32) / 2**32  # few enough bits that k × this is exact
_LN2_LOW = 1.9082149292705877e-10  # ln 2 less the above
_SHIFTER = 1.5 * 2.0**52  # adding it rounds to a whole number, which then sits in the low bits


def _bits(value: float) -> int:
    return int(struct.unpack("<q", struct.pack("<d", value))[0])


class Emitter:
    """Collects the instructions of one function. Values are the names of registers, or literals."""

    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        self.real, self.whole, self.flag = (f"<{lanes} x {kind}>" for kind in ("double", "i64", "i1"))
        self.lines: list[str] = []
        self.declarations: dict[str, None] = {}
        self.numbers: dict[Node, str] = {}
        self.masks: dict[Node, str] = {}
        self.tables: list[Lookup] = []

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
        return f"splat (double 0x{_bits(value) & (2**64 - 1):016X})"

    def spread(self, kind: str, scalar: str) -> str:
        vector = f"<{self.lanes} x {kind}>"
        first = self.emit(f"insertelement {vector} poison, {kind} {scalar}, i32 0")
        return self.emit(
            f"shufflevector {vector} {first}, {vector} poison, <{self.lanes} x i32> zeroinitializer"
        )

    def select(self, mask: str, a: str, b: str, kind: str | None = None) -> str:
        kind = kind or self.real
        return self.emit(f"select {self.flag} {mask}, {kind} {a}, {kind} {b}")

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
            if node.value in (0, 1) and _bits(node.value) >= 0:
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
            chosen = self.select(self._compare("olt" if op == "minimum" else "ogt", a, b), a, b)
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
            return self._lookup(node.value, a)
        return {"exp": self._exp, "log": self._log}[op](a)

    def _binary(self, instruction: str, a: str, b: str) -> str:
        return self.emit(f"{instruction} {self.real} {a}, {b}")

    def _compare(self, test: str, a: str, b: str) -> str:
        return self.emit(f"fcmp {test} {self.real} {a}, {b}")

    def _math(self, name: str, *args: str) -> str:
        return self.intrinsic(self.real, f"{name}.v{self.lanes}f64", *((self.real, arg) for arg in args))

    def _integer(self, instruction: str, a: str, b: str | int) -> str:
        return self.emit(f"{instruction} {self.whole} {a}, {b if isinstance(b, str) else f'splat (i64 {b})'}")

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

    def _lookup(self, lookup: Lookup, index: str) -> str:
        self.tables.append(lookup)
        zero, last = self.constant(0), self.constant(len(lookup.table) - 1)
        index = self.select(self._compare("ogt", index, zero), index, zero)  # NaN too becomes 0
        index = self.select(self._compare("olt", index, last), index, last)
        whole = self.emit(f"fptosi {self.real} {index} to {self.whole}")
        table = f"inttoptr (i64 {lookup.table.ctypes.data} to ptr)"
        addresses = self.emit(f"getelementptr double, ptr {table}, {self.whole} {whole}")
        result = "poison"
        for lane in range(self.lanes):
            address = self.emit(f"extractelement <{self.lanes} x ptr> {addresses}, i32 {lane}")
            value = self.emit(f"load double, ptr {address}")
            result = self.emit(f"insertelement {self.real} {result}, double {value}, i32 {lane}")
        return result

    def _exp(self, x: str) -> str:
        """2^k × a Taylor series of the remainder. 2^k comes in two halves, to overflow and underflow rightly."""
        low, high = self.constant(-746), self.constant(710)
        x = self.select(self._compare("ogt", low, x), low, x)
        x = self.select(self._compare("olt", high, x), high, x)
        shifted = self._math("fmuladd", x, self.constant(1 / math.log(2)), self.constant(_SHIFTER))
        k = self._binary("fsub", shifted, self.constant(_SHIFTER))
        rest = self._math("fmuladd", k, self.constant(-_LN2_HIGH), x)
        rest = self._math("fmuladd", k, self.constant(-_LN2_LOW), rest)
        result = self._polynomial([1 / math.factorial(n) for n in range(14)], rest)
        biased = self._integer("sub", self._as_bits(shifted), _bits(_SHIFTER) - 2 * 1023)
        half = self._integer("lshr", biased, 1)
        for exponent in (half, self._integer("sub", biased, half)):
            result = self._binary("fmul", result, self._from_bits(self._integer("shl", exponent, 52)))
        return result

    def _log(self, x: str) -> str:
        """k ln 2 + 2 artanh((m − 1) / (m + 1)), where x = m 2^k with m near 1."""
        one, zero = self.constant(1), self.constant(0)
        tiny = self._compare("olt", x, self.constant(2.0**-1022))
        bits = self._as_bits(self.select(tiny, self._binary("fmul", x, self.constant(2.0**54)), x))
        exponent = self._integer("ashr", self._integer("sub", bits, _bits(math.sqrt(0.5))), 52)
        m = self._from_bits(self._integer("sub", bits, self._integer("shl", exponent, 52)))
        shifted = self._from_bits(self._integer("add", exponent, _bits(_SHIFTER)))
        k = self._binary(
            "fsub", shifted, self.select(tiny, self.constant(_SHIFTER + 54), self.constant(_SHIFTER))
        )
        s = self._binary("fdiv", self._binary("fsub", m, one), self._binary("fadd", m, one))
        series = self._polynomial([2 / (2 * n + 1) for n in range(10)], self._binary("fmul", s, s))
        result = self._math("fmuladd", k, self.constant(math.log(2)), self._binary("fmul", s, series))
        result = self.select(self._compare("olt", x, self.constant(math.inf)), result, x)
        outside = self.select(
            self._compare("oeq", x, zero), self.constant(-math.inf), self.constant(math.nan)
        )
        return self.select(self._compare("ogt", x, zero), result, outside)
