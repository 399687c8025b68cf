"""Bounds on a graph when its symbols range over intervals. NaN stands for "not known"."""

from collections.abc import Mapping

import numpy as np

from sweep.formula.derivative import at, reads_besides
from sweep.formula.graph import Array, Node, apply, lift, ordered, where

Interval = tuple[Array, Array]

_RISING = (
    "sqrt", "exp", "expm1", "log", "log1p", "floor", "ndtr", "log_ndtr", "ndtri_exp",
    "sinh", "tanh", "arcsin", "arctan", "erf",
)  # fmt: skip


def bounds(node: Node, ranges: Mapping[str, Interval]) -> tuple[Node, Node]:
    """A lower and an upper bound of `node`. They are safe, but need not be tight."""
    known: dict[Node, Interval] = {}
    moving = frozenset(ranges)
    for current in ordered([node], stop=lambda n: not n.symbols & moving):
        if not current.symbols & moving:
            known[current] = (current, current)
        elif current.op == "symbol":
            known[current] = (lift(ranges[current.value][0]), lift(ranges[current.value][1]))
        elif current.op == "monotone" and reads_besides(current, moving):
            known[current] = known[current.args[0]]
        else:
            low, high = _interval(current, *(known[arg] for arg in current.args))
            known[current] = (lift(low), lift(high))
    return known[node]


def _span(*values: Array) -> Interval:
    low = high = values[0]
    for value in values[1:]:
        low, high = np.minimum(low, value), np.maximum(high, value)
    return low, high


def _product(a: Interval, b: Interval) -> Interval:
    return _span(*(apply("chain", x, y) for x in _ends(a) for y in _ends(b)))  # zero times anything is zero


def _ends(a: Interval) -> tuple[Array, ...]:
    return a[:1] if a[0] is a[1] else a


def _magnitude(a: Interval) -> Interval:
    return np.maximum(np.maximum(a[0], -a[1]), 0), np.maximum(-a[0], a[1])


def _known_if(condition: Array, a: Interval) -> Interval:
    return where(condition, a[0], np.nan), where(condition, a[1], np.nan)


def _interval(node: Node, a: Interval, *rest: Interval) -> Interval:
    op = node.op
    if op in _RISING:
        return apply(op, a[0]), apply(op, a[1])
    if op == "negative":
        return -a[1], -a[0]
    if op == "absolute":
        return _magnitude(a)
    if op == "cosh":
        return np.cosh(_magnitude(a)[0]), np.cosh(_magnitude(a)[1])
    if op == "arccos":
        return np.arccos(a[1]), np.arccos(a[0])
    if op == "arctan2":
        return _known_if((a[0] <= a[1]) & (rest[0][0] <= rest[0][1]), (-np.pi, np.pi))
    if op in ("sin", "cos"):
        return _known_if(a[0] <= a[1], (-1, 1))
    if not rest or op == "call":
        return np.nan, np.nan
    b = rest[0]
    same = node.args[0] is node.args[1]
    if op in ("add", "minimum", "maximum"):
        return apply(op, a[0], b[0]), apply(op, a[1], b[1])
    if op == "subtract":
        return a[0] - b[1], a[1] - b[0]
    if op in ("multiply", "chain"):
        return _product(_magnitude(a), _magnitude(a)) if same else _product(a, b)
    if op == "divide":
        if b[0] is b[1]:
            return _span(a[0] / b[0], a[1] / b[0])
        return _known_if((b[0] >= 0) | (b[1] < 0), _product(a, (1 / b[1], 1 / where(b[0] == 0, 0, b[0]))))
    if op == "power":
        whole = node.args[1].op == "constant" and node.args[1].value > 0 and node.args[1].value % 1 == 0
        base = _magnitude(a) if whole and node.args[1].value % 2 == 0 else a
        corners = _span(*(apply("power", x, y) for x in _ends(base) for y in _ends(b)))
        return corners if whole else _known_if(a[0] >= 0, corners)
    if op == "monotone":
        return _span(at(node, b[0]), at(node, b[1]))
    if op == "require":
        return b
    if op == "where":
        true, false = (a[0] > 0) | (a[1] < 0), (a[0] == 0) & (a[1] == 0)
        other = rest[1]
        either = np.minimum(b[0], other[0]), np.maximum(b[1], other[1])
        low, high = (where(true, b[i], where(false, other[i], either[i])) for i in (0, 1))
        return low, high
    defined = (a[0] <= a[1]) & (b[0] <= b[1])
    if op in ("less", "less_equal"):
        return _known_if(defined, (apply(op, a[1], b[0]), apply(op, a[0], b[1])))
    always = lift(1) if same else (a[1] <= b[0]) & (b[1] <= a[0])
    ever = (a[0] <= b[1]) & (b[0] <= a[1])
    return _known_if(defined, (always, ever) if op == "equal" else (1 - ever, 1 - always))
