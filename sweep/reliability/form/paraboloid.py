"""SORM's three formulas, from determinants. K is the Hessian over the slope, laid into the tangent plane.

Each formula is made of terms det(I + xK)^(−1/2), and Gaussian elimination gives those without eigenvalues.
The matrix work is written twice: for NumPy, and as loops for a compiled study.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sweep.formula.graph import Array, Node, apply
from sweep.formula.kernel import Compile
from sweep.formula.operations import OPERATIONS
from sweep.reliability.problem import inner

_CACHED = 2**16  # entries of the matrices that NumPy works on at a time
_SPREAD = 0.1  # in beta between the three formulas, beyond which none is believed
_KINKED = 0.05  # the sine between alpha and the gradient, which is zero on a smooth surface
_LEAST_BEND = 1e-6  # a smaller curvature is rounding
_NO_WEIGHT = 1e-6  # such a way lies along alpha
_POWERS = 4  # of K, which bring out a curvature of twice the next one sixteenfold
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

    def take(self, cases: np.ndarray) -> "Paraboloid":
        return Paraboloid(*(array[..., cases] for array in self))


def fit(
    beta: np.ndarray,
    alpha: np.ndarray,
    slopes: np.ndarray,
    bends: np.ndarray,
    formula: str,
    compiled: Compile,
) -> Paraboloid:
    """`slopes` and `bends` are from `derivatives`."""
    dim, size = alpha.shape
    if compiled:
        distance, sound, *probes = _loops(dim, formula, compiled == "hastily")(beta, alpha, slopes, bends)
        return Paraboloid(distance, sound != 0, *probes)
    step = max(_CACHED // dim**2, 16)
    with np.errstate(all="ignore"):
        parts = [
            _fit(beta[part], alpha[part], slopes[part], bends[part], formula)
            for part in (np.s_[..., first : first + step] for first in range(0, size, step))
        ]
    return Paraboloid(*(np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True)))


def _fit(beta: np.ndarray, alpha: np.ndarray, slopes: np.ndarray, bends: np.ndarray, formula: str) -> tuple:
    dim, b, inverse = len(alpha), abs(beta), 1 / np.sqrt(inner(slopes, slopes))
    n, hessian, eye = slopes * inverse, np.empty((dim, dim, len(b))), np.eye(dim)[:, :, None]
    hessian[np.tril_indices(dim)] = hessian.swapaxes(0, 1)[np.tril_indices(dim)] = bends
    turned = inner(hessian, n)
    turned = turned - 0.5 * inner(turned, n) * n
    # The formulas hold for the side away from the origin. Positive curvatures narrow it.
    k = (hessian - n[:, None] * turned - turned[:, None] * n) * np.where(beta < 0, -inverse, inverse)

    def eliminate(x: Array, unmixed: np.ndarray | None = None) -> np.ndarray:
        """D of I + xK = L D Lᵀ. An identity matrix `unmixed` becomes L⁻¹."""
        matrix = eye + k * x
        for j in range(dim - 1):
            column = matrix[j + 1 :, j]
            shares = (column * (1 / matrix[j, j]))[:, None]
            matrix[j + 1 :, j + 1 :] -= shares * column
            if unmixed is not None:
                unmixed[j + 1 :, : j + 1] -= shares * unmixed[j, : j + 1]
        return matrix.diagonal().T

    rate, unmixed = 1 / _special("mills", b), np.zeros_like(k) + eye
    pivots = eliminate(rate, unmixed)
    roots = [functools.reduce(_with_pivot, each, 1.0) for each in (pivots, eliminate(b), eliminate(b + 1))]
    real, imaginary, x, y = eye + k * b, k, 1.0, 0.0
    while len(real):
        x, y, p, q = _with_complex_pivot(x, y, real[0, 0], imaginary[0, 0])
        r, s = real[1:, 0], imaginary[1:, 0]
        c, d = (r * p + s * q)[:, None], (s * p - r * q)[:, None]
        real, imaginary = real[1:, 1:] - (c * r - d * s), imaginary[1:, 1:] - (c * s + d * r)

    # The rows of L⁻¹ are independent ways. Each counts by how much of it lies within the plane.
    along = inner(unmixed.swapaxes(0, 1), n)
    weights = np.concatenate([1 - along * along / pivots, [0 * b]])
    bent = _bending(inner(k, k)) * _uneven(dim)[:, None]
    for _ in range(_POWERS):
        bent = inner(k, bent)
    ways = np.concatenate([unmixed - along[:, None] * n, [bent]]).swapaxes(0, 1)
    lengths = inner(ways, ways)
    stiffness = np.concatenate([weights[:-1] * pivots, [lengths[-1] + rate * inner(bent, inner(k, bent))]])
    scales, heights = _probe(
        np.concatenate([weights[:-1] > _NO_WEIGHT, lengths[-1:] > 0]), stiffness, lengths
    )
    verdict = _verdict(formula, b, rate, roots, x / (x * x + y * y), inner(n, alpha))
    return *verdict, weights, heights / rate, ways * scales


@functools.cache
def _loops(dim: int, formula: str, hasty: bool) -> Callable[..., list[np.ndarray]]:
    """`_fit`, step for step."""
    from sweep.formula.compiler.loops import Index, Loops, Table  # LLVM loads only for work that repays it

    code = Loops(
        [(), (dim,), (dim,), (dim * (dim + 1) // 2,)], [(), (), (dim + 1,), (dim + 1,), (dim, dim + 1)]
    )
    (beta, alpha, slopes, bends), (distance, sound, weights, heights, offsets) = code.given, code.results
    k, matrix, other = (code.scratch(dim, dim) for _ in range(3))
    n, turned, bent, roots, x, y = (code.scratch(*shape) for shape in [(dim,)] * 3 + [(3,), (), ()])

    def dot(a: Table, b: Table) -> Node:
        return code.sum(dim, lambda i: a[i] * b[i])

    def multiply(vector: Table, product: Table) -> None:
        for i in code.range(0, dim):
            product[i] = code.sum(dim, lambda j, i=i: k[i, j] * vector[j])  # type: ignore[misc]

    def fill(x: Array, factor: Array, diagonal: float) -> None:
        """The lower halves: `matrix` is I + xK, and `other` is `factor` × K + `diagonal` × I."""
        for i in code.range(0, dim):
            for j in code.range(0, i + 1):
                matrix[i, j], other[i, j] = k[i, j] * x, k[i, j] * factor
            matrix[i, i] += 1
            other[i, i] += diagonal

    def eliminate(x: Array, root: Index | int, inverted: bool = False) -> None:
        fill(x, 0, 1)
        roots[root] = 1
        for j in code.range(0, dim):
            roots[root], inverse = _with_pivot(roots[root], matrix[j, j]), code.once(1 / matrix[j, j])
            for i in code.range(j + 1, dim):
                share = code.once(matrix[i, j] * inverse)
                for m in code.range(j + 1, i + 1):
                    matrix[i, m] -= share * matrix[m, j]
                for m in code.range(0, j + 1) if inverted else ():
                    other[i, m] -= share * other[j, m]

    def probe(way: Index | int, counts: Array, stiffness: Array, length: Array) -> None:
        """Along `bent`."""
        scale, height = _probe(counts, stiffness, length)
        scale, heights[way] = code.once(scale), height / rate
        for i in code.range(0, dim):
            offsets[i, way] = bent[i] * scale

    b, inverse = code.once(abs(beta[()])), code.once(1 / np.sqrt(dot(slopes, slopes)))
    rate, signed = code.once(1 / _special("mills", b)), code.once(np.where(beta[()] < 0, -inverse, inverse))
    for i in code.range(0, dim):
        n[i] = slopes[i] * inverse
        for j in code.range(0, i + 1):
            k[i, j] = k[j, i] = bends[i * (i + 1) // 2 + j]
    multiply(n, turned)
    half = code.once(0.5 * dot(turned, n))
    for i in code.range(0, dim):
        turned[i] -= half * n[i]
        for j in code.range(0, i + 1):
            k[i, j] = k[j, i] = (k[i, j] - n[i] * turned[j] - turned[i] * n[j]) * signed

    eliminate(b, 1)
    eliminate(code.once(b + 1), 2)
    fill(b, 1, 0)
    x[()], y[()] = 1, 0
    for j in code.range(0, dim):
        x[()], y[()], p, q = map(code.once, _with_complex_pivot(x[()], y[()], matrix[j, j], other[j, j]))
        for i in code.range(j + 1, dim):
            r, s = matrix[i, j], other[i, j]
            c, d = code.once(r * p + s * q), code.once(s * p - r * q)
            for m in code.range(j + 1, i + 1):
                r, s = matrix[m, j], other[m, j]
                matrix[i, m] -= c * r - d * s
                other[i, m] -= c * s + d * r
    eliminate(rate, 0, inverted=True)

    for i in code.range(0, dim):
        along = code.sum(i + 1, lambda j, i=i: other[i, j] * n[j])  # type: ignore[misc]
        for j in code.range(0, dim):
            bent[j] = -along * n[j]
        for j in code.range(0, i + 1):
            bent[j] += other[i, j]
        weights[i] = weight = 1 - along * along / matrix[i, i]
        probe(i, weight > _NO_WEIGHT, weight * matrix[i, i], dot(bent, bent))
    for row, factor in enumerate(_uneven(dim)):
        bent[row] = factor
    for i in code.range(0, dim):
        bent[i] *= _bending(code.sum(dim, lambda j, i=i: k[i, j] ** 2))  # type: ignore[misc]
    for _ in code.range(0, _POWERS // 2):
        multiply(bent, turned)
        multiply(turned, bent)
    multiply(bent, turned)
    length, weights[dim] = dot(bent, bent), 0
    probe(dim, length > 0, length + rate * dot(bent, turned), length)
    third = x[()] / (x[()] ** 2 + y[()] ** 2)
    distance[()], sound[()] = _verdict(formula, b, rate, [roots[i] for i in range(3)], third, dot(n, alpha))
    return code.compile(hasty)


def _with_pivot(determinant: Array, pivot: Array) -> Array:
    """NaN unless the matrix is positive definite."""
    return np.where(pivot > 0, determinant * pivot, np.nan)


def _with_complex_pivot(x: Array, y: Array, p: Array, q: Array) -> tuple[Array, Array, Array, Array]:
    """x + iy times the root of the pivot p + iq, and the conjugate of the pivot's inverse.

    Each pivot lies right of zero, so its principal root is the one.
    """
    square = p * p + q * q
    a = np.sqrt(0.5 * (np.sqrt(square) + p))
    b = 0.5 * q / a
    return x * a - y * b, x * b + y * a, p / square, q / square


def _verdict(
    formula: str, b: Array, rate: Array, determinants: list[Array], third: Array, cosine: Array
) -> tuple[Array, Array]:
    """The distance, and whether it is sound.

    `determinants` are of I + xK at x = rate, b and b + 1. `third` is the real part of det^(−1/2) at b + i.
    """
    at_rate, first, second = (1 / np.sqrt(determinant) for determinant in determinants)
    factors = {
        "breitung": first,
        "hohenbichler": at_rate,
        "tvedt": first + (b - rate) * (first - second + (b + 1) * (first - third)),
    }
    distance = -_special("ndtri_exp", np.log(factors[formula] / rate) - 0.5 * (b * b + math.log(2 * math.pi)))
    most, least = (functools.reduce(pick, factors.values()) for pick in (np.maximum, np.minimum))
    agreed = np.log(most / least) * _special("mills", np.maximum(distance, 0)) <= _SPREAD
    return distance, agreed & (1 - cosine**2 <= _KINKED**2)


def _probe(counts: Array, stiffness: Array, length: Array) -> tuple[Array, Array]:
    """How far along a way the rule's point lies, and rate × the height there.

    `length` is the way's square, and `stiffness` its square in I + rate × K.
    """
    square = np.where(counts & (stiffness > 0), np.minimum(_RULE / stiffness, _WIDEST / length), 0)
    return np.sqrt(square), 0.5 * square * (stiffness - length)


def _uneven(dim: int) -> np.ndarray:
    """Factors that keep the start of the powers off every line of symmetry."""
    return 2 + np.sin(2.4 * np.arange(dim))


def _bending(square: Array) -> Array:
    """Of a row of K. Powers of K turn these into nearly the axis of the largest curvature, or zero."""
    return np.where(square > _LEAST_BEND**2, square, 0)


def _special(op: str, x: Array) -> Array:
    return apply(op, x) if isinstance(x, Node) else OPERATIONS[op](x)
