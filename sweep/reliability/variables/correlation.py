"""The Nataf model: Pearson's correlations between variables, as correlations of their normal images."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sweep.formula.evaluate import Evaluator
from sweep.formula.graph import Node, call, lift, symbol, where
from sweep.reliability.problem import hoist
from sweep.reliability.variables.marginals import Marginal

LEAST_PIVOT = 1e-6  # of the Cholesky factor; below it, a variable is fixed by those before it
_TERMS = 60
_ROWS = 2048  # distinct cases at a time


@functools.cache
def _quadrature() -> tuple[np.ndarray, np.ndarray]:
    """Gauss–Hermite points, and the weights times each orthonormal Hermite polynomial there."""
    points, weights = np.polynomial.hermite_e.hermegauss(160)
    rows = [np.ones_like(points), points]
    for k in range(1, _TERMS):
        rows.append((points * rows[k] - np.sqrt(k) * rows[k - 1]) / np.sqrt(k + 1))
    return points, np.array(rows) * weights / weights.sum()


def _spectrum(values: np.ndarray) -> np.ndarray:
    """The Hermite coefficients of a standardised variable, from its values at the quadrature's points."""
    weighted = _quadrature()[1]
    centred = values - (values * weighted[0]).sum(axis=-1, keepdims=True)
    if len(values) == 1:  # the same sums in one step, as a study may have thousands of pairs
        terms = (centred * weighted[1:, None]).sum(axis=-1)
    else:
        terms = np.array([(centred * row).sum(axis=-1) for row in weighted[1:]])
    return terms / np.sqrt((terms**2).cumsum(axis=0)[-1])


def _pearson(products: np.ndarray, normal: Any) -> np.ndarray:
    """Mehler's expansion: the variables' correlation is a power series in that of their images."""
    return functools.reduce(
        lambda total, term: (total + term) * normal, products[::-1], np.zeros(products.shape[1])
    )


class Pair:
    """Two marginals, whose forms may depend on the case."""

    def __init__(self, first: Marginal, second: Marginal) -> None:
        forms, fixed = hoist(
            [m.shape.form(m.of_draw(symbol("normal image"))) for m in (first, second)], ["normal image"]
        )
        self._forms, self._names, self._inputs = Evaluator(forms), list(fixed), list(fixed.values())
        self._constant = (first.std == 0) | (second.std == 0)

    def normal_correlation(self, rho: Node) -> Node:
        """NaN where no joint distribution has this correlation."""
        free = self._constant | (rho == 0)
        return where(abs(rho) <= 1, where(free, 0, call(self._solve, rho, *self._inputs)), np.nan)

    def reach(self) -> tuple[Node, Node]:
        """The lowest and the highest correlation that the two can have."""
        return call(self._forward, lift(-1), *self._inputs), call(self._forward, lift(1), *self._inputs)

    def _forward(self, *columns: Any) -> np.ndarray:
        return self._each(_pearson, columns)

    def _solve(self, *columns: Any) -> np.ndarray:
        def invert(products: np.ndarray, rho: np.ndarray) -> np.ndarray:
            low, high = np.full(rho.shape, -1.0), np.full(rho.shape, 1.0)
            possible = (_pearson(products, low) <= rho + 1e-9) & (rho - 1e-9 <= _pearson(products, high))
            for _ in range(52):
                middle = (low + high) / 2
                below = _pearson(products, middle) < rho
                low, high = np.where(below, middle, low), np.where(below, high, middle)
            found = (low + high) / 2
            # Rounding must not leave a full correlation with a sliver of independence.
            return np.where(possible, np.where(abs(found) > 1 - 1e-13, np.sign(found), found), np.nan)

        return self._each(invert, columns)

    def _each(self, function: Any, columns: Sequence[Any]) -> np.ndarray:
        """`function(products, first column)`, once for each distinct case."""
        arrays = np.broadcast_arrays(*columns)
        rows, back = np.unique(
            np.stack([array.ravel() for array in arrays], axis=1), axis=0, return_inverse=True
        )
        points, parts = _quadrature()[0], []
        for chunk in np.split(rows, range(_ROWS, len(rows), _ROWS)):
            values = {name: chunk[:, [index]] for index, name in enumerate(self._names, 1)}
            first, second = (
                _spectrum(np.broadcast_to(form, (len(chunk), len(points))))
                for form in self._forms({**values, "normal image": points})
            )
            products = np.where(abs(first * second) < 1e-20, 0, first * second)  # most series end early
            used = np.flatnonzero(products.any(axis=1)).max(initial=0) + 1
            parts.append(function(products[:used], chunk[:, 0]))
        return np.concatenate(parts)[back].reshape(arrays[0].shape)


def cholesky(
    names: Sequence[str], rho: Mapping[frozenset[str], Node]
) -> tuple[dict[str, dict[str, Node]], Node]:
    """The lower factor of a correlation matrix, without its zeros; and whether the matrix is one."""
    factor: dict[str, dict[str, Node]] = {}
    valid = lift(1)
    for name in names:
        row: dict[str, Node] = {}
        for earlier, other in factor.items():
            shared = [row[k] * other[k] for k in row if k in other]
            pair = frozenset((name, earlier))
            if shared or pair in rho:
                rest = rho.get(pair, lift(0)) - sum(shared)
                independent = other[earlier] > LEAST_PIVOT  # else `earlier` is fixed by those before it
                row[earlier] = where(independent, rest / other[earlier], 0)
                valid = valid & (independent | (abs(rest) < 1e-6))
        left = lift(1 - sum(entry * entry for entry in row.values()))
        valid = valid & (left > -1e-9)
        factor[name] = {**row, name: lift(np.sqrt(np.maximum(left, 0)))}
    return factor, valid
