"""Compiles graphs to machine code for this processor, in memory, through LLVM."""

import ctypes
import functools
import threading
from collections.abc import Callable, Mapping, Sequence

import llvmlite.binding as llvm
import numpy as np

from sweep.formula.compiler.emitter import DOUBLE, SINGLE, Emitter
from sweep.formula.compiler.lowering import lower
from sweep.formula.graph import Node, ordered, symbol

HEAD = "define void @kernel(i64 %rows, i64 %columns, ptr %addresses, ptr %strides) alignstack(64) {"
_SIGNATURE = ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_int64, ctypes.c_void_p, ctypes.c_void_p)
_MOST_DOUBLED = 1500  # nodes
_MOST_HELD = 40  # symbols of state, beyond which the registers overflow anyway
_lock = threading.Lock()


@functools.cache
def _host() -> tuple[str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return llvm.get_host_cpu_name(), features


def register_lanes() -> int:
    """The doubles in one vector register."""
    features = _host()[1]
    return 8 if "+avx512f" in features else 4 if "+avx2" in features else 2


def load(text: str, hasty: bool = False) -> tuple[object, Callable[[int, int, int, int], None]]:
    """The function `kernel` of a module, after the engine that must be kept for as long as it is."""
    cpu, features = _host()
    with _lock:
        machine = llvm.Target.from_default_triple().create_target_machine(
            cpu, features, opt=0 if hasty else 1, jit=True
        )
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(text), machine)
        engine.finalize_object()
        return engine, _SIGNATURE(engine.get_function_address("kernel"))


class Compiled:
    """Machine code that fills the outputs over rows × columns, several columns to an instruction.

    `inputs` gives each symbol's bytes an element, or 0 for one double a row. The rest are `Kernel`'s.
    """

    def __init__(
        self,
        inputs: Mapping[str, int],
        outputs: Sequence[Node],
        state: Mapping[str, tuple[Node, Node]],
        until: Node,
        rough: bool,
        totals: Sequence[str],
        hasty: bool,
    ) -> None:
        roots = lower([*outputs, *(node for pair in state.values() for node in pair), until], rough)
        # Two registers at a time hide the latency of each in an iteration or a sum, but take twice as long
        # to compile.
        small = len(ordered(roots)) < _MOST_DOUBLED and len(state) < _MOST_HELD
        registers = 2 if (state or totals) and small and not hasty else 1
        lanes = register_lanes() * (2 if rough else 1) * registers
        code = Emitter(max(lanes, 8) if "bits" in totals else lanes, SINGLE if rough else DOUBLE)
        rest = roots[len(outputs) :]
        lowered = {name: (rest[2 * i], rest[2 * i + 1]) for i, name in enumerate(state)}
        text = _function(code, inputs, roots[: len(outputs)], lowered, rest[-1], totals)
        self._tables = code.tables  # the code holds their addresses
        self._engine, self._run = load(text, hasty)

    def __call__(self, inputs: Sequence[np.ndarray], out: Sequence[np.ndarray], columns: int) -> None:
        """All arrays are two-dimensional, with rows that are contiguous or of length one."""
        arrays = [*inputs, *out]
        addresses = np.array([array.ctypes.data for array in arrays], np.uint64)
        strides = np.array([array.strides[0] if len(array) > 1 else 0 for array in arrays], np.int64)
        self._run(len(out[0]), columns, addresses.ctypes.data, strides.ctypes.data)


