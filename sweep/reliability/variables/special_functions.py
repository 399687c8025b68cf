"""What the Weibull, Fréchet, gamma and beta distributions need of SciPy, which loads only then."""

import functools
from typing import Any

import numpy as np

from sweep.formula.derivative import LOG_ROOT_2PI, monotone
from sweep.formula.graph import Node, apply, call, opaque, where
from sweep.formula.operations import Lookup
from sweep.reliability.variables.normal import log_density

MOST_TABULATED = 256  # distinct gamma shapes
_REACH, _WIDTH, _DEGREE = 37.0, 0.25, 7  # of the table: |u| covered, width and degree of a piece
_PIECES = int(2 * _REACH / _WIDTH)
# Riemann's zeta function from 2 to 8.
_ZETA = (
    np.pi**2 / 6,
    1.2020569031595942,
    np.pi**4 / 90,
    1.036927755143,
    np.pi**6 / 945,
    1.00834928,
    1.004077,
)


def _scipy() -> Any:
    from scipy import special

    return special


def log_gamma(x: Any) -> Node:
    return apply("gammaln", x)


def gev_moments(shape: Node) -> tuple[Node, Node]:
    """The mean and standard deviation of the GEV variable of location 0 and scale 1. They may be infinite."""
    near = abs(shape) < 0.01  # where differences of ln Γ lose their digits, its series takes over
    powers = [(zeta / n * shape ** (n - 2), 2**n - 2) for n, zeta in enumerate(_ZETA, 2)]
    first = where(
        near, np.euler_gamma + shape * sum(term for term, _ in powers), log_gamma(1 - shape) / shape
    )
    spread = (log_gamma(1 - 2 * shape) - 2 * log_gamma(1 - shape)) / (shape * shape)
    second = where(near, sum(term * weight for term, weight in powers), spread)

    def grown(rate: Node, step: Node) -> Node:
        return where(step == 0, rate, np.expm1(rate * step) / step)

    std = np.exp(first * shape) * np.sqrt(grown(second, shape * shape))
    return where(shape >= 1, np.inf, grown(first, shape)), where(shape >= 0.5, np.inf, std)


@opaque
def extreme_exponent(cov: Any, sign: Any) -> Any:
    """1 / shape of the Weibull (sign 1) or Fréchet (sign −1) distribution with this CoV, by bisection."""
    covs, back = np.unique(cov, return_inverse=True)
    special, target = _scipy(), np.log1p(covs**2)
    low, high = np.full(covs.shape, -60.0), np.full(covs.shape, np.log(200.0 if np.all(sign > 0) else 0.5))
    for _ in range(60):
        middle = (low + high) / 2
        t = np.exp(middle) * np.ravel(sign)[0]
        series = sum(
            special.zeta(n) * (2**n - 2) * (-t) ** n / n for n in range(2, 7)
        )  # free of cancellation
        spread = np.where(abs(t) < 1e-3, series, special.gammaln(1 + 2 * t) - 2 * special.gammaln(1 + t))
        low, high = np.where(spread < target, middle, low), np.where(spread < target, high, middle)
    return np.where(covs >= 0, np.exp(low), np.nan)[back].reshape(np.shape(cov))


def _by_tail(lower: Any, upper: Any, u: Any, *args: Any) -> np.ndarray:
    """A quantile function, from whichever tail is smaller."""
    u, *arrays = np.broadcast_arrays(u, *args)
    result, tail = np.empty(u.shape), _scipy().ndtr(-np.minimum(abs(u), _REACH))
    for function, side in ((lower, u < 0), (upper, ~(u < 0))):
        result[side] = function(*(array[side] for array in arrays), tail[side])
    return result


@opaque
def _log_gamma_quantile(u: Any, shape: Any) -> Any:
    special = _scipy()
    with np.errstate(divide="ignore"):
        exact = np.log(_by_tail(special.gammaincinv, special.gammainccinv, u, shape))
    near_zero = (special.log_ndtr(u) + special.gammaln(shape + 1)) / shape
    return np.where(near_zero < -40, near_zero, np.where(u > 1e6, np.inf, exact))


@functools.lru_cache(maxsize=32)
def _gamma_table(shapes: tuple[float, ...]) -> tuple[Any, list[Lookup]]:
    """For each shape, ln x in polynomial pieces of u, to about 1e-11; and the row of a shape."""
    nodes = np.cos(np.pi * (np.arange(_DEGREE + 1) + 0.5) / (_DEGREE + 1))
    u = -_REACH + _WIDTH * (np.arange(_PIECES)[:, None] + (nodes + 1) / 2)
    values = _log_gamma_quantile(u, np.array(shapes)[:, None, None])
    fit = np.linalg.inv(np.vander(nodes, increasing=True))

    def row(shape: Any) -> Any:
        return np.searchsorted(np.array(shapes) * (1 + 1e-14), shape)

    return row, [Lookup((values * weights).sum(axis=-1).ravel()) for weights in fit]


def gamma_quantile(u: Node, shape: Node, shapes: np.ndarray | None) -> Node:
    """The gamma variable of scale 1. If `shapes`, the values that `shape` takes, are few, it is tabulated."""
    usable = () if shapes is None else tuple(shapes[(shapes > 0) & (shapes < np.inf)].tolist())
    if not 0 < len(usable) <= MOST_TABULATED:

        def slope(u: Node) -> Node:
            log_x = _log_gamma_quantile(u, shape)
            return np.exp(log_density(u) + log_gamma(shape) + np.exp(log_x) - (shape - 1) * log_x)

        return monotone(lambda u: np.exp(_log_gamma_quantile(u, shape)), u, slope)
    row, tables = _gamma_table(usable)

    def value(u: Node) -> Node:
        place = (np.clip(u, -_REACH, _REACH) + _REACH) / _WIDTH
        piece = np.minimum(np.floor(place), _PIECES - 1)
        t, index = 2 * (place - piece) - 1, piece + _PIECES * call(row, shape)
        log_x = functools.reduce(
            lambda total, c: total * t + c, [call(table, index) for table in tables[::-1]]
        )
        return np.exp(log_x + (u - np.clip(u, -_REACH, _REACH)) / np.maximum(np.sqrt(shape), _REACH / 2))

    return monotone(value, u)


@opaque
def gamma_tail(x: Any, shape: Any, upper: Any) -> Any:
    return np.where(upper, _scipy().gammaincc(shape, x), _scipy().gammainc(shape, x))


@opaque
def _beta_quantile(u: Any, a: Any, b: Any) -> Any:
    inner = _by_tail(_scipy().betaincinv, _scipy().betainccinv, u, a, b)
    return np.where(np.isnan(inner) & (abs(u) > 8) | (abs(u) > _REACH), u > 0, inner)


def beta_quantile(u: Node, a: Node, b: Node) -> Node:
    """The beta variable on [0, 1]."""

    def slope(u: Node) -> Node:
        x = _beta_quantile(u, a, b)
        log_pdf = (
            (a - 1) * np.log(x) + (b - 1) * np.log1p(-x) + log_gamma(a + b) - log_gamma(a) - log_gamma(b)
        )
        return where((x > 0) & (x < 1), np.exp(-0.5 * u * u - LOG_ROOT_2PI - log_pdf), 0)

    return monotone(lambda u: _beta_quantile(u, a, b), u, slope)


@opaque
def beta_below(x: Any, a: Any, b: Any) -> Any:
    return _scipy().betainc(a, b, x)
