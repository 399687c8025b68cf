"""Exact derivatives of graphs, as more graphs, in reverse mode."""

import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sweep.formula.graph import Array, Node, apply, call, lift, ordered, rewrite, substitute, symbol, where
from sweep.formula.operations import COMPARISONS, Lookup

LOG_ROOT_2PI = 0.5 * float(np.log(2 * np.pi))

# Each rule gives the partial derivatives of the node `y` with respect to its arguments.
_PARTIALS: dict[str, Callable[..., tuple[Array, ...]]] = {
    "multiply": lambda y, a, b: (b, a),
    "chain": lambda y, a, b: (b, a),
    "divide": lambda y, a, b: (1 / b, -y * (1 / b)),
    "power": lambda y, a, b: (_chain(b, apply("power", a, b - 1)), _chain(y, np.log(a))),
    "sqrt": lambda y, a: (0.5 / y,),
    "exp": lambda y, a: (y,),
    "expm1": lambda y, a: (np.exp(a),),
    "log": lambda y, a: (1 / a,),
    "log1p": lambda y, a: (1 / (1 + a),),
    "sin": lambda y, a: (np.cos(a),),
    "cos": lambda y, a: (-np.sin(a),),
    "tan": lambda y, a: (1 + y * y,),
    "sinh": lambda y, a: (np.cosh(a),),
    "cosh": lambda y, a: (np.sinh(a),),
    "tanh": lambda y, a: (1 / np.cosh(a) ** 2,),
    "arcsin": lambda y, a: (1 / np.sqrt((1 - a) * (1 + a)),),
    "arccos": lambda y, a: (-1 / np.sqrt((1 - a) * (1 + a)),),
    "arctan": lambda y, a: (1 / (1 + a * a),),
    "arctan2": lambda y, a, b: (b / (a * a + b * b), -a / (a * a + b * b)),
    "erf": lambda y, a: (2 / np.sqrt(np.pi) * np.exp(-a * a),),
    "gamma": lambda y, a: (y * _digamma(a),),
    "gammaln": lambda y, a: (_digamma(a),),
    "absolute": lambda y, a: (where(a < 0, -1, 1),),
    "mills": lambda y, a: (a * y - 1,),
    "ndtr": lambda y, a: (np.exp(-0.5 * a * a - LOG_ROOT_2PI),),
    "log_ndtr": lambda y, a: (np.exp(-0.5 * a * a - LOG_ROOT_2PI - y),),
    "ndtri_exp": lambda y, a: (np.exp(a + 0.5 * y * y + LOG_ROOT_2PI),),
}


def log_gamma_series(x: Node) -> Node:
    """ln Γ(x) for x > 0 in basic operations, to about 1e-14: Stirling's series at x + 10, brought back."""
    z = x + 10
    terms = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156)
    series = functools.reduce(lambda total, term: total / (z * z) + term, terms[::-1]) / z
    back = functools.reduce(operator.mul, [(x + k) / z for k in range(10)])
    return (x - 0.5) * np.log(z) - z + LOG_ROOT_2PI + series - np.log(back)


def _digamma(x: Node) -> Node:
    size = symbol("size of argument")
    (slope,) = substitute(gradient(log_gamma_series(size), [size.value]), {size.value: abs(x)})
    return where(x < 0, slope - 1 / x - np.pi / np.tan(np.pi * x), slope)


def gradient(node: Node, names: Sequence[str]) -> list[Node]:
    """The derivatives of `node` with respect to the named symbols."""
    found = adjoints(node, names)
    return [found.get(symbol(name), lift(0)) for name in names]


def adjoints(node: Node, names: Sequence[str]) -> dict[Node, Node]:
    """The derivative of `node` with respect to each node under it that reads a named symbol."""
    wanted = frozenset(names)
    found = {node: lift(1)}
    for current in reversed(ordered([node], stop=lambda n: not n.symbols & wanted)):
        if current in found and current.args:
            for arg, share in _shares(current, found[current], wanted):
                if arg.symbols & wanted:
                    found[arg] = found[arg] + share if arg in found else share
    return found


def monotone(
    function: Callable[[Node], Array], argument: Array, slope: Callable[[Node], Array] | None = None
) -> Node:
    """`function(argument)`, declared smooth and monotone whatever branches it is written with."""
    placeholder = symbol("monotone argument")
    value = lift(function(placeholder))
    derivative = gradient(value, [placeholder.value])[0] if slope is None else slope(placeholder)
    node = apply("monotone", value, placeholder, derivative)
    return substitute([node], {placeholder.value: argument})[0]


def at(node: Node, argument: Node) -> Node:
    """The function inside a `monotone` node, at another argument."""
    value, own, _ = node.args
    return rewrite([value], lambda n, _: argument if n is own else None, stop=lambda n: n is own)[0]


def reads_besides(node: Node, names: frozenset[str]) -> bool:
    """Whether the function inside a `monotone` node reads any of these symbols, but through its argument."""
    value, argument, _ = node.args
    inside = ordered([value], stop=lambda n: n is argument or not n.symbols & names)
    return any(n.op == "symbol" and n is not argument and n.value in names for n in inside)


def _chain(a: Array, b: Array) -> Node:
    a, b = lift(a), lift(b)
    plain = any(n.op == "constant" and n.value != 0 and np.isfinite(n.value) for n in (a, b))
    return apply("multiply" if plain else "chain", a, b)


def _shares(node: Node, adjoint: Node, wanted: frozenset[str]) -> list[tuple[Node, Any]]:
    """What each argument of `node` receives of its adjoint."""
    op, args = node.op, node.args
    if op in (*COMPARISONS, "floor") or isinstance(node.value, Lookup):
        return []
    if op == "add":
        return [(args[0], adjoint), (args[1], adjoint)]
    if op == "subtract":
        return [(args[0], adjoint), (args[1], -adjoint)]
    if op == "negative":
        return [(args[0], -adjoint)]
    if op == "require":
        return [(args[1], adjoint)]
    if op in ("where", "minimum", "maximum"):
        a, b = args[-2:]
        first = args[0] if op == "where" else (a <= b if op == "minimum" else b <= a)
        return [(a, where(first, adjoint, 0)), (b, where(first, 0, adjoint))]
    if op == "monotone":
        value, argument, slope = args
        return [(value, adjoint)] if reads_besides(node, wanted) else [(argument, _chain(adjoint, slope))]
    if op == "call":
        moved = [index for index, arg in enumerate(args) if arg.symbols & wanted]
        return [(args[index], _chain(adjoint, _partial(node, index))) for index in moved]
    partials = _PARTIALS[op](node, *args)
    return [(arg, _chain(adjoint, partial)) for arg, partial in zip(args, partials, strict=True)]


def _partial(node: Node, index: int) -> Node:
    """Of a call. Its function may have a method `slope(node, index)`, which gives a graph or None."""
    own = node.value.slope(node, index) if hasattr(node.value, "slope") else None
    return _difference(node, index) if own is None else own


def _difference(node: Node, index: int) -> Node:
    """A central difference. Its step grows where a tiny one would be lost in the rounding of the value."""
    args, x = node.args, node.args[index]

    def change(step: Node) -> Node:
        above = call(node.value, *args[:index], x + step, *args[index + 1 :])
        return above - call(node.value, *args[:index], x - step, *args[index + 1 :])

    fine = where(x == 0, 1e-5, 1e-5 * abs(x))
    coarse = where(abs(change(fine)) < 1e-7 * abs(node), np.maximum(fine, 1e-5), fine)
    wide = change(coarse) / (2 * coarse)
    return where(np.isnan(wide), change(fine) / (2 * fine), wide)