def _function(
    code: Emitter,
    inputs: Mapping[str, int],
    outputs: Sequence[Node],
    state: Mapping[str, tuple[Node, Node]],
    until: Node,
    totals: Sequence[str],
) -> str:
    doubles, flag, lanes = code.stored, code.flag, code.lanes
    code.lines += ["entry:", "br label %row", "row:", "%i = phi i64 [0, %entry], [%i.next, %row.end]"]
    starts = [row_start(code, index) for index in range(len(inputs) + len(outputs))]
    for (name, varies), start in zip(inputs.items(), starts, strict=False):
        if not varies:
            code.numbers[symbol(name)] = code.narrowed(
                code.spread("double", code.emit(f"load double, ptr {start}"))
            )
    code.uniform = {name for name, varies in inputs.items() if not varies}
    if totals:  # rows are long, so it pays to do first what does not change along them
        code.compute([node for node in ordered(outputs) if node.symbols <= code.uniform])
    code.lines += ["br label %column", "column:", "%j = phi i64 [0, %row], [%j.next, %store]"]
    running = {
        index: code.emit(f"phi {code.real} [zeroinitializer, %row], [%total{index}, %store]")
        for index, kind in enumerate(totals)
        if kind == "add"
    }
    live = live_lanes(code, "%j")

    def place(start: str, kind: str = "double") -> list[tuple[str, str]]:
        return [("ptr", code.emit(f"getelementptr {kind}, ptr {start}, i64 %j")), ("i32", "4"), (flag, live)]

    for (name, varies), start in zip(inputs.items(), starts, strict=False):
        if varies == 4:
            loading, nothing = f"masked.load.v{lanes}f32.p0", (code.real, "zeroinitializer")
            code.numbers[symbol(name)] = code.intrinsic(code.real, loading, *place(start, "float"), nothing)
        elif varies:
            loading = f"masked.load.v{lanes}f64.p0"
            loaded = code.intrinsic(doubles, loading, *place(start), (doubles, "zeroinitializer"))
            code.numbers[symbol(name)] = code.narrowed(loaded)
    if state:
        _iterate(code, outputs, state, until, live)
    else:
        code.lines.append("br label %store")
    code.lines.append("store:")
    code.compute(outputs)
    for index, (node, start) in enumerate(zip(outputs, starts[len(inputs) :], strict=True)):
        if index in running:
            term = code.select(live, code.number(node), "zeroinitializer")
            code.lines.append(f"%total{index} = fadd {code.real} {running[index]}, {term}")
        elif totals:
            byte = code.emit(f"getelementptr i8, ptr {start}, i64 {code.emit('lshr i64 %j, 3')}")
            bits = code.emit(f"bitcast {flag} {code.mask(node)} to i{lanes}")
            code.lines.append(f"store i{lanes} {bits}, ptr {byte}, align 1")
        else:
            value = code.widened(code.number(node))
            code.intrinsic("void", f"masked.store.v{lanes}f64.p0", (doubles, value), *place(start))
    code.lines += [
        f"%j.next = add i64 %j, {lanes}",
        "%more.columns = icmp slt i64 %j.next, %columns",
        "br i1 %more.columns, label %column, label %row.end",
        "row.end:",
    ]
    for index in running:
        total = code.across_lanes("add", f"%total{index}")
        code.lines.append(f"store double {total}, ptr {starts[len(inputs) + index]}")
    code.lines += [
        "%i.next = add i64 %i, 1",
        "%more.rows = icmp slt i64 %i.next, %rows",
        "br i1 %more.rows, label %row, label %exit",
        "exit:",
        "ret void",
    ]
    return "\n".join([*code.declarations, HEAD, *code.lines, "}"])


def live_lanes(code: Emitter, column: str) -> str:
    """The mask of the lanes that lie within the row, from this column on."""
    left = code.spread("i64", code.emit(f"sub i64 %columns, {column}"))
    numbers = ", ".join(f"i64 {lane}" for lane in range(code.lanes))
    return code.emit(f"icmp sgt {code.vector('i64')} {left}, <{numbers}>")


def row_start(code: Emitter, index: int) -> str:
    address, stride = (
        code.emit(f"load {kind}, ptr {code.emit(f'getelementptr i64, ptr {table}, i64 {index}')}")
        for kind, table in (("ptr", "%addresses"), ("i64", "%strides"))
    )
    return code.emit(f"getelementptr i8, ptr {address}, i64 {code.emit(f'mul i64 {stride}, %i')}")


def _iterate(
    code: Emitter, outputs: Sequence[Node], state: Mapping[str, tuple[Node, Node]], until: Node, live: str
) -> None:
    """Repeat until every lane is done. A lane that is done keeps its state, and so its outputs."""
    code.compute([first for first, _ in state.values()])
    firsts = [code.number(first) for first, _ in state.values()]
    for name, (initial, following) in state.items():
        if initial.symbols | following.symbols | until.symbols <= code.uniform | {name}:
            code.uniform.add(name)  # it counts the steps, and all lanes stop together
    code.lines += ["br label %step", "step:"]
    for index, (name, first) in enumerate(zip(state, firsts, strict=True)):
        code.numbers[symbol(name)] = code.emit(
            f"phi {code.real} [{first}, %column], [%state{index}, %advance]"
        )
    code.compute([until])
    going = code.select(code.mask(until), "zeroinitializer", live, code.flag)
    again = code.intrinsic("i1", f"vector.reduce.or.v{code.lanes}i1", (code.flag, going))
    code.lines += [f"br i1 {again}, label %advance, label %store", "advance:"]
    at_exit = dict(code.numbers), dict(code.masks)
    code.compute([following for _, following in state.values()])
    for index, (name, (_, following)) in enumerate(state.items()):
        choices = f"{code.real} {code.number(following)}, {code.real} {code.numbers[symbol(name)]}"
        code.lines.append(f"%state{index} = select {code.flag} {going}, {choices}")
    code.lines.append("br label %step")
    code.numbers, code.masks = at_exit
