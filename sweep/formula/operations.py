"""The basic operations of the graph, by name, as they act on arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np


def _test(compare: Callable[..., Any]) -> Callable[..., Any]:
    return lambda a, b: compare(a, b).astype(np.float64)


def _special(name: str) -> Callable[..., Any]:
    def function(a: Any) -> Any:
        from scipy import special  # slow to import, and many studies never need it

        return getattr(special, name)(a)

    return function


def _chain(a: Any, b: Any) -> Any:
    """A product in which zero beats infinity and NaN, so a branch not taken cannot spoil a derivative."""
    product = a * b
    undefined = np.isnan(product)
    return np.where((a == 0) | (b == 0), 0.0, product) if undefined.any() else product


_ARITHMETIC = (
    "add", "subtract", "multiply", "divide", "negative", "power", "sqrt", "exp", "expm1", "log", "log1p",
    "sin", "cos", "tan", "absolute", "floor", "minimum", "maximum",
)  # fmt: skip
COMPARISONS = ("less", "less_equal", "equal", "not_equal")

OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in _ARITHMETIC},
    **{name: _test(getattr(np, name)) for name in COMPARISONS},
    **{name: _special(name) for name in ("ndtr", "log_ndtr", "ndtri_exp")},
    "where": lambda condition, a, b: np.where(condition != 0, a, b),
    "require": lambda condition, a: np.where(condition != 0, a, np.nan),
    "chain": _chain,
}
