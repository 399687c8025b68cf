"""The basic operations of the graph, by name, as they act on arrays."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np


def _test(compare: Callable[..., Any]) -> Callable[..., Any]:
    return lambda a, b: compare(a, b).astype(np.float64)


def _special(name: str) -> Callable[..., Any]:
    def function(a: Any) -> Any:
        from scipy import special  # slow to import, and many studies never need it

        return getattr(special, name)(a)

    return function


def _mills(a: Any) -> Any:
    """The normal tail beyond `a` over the density there, for a ≥ 0."""
    return np.sqrt(np.pi / 2) * _special("erfcx")(a / np.sqrt(2))


def _chain(a: Any, b: Any) -> Any:
    """A product in which zero beats infinity and NaN, so a branch not taken cannot spoil a derivative."""
    product = a * b
    undefined = np.isnan(product)
    return np.where((a == 0) | (b == 0), 0.0, product) if undefined.any() else product


_ARITHMETIC = (
    "add", "subtract", "multiply", "divide", "negative", "power", "sqrt", "exp", "expm1", "log", "log1p",
    "sin", "cos", "tan", "absolute", "floor", "minimum", "maximum",
    "sinh", "cosh", "tanh", "arcsin", "arccos", "arctan", "arctan2",
)  # fmt: skip
COMPARISONS = ("less", "less_equal", "equal", "not_equal")

OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in _ARITHMETIC},
    **{name: _test(getattr(np, name)) for name in COMPARISONS},
    **{name: _special(name) for name in ("ndtr", "log_ndtr", "ndtri_exp", "erf", "gamma", "gammaln")},
    "where": lambda condition, a, b: np.where(condition != 0, a, b),
    "require": lambda condition, a: np.where(condition != 0, a, np.nan),
    "chain": _chain,
    "mills": _mills,
    # Marks `value` as a smooth, monotone function of `argument`, and gives its derivative.
    "monotone": lambda value, argument, slope: value,
}


@dataclass(frozen=True, eq=False)
class Lookup:
    """A call that reads a table at a whole-number index. Unlike other calls, it can be compiled."""

    table: np.ndarray

    def __call__(self, index: Any) -> Any:
        return self.table.take(np.nan_to_num(index).astype(np.intp), mode="clip")


@dataclass(frozen=True)
class Polynomial:
    """A call that evaluates a polynomial, lowest power first. It too can be compiled."""

    coefficients: tuple[float, ...]

    def __call__(self, x: Any) -> Any:
        return np.polyval(self.coefficients[::-1], x)
