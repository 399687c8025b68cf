"""The expression graph. NumPy code run on nodes builds more nodes, so one definition serves all uses.

Every value is a float64 array; true and false are 1 and 0. Equal expressions are the same node, which
shares subexpressions for free.
"""

from __future__ import annotations

import functools
import threading
import warnings
import weakref
from collections.abc import Callable, Iterable, Mapping
from contextvars import ContextVar
from typing import Any, TypeAlias

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from sweep.formula.operations import OPERATIONS

Array: TypeAlias = Any
"""A number, a NumPy array or a `Node`."""


class NotTraceable(TypeError):
    """A function asked a node for something that only numbers can give."""


class NotText(NotTraceable):
    """A function asked a node for its digits, as one does that writes an input file."""


tracing: ContextVar[bool] = ContextVar("tracing", default=False)
"""Whether a user's function is being run on nodes."""


class Whole:
    """A function's result that is no number, such as a corroded section. Formulas only pass it on."""

    def check(self, reads: Mapping[str, frozenset[str]]) -> None:
        """Raise InputError if it cannot hold these random variables, each given with the symbols it reads."""


class Node(NDArrayOperatorsMixin):
    """One operation on other nodes. `value` is a constant's number, a symbol's name or a call's function."""

    __slots__ = ("__weakref__", "args", "op", "symbols", "value")
    __hash__ = object.__hash__

    def __init__(self, op: str, args: tuple[Node, ...], value: Any) -> None:
        self.op, self.args, self.value = op, args, value
        symbols: frozenset[str] = frozenset([value] if op == "symbol" else [])
        for arg in args:
            if not arg.symbols <= symbols:
                symbols = arg.symbols if symbols <= arg.symbols else symbols | arg.symbols
        self.symbols: frozenset[str] = symbols

    def __repr__(self) -> str:
        if tracing.get():
            raise NotText("an expression has no digits yet")
        return f"<{self.op} {self.value if not self.args else sorted(self.symbols)}>"

    def _refuse(self, *args: Any, **kwargs: Any) -> Any:
        raise NotTraceable("an expression has no value yet; use np.where in place of `if`")

    __bool__ = __float__ = __int__ = __array__ = __iter__ = _refuse

    def _rebind(self, other: Any) -> Any:
        return NotImplemented  # so `a += b` means `a = a + b`

    __iadd__ = __isub__ = __imul__ = __itruediv__ = __ipow__ = __iand__ = __ior__ = _rebind

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **kwargs: Any) -> Any:
        if method != "__call__" or kwargs or ufunc.nout != 1:
            self._refuse()
        name = ufunc.__name__
        if name in _SPELLINGS:
            return _SPELLINGS[name](*map(lift, inputs))
        return apply(name, *inputs) if name in OPERATIONS else call(ufunc, *inputs)

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if function is np.where and len(args) == 3:
            return apply("where", *args)
        if function is np.clip and len(args) == 3:
            value, low, high = args
            value = value if low is None else np.maximum(value, low)
            return value if high is None else np.minimum(value, high)
        return self._refuse()


_nodes: weakref.WeakValueDictionary[tuple[Any, ...], Node] = weakref.WeakValueDictionary()
_lock = threading.RLock()


def _node(op: str, args: tuple[Node, ...], value: Any = None) -> Node:
    key = (op, value.hex() if op == "constant" else value, *map(id, args))
    with _lock:
        node = _nodes.get(key)
        if node is None:
            node = _nodes[key] = Node(op, args, value)
        return node


def symbol(name: str) -> Node:
    return _node("symbol", (), name)


def lift(value: Array) -> Node:
    """The node itself, or a constant for a number."""
    if isinstance(value, Node):
        return value
    if np.ndim(value) != 0:
        raise NotTraceable("an array cannot be part of an expression; loop over its entries")
    return _node("constant", (), float(value))


def is_constant(node: Node, value: float) -> bool:
    return node.op == "constant" and node.value == value


def apply(op: str, *operands: Array) -> Node:
    """The node for an operation, simplified where that cannot change its value."""
    args = tuple(map(lift, operands))
    if all(arg.op == "constant" for arg in args):
        with np.errstate(all="ignore"):
            return lift(OPERATIONS[op](*(np.float64(arg.value) for arg in args)))
    simpler = _simplify(op, *args)
    return _node(op, args) if simpler is None else simpler


def _simplify(op: str, a: Node, *rest: Node) -> Node | None:
    if not rest:
        return None
    b = rest[0]
    if op == "where":
        if a.op == "constant":
            return b if a.value != 0 else rest[1]
        return b if b is rest[1] else None
    if op == "require":
        return b if is_constant(a, 1) else None
    if op == "monotone":
        return None
    if op == "chain" and (is_constant(a, 0) or is_constant(b, 0)):
        return lift(0)
    if op in ("multiply", "chain", "divide", "power") and is_constant(b, 1):
        return a
    if op in ("multiply", "chain") and is_constant(a, 1):
        return b
    if op in ("add", "subtract") and is_constant(b, 0):
        return a
    if op == "add" and is_constant(a, 0):
        return b
    if op == "power" and b.op == "constant":
        if b.value == 0.5:
            return apply("sqrt", a)
        if b.value == 2:
            return apply("multiply", a, a)
    return None


