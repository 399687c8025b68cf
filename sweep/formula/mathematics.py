"""More functions of every formula. Unlike `BUILTINS`, each gives way to a plug-in of the same name."""

from collections.abc import Callable

import numpy as np

from sweep.formula.derivative import monotone
from sweep.formula.graph import Node, apply, call, lift, where
from sweep.formula.operations import Lookup

_MOST_KINKED = 16  # rows of a table whose kinks FORM examines one by one; more make a smooth curve to it


def _operation(op: str) -> Callable[[Node], Node]:
    return lambda value, /: apply(op, value)


MATHEMATICS: dict[str, Callable[..., Node]] = {
    **{name: _operation(name) for name in ("tanh", "sinh", "cosh", "erf", "gamma", "log1p", "expm1")},
    **{f"a{name}": _operation(f"arc{name}") for name in ("sin", "cos", "tan")},
    "atan2": lambda y, x: apply("arctan2", y, x),
    "sign": lambda value, /: where(np.isnan(value), np.nan, np.sign(value)),
    "ceil": lambda value, /: 0 - np.floor(-value),
    "normal_cdf": _operation("ndtr"),
    "normal_quantile": lambda probability, /: apply("ndtri_exp", np.log(probability)),
}

# Names that other tools have, and what to write for each.
ELSEWHERE = {
    "ln": "log(x)",
    "log2": "log(x) / log(2)",
    "pow": "x^y",
    "power": "x^y",
    "hypot": "sqrt(x^2 + y^2)",
    "round": "floor(x + 0.5)",
    "mod": "a - b * floor(a / b)",
    "if": "where(condition, a, b)",
    "cot": "1 / tan(x)",
    "coth": "1 / tanh(x)",
    "sqr": "x^2 for the square, or 'sqrt' for the root",
    "amin": "min(a, b)",
    "asinh": "log(x + sqrt(x^2 + 1))",
    "acosh": "log(x + sqrt(x^2 - 1))",
    "atanh": "log((1 + x) / (1 - x)) / 2",
    "erfc": "2 * normal_cdf(-sqrt(2) * x)",
    "lgamma": "log(gamma(x))",
    "gammaln": "log(gamma(x))",
    "normal_pdf": "exp(-x^2 / 2) / sqrt(2 * pi)",
    **dict.fromkeys(("normal_ccdf", "normal_sf"), "normal_cdf(-x)"),
    "median": "quantile(x, 0.5)",
    "fractile": "quantile(x, p)",
    "percentile": "quantile(x, percent / 100)",
    "var": "std(x)^2",
    "variance": "std(x)^2",
    "cov": "std(x) / mean(x)",
    "interp": "interpolate(table, x)",
    "arctan2": "atan2(y, x)",
    **{f"arc{name}": f"a{name}(x)" for name in ("sin", "cos", "tan")},
}


def piecewise_linear(xs: np.ndarray, ys: np.ndarray, x: Node) -> Node:
    """The line through points whose `xs` rise, level beyond its ends."""
    if len(xs) == 1:
        return where(np.isnan(x), np.nan, ys[0])
    slopes = np.diff(ys) / np.diff(xs)
    if len(xs) <= _MOST_KINKED:
        pieces = zip(slopes, xs, xs[1:], strict=False)
        return lift(sum((slope * (np.clip(x, low, high) - low) for slope, low, high in pieces), ys[0]))
    starts = Lookup(xs[:-1].copy())

    def piece(x: Node) -> Node:
        index = lift(0)
        for power in reversed(range(len(slopes).bit_length())):
            further = lift(np.minimum(index + 2**power, len(slopes) - 1))
            index = where(call(starts, further) <= x, further, index)
        return index

    inside = lift(np.clip(x, xs[0], xs[-1]))
    index = monotone(piece, inside, lambda _: 0)
    return call(Lookup(ys[:-1].copy()), index) + call(Lookup(slopes), index) * (inside - call(starts, index))
