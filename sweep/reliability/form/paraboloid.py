"""SORM's three formulas, from determinants. K is the Hessian over the slope, laid into the tangent plane.

Each formula is made of terms det(I + xK)^(−1/2), and Gaussian elimination gives those without eigenvalues.
The same code runs on arrays of numbers, and on arrays of graph nodes to make a compiled kernel.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sweep.formula.graph import Array, Node, apply, symbol
from sweep.formula.kernel import Kernel
from sweep.formula.operations import OPERATIONS
from sweep.reliability.problem import inner

_MOST_COMPILED = 12  # variables: the graph grows with their cube
_CACHED = 2**16  # entries of the matrices that NumPy works on at a time
_SPREAD = 0.1  # in beta between the three formulas, beyond which none is believed
_KINKED = 0.05  # the sine between alpha and the gradient, which is zero on a smooth surface
_LEAST_BEND = 1e-6  # a smaller curvature is rounding
_NO_WEIGHT = 1e-6  # such a way lies along alpha
_POWERS = 4
_RULE, _WIDEST = 3, 6  # squares: of the Gauss–Hermite rule's outer points, and of the furthest probe


class Paraboloid(NamedTuple):
    """Of each case.

    It is probed along `dim` ways that span the plane, along which failing points are spread independently,
    and last along the way in which it bends most.
    """

    distance: np.ndarray  # the beta of the far side, or NaN where the formula does not exist
    sound: np.ndarray  # the formulas agree, and the design point is on no kink
    weights: np.ndarray  # (ways, cases): the share of a dimension that each way stands for
    heights: np.ndarray  # (ways, cases): of the paraboloid over each probe
    offsets: np.ndarray  # (dim, ways, cases): from the design point to each probe, within the plane


def fit(
    beta: np.ndarray, alpha: np.ndarray, slopes: np.ndarray, hessian: np.ndarray, formula: str, compiled: bool
) -> Paraboloid:
    dim, size = alpha.shape
    if compiled and dim <= _MOST_COMPILED:
        given = [beta, *alpha, *slopes, *hessian.reshape(-1, size)]
        out = _kernel(dim, formula)({f"entry {i}": row for i, row in enumerate(given)}, (size,))
    else:
        out, step = np.empty((dim * dim + 3 * dim + 4, size)), max(_CACHED // dim**2, 16)
        with np.errstate(all="ignore"):
            for part in (np.s_[..., first : first + step] for first in range(0, size, step)):
                out[part] = _fit(beta[part], list(alpha[part]), list(slopes[part]), hessian[part], formula)
    weights, heights, offsets = np.split(out[2:], [dim + 1, 2 * dim + 2])
    return Paraboloid(out[0], out[1] != 0, weights, heights, offsets.reshape(dim, dim + 1, size))


@functools.cache
def _kernel(dim: int, formula: str) -> Kernel:
    beta, *rest = (symbol(f"entry {i}") for i in range((dim + 1) ** 2))
    hessian = _stacked(rest[2 * dim :]).reshape(dim, dim, 1)
    return Kernel(_fit(beta, rest[:dim], rest[dim : 2 * dim], hessian, formula), compiled=True)


def _fit(
    beta: Array, alpha: list[Array], slopes: list[Array], hessian: np.ndarray, formula: str
) -> list[Array]:
    b, inverse = abs(beta), 1 / np.sqrt(inner(slopes, slopes))
    normal = [slope * inverse for slope in slopes]
    n = _stacked(normal)
    turned = inner(hessian, n)
    turned = turned - 0.5 * inner(turned, n) * n
    # The formulas hold for the side away from the origin. Positive curvatures narrow it.
    k = (hessian - n[:, None] * turned - turned[:, None] * n) * _stacked(
        [np.where(beta < 0, -inverse, inverse)]
    )

    def matrix(x: Array) -> np.ndarray:
        return np.eye(len(n))[:, :, None] + k * _stacked([x])

    rate = 1 / _special("mills", b)
    pivots, unmixed = _eliminate(matrix(rate), inverted=True)
    first, second = (_inverse_root(_eliminate(matrix(x))[0]) for x in (b, b + 1))
    third = _complex_inverse_root(matrix(b), k)
    factors = {
        "breitung": first,
        "hohenbichler": _inverse_root(pivots),
        "tvedt": first + (b - rate) * (first - second + (b + 1) * (first - third)),
    }
    distance = -_special("ndtri_exp", np.log(factors[formula] / rate) - 0.5 * (b * b + math.log(2 * math.pi)))
    most, least = (functools.reduce(pick, factors.values()) for pick in (np.maximum, np.minimum))
    agreed = np.log(most / least) * _special("mills", np.maximum(distance, 0)) <= _SPREAD
    smooth = 1 - inner(normal, alpha) ** 2 <= _KINKED**2

    # The rows of L⁻¹ are independent ways. Each counts by how much of it lies within the plane.
    along = inner(unmixed.swapaxes(0, 1), n)
    weights = 1 - along * along / _stacked(pivots)
    bent = _most_bent(k)[None]
    ways = np.concatenate([unmixed - along[:, None] * n, bent])
    stiffness = np.concatenate([weights * _stacked(pivots), [inner(bent[0], inner(matrix(rate), bent[0]))]])
    lengths = inner(ways.swapaxes(0, 1), ways.swapaxes(0, 1))
    counts = [*(weight > _NO_WEIGHT for weight in _entries(weights)), _entries(lengths)[-1] > 0]
    scales, heights = zip(*map(_probe, counts, _entries(stiffness), _entries(lengths)), strict=True)
    offsets = (ways * _stacked(scales)[:, None]).swapaxes(0, 1).reshape(ways[..., 0].size, -1)
    raised = _entries(_stacked(heights) / _stacked([rate]))
    return [distance, agreed & smooth, *_entries(weights), 0 * b, *raised, *_entries(offsets)]


def _probe(counts: Array, stiffness: Array, length: Array) -> tuple[Array, Array]:
    """How far along a way the rule's point lies, and rate × the height there.

    `length` is the way's square, and `stiffness` its square in I + rate × K.
    """
    square = np.where(counts & (stiffness > 0), np.minimum(_RULE / stiffness, _WIDEST / length), 0)
    return np.sqrt(square), 0.5 * square * (stiffness - length)


def _most_bent(k: np.ndarray) -> np.ndarray:
    """Nearly the axis of the largest curvature, by powers of K. It is zero where there is none."""
    squares = enumerate(_entries(inner(k, k)))
    bent = _stacked([np.where(x > _LEAST_BEND**2, x, 0) * (2 + math.sin(2.4 * i)) for i, x in squares])
    for _ in range(_POWERS):
        bent = inner(k, bent)
    return bent


def _eliminate(matrix: np.ndarray, inverted: bool = False) -> tuple[list[Array], np.ndarray]:
    """D of a symmetric matrix L D Lᵀ, and L⁻¹ if it is to be `inverted`. Only the lower half counts."""
    unmixed = np.zeros_like(matrix) + np.eye(len(matrix))[:, :, None] if inverted else matrix
    for j in range(len(matrix) - 1):
        column = matrix[j + 1 :, j]
        shares = (column * (1 / matrix[j, j]))[:, None]
        matrix[j + 1 :, j + 1 :] -= shares * column
        if inverted:
            unmixed[j + 1 :, : j + 1] -= shares * unmixed[j, : j + 1]
    return _entries(matrix.diagonal().T), unmixed


def _inverse_root(pivots: list[Array]) -> Array:
    """NaN unless the matrix is positive definite."""
    return np.where(functools.reduce(np.minimum, pivots) > 0, 1 / np.sqrt(math.prod(pivots)), np.nan)


def _complex_inverse_root(real: np.ndarray, imaginary: np.ndarray) -> Array:
    """The real part of det^(−1/2). Each pivot lies right of zero, so its principal root is the one."""
    x, y = 1.0, 0.0
    while len(real):
        p, q = _entries(real[0, :1])[0], _entries(imaginary[0, :1])[0]
        square = p * p + q * q
        a = np.sqrt(0.5 * (np.sqrt(square) + p))
        b = 0.5 * q / a
        x, y = x * a - y * b, x * b + y * a
        r, s, (p, q) = real[1:, 0], imaginary[1:, 0], _stacked([p / square, q / square])
        c, d = (r * p + s * q)[:, None], (s * p - r * q)[:, None]
        real, imaginary = real[1:, 1:] - (c * r - d * s), imaginary[1:, 1:] - (c * s + d * r)
    return x / (x * x + y * y)


def _stacked(entries: Sequence[Array]) -> np.ndarray:
    """(entries, cases). A node stands for every case at once."""
    if not isinstance(entries[0], Node):
        return np.array(entries)
    return np.fromiter(entries, object)[:, None]


def _entries(stacked: np.ndarray) -> list[Array]:
    return list(stacked[:, 0] if stacked.dtype == object else stacked)


def _special(op: str, x: Array) -> Array:
    return apply(op, x) if isinstance(x, Node) else OPERATIONS[op](x)