def call(function: Callable[..., Any], *operands: Array) -> Node:
    """A node for an elementwise function that needs real arrays. Its derivatives are numerical.

    On constants it runs at once, unless it says that it is `absent`, or that it never `folds`.
    """
    args = tuple(map(lift, operands))
    if getattr(function, "absent", False):
        return _node("call", args or (lift(0),), function)
    if all(arg.op == "constant" for arg in args) and getattr(function, "folds", True):
        with np.errstate(all="ignore"):
            return lift(np.reshape(function(*(np.float64(arg.value) for arg in args)), ()))
    return _node("call", args, function)


def opaque(function: Callable[..., Array]) -> Callable[..., Array]:
    """Decorate an elementwise function of positional arrays that cannot be traced, such as a simulation."""

    @functools.wraps(function)
    def wrapper(*args: Array) -> Array:
        return call(function, *args) if any(isinstance(arg, Node) for arg in args) else function(*args)

    return wrapper


def where(condition: Array, if_true: Array, if_false: Array) -> Node:
    """`np.where` that gives a node even for plain numbers."""
    return apply("where", condition, if_true, if_false)


def require(condition: Array, value: Array) -> Array:
    """`value`, for a formula that holds only under `condition`.

    In a study, a case that breaks the condition at its median point is `invalid_input`; random
    excursions beyond it are still evaluated. Called with numbers, it warns and gives NaN there.
    """
    if isinstance(condition, Node) or isinstance(value, Node):
        return apply("require", condition, value)
    if not np.all(condition):
        warnings.warn("a formula was used outside its range of validity, and gives NaN there", stacklevel=3)
    return np.where(condition, value, np.nan)[()]


def ordered(roots: Iterable[Node], stop: Callable[[Node], bool] | None = None) -> list[Node]:
    """Every node under `roots`, arguments first. Nodes for which `stop` holds are not entered."""
    order: list[Node] = []
    seen: set[Node] = set()
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, entered = stack.pop()
        if entered:
            order.append(node)
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            if stop is None or not stop(node):
                stack.extend((arg, False) for arg in reversed(node.args))
    return order


def rewrite(
    roots: Iterable[Node],
    rule: Callable[[Node, list[Node]], Node | None],
    stop: Callable[[Node], bool] | None = None,
) -> list[Node]:
    """Rebuild graphs from the leaves. `rule` gets a node and its new arguments, and may replace it."""
    roots = list(roots)
    new: dict[Node, Node] = {}
    for node in ordered(roots, stop):
        args = list(node.args) if stop and stop(node) else [new[arg] for arg in node.args]
        result = rule(node, args)
        if result is None:
            if all(a is b for a, b in zip(args, node.args, strict=True)):
                result = node
            else:
                result = call(node.value, *args) if node.op == "call" else apply(node.op, *args)
        new[node] = result
    return [new[root] for root in roots]


def unrestricted(root: Node) -> Node:
    """`root` without its ranges of validity."""
    return rewrite([root], lambda node, args: args[1] if node.op == "require" else None)[0]


def run_of(node: Node) -> tuple[list[Node], list[Node]]:
    """The nodes of a whole run of one operation, such as nested minima, and the run's operands."""
    nodes = ordered([node], stop=lambda other: other.op != node.op)
    return [n for n in nodes if n.op == node.op], [n for n in nodes if n.op != node.op]


def substitute(roots: Iterable[Node], values: Mapping[str, Array]) -> list[Node]:
    """The graphs with the named symbols replaced."""
    return rewrite(
        roots,
        lambda node, _: lift(values[node.value]) if node.op == "symbol" and node.value in values else None,
    )


def _either(a: Node, b: Node) -> Node:
    return apply("where", a, 1, apply("not_equal", b, 0))


def _both(a: Node, b: Node) -> Node:
    return apply("where", a, apply("not_equal", b, 0), 0)


# NumPy functions that are written with the basic operations.
_SPELLINGS: dict[str, Callable[..., Node]] = {
    "greater": lambda a, b: apply("less", b, a),
    "greater_equal": lambda a, b: apply("less_equal", b, a),
    "logical_and": _both,
    "bitwise_and": _both,
    "logical_or": _either,
    "bitwise_or": _either,
    "logical_not": lambda a: apply("equal", a, 0),
    "invert": lambda a: apply("equal", a, 0),
    "isnan": lambda a: apply("not_equal", a, a),
    "isfinite": lambda a: abs(a) < np.inf,
    "positive": lambda a: a,
    "square": lambda a: a * a,
    "reciprocal": lambda a: 1 / a,
    "hypot": lambda a, b: np.sqrt(a * a + b * b),
    "log10": lambda a: np.log(a) / np.log(10),
    "ceil": lambda a: -np.floor(-a),
    "sign": lambda a: (a > 0) - (a < 0),
    "floor_divide": lambda a, b: np.floor(a / b),
    "remainder": lambda a, b: a - b * np.floor(a / b),
}
