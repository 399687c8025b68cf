"""Special functions written with the few operations that the compiler emits as vector instructions."""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

from sweep.formula.derivative import LOG_ROOT_2PI, log_gamma_series
from sweep.formula.graph import Array, Node, apply, call, lift, rewrite, where
from sweep.formula.operations import Polynomial

_PIVOT = 5.0  # maps 0..inf onto -1..1 for the Mills ratio


def lower(roots: Sequence[Node], rough: bool) -> list[Node]:
    """The same values, with no operation left that the compiler lacks. `rough` is for single precision."""
    roots = rewrite(roots, lambda node, args: _RULES[node.op](*args) if node.op in _RULES else None)
    fit = _mills_polynomial(12 if rough else 24)

    def fitted(node: Node, args: list[Node]) -> Node | None:
        if rough and node.op == "chain":  # a guess that turns NaN is simply not used
            return args[0] * args[1]
        return call(fit, 1 - 2 * _PIVOT / (args[0] + _PIVOT)) / (1 + args[0]) if node.op == "mills" else None

    return rewrite(roots, fitted)


@functools.cache
def _mills_polynomial(count: int) -> Polynomial:
    """Interpolates (1 + a) × the Mills ratio, to about 1e-14 with 24 terms."""

    def exact(t: float) -> float:
        a = _PIVOT * (1 + t) / (1 - t)
        if a < 3:
            return (1 + a) * math.sqrt(math.pi / 2) * math.exp(a * a / 2) * math.erfc(a / math.sqrt(2))
        fraction = a  # Laplace's continued fraction
        for k in range(200, 0, -1):
            fraction = a + k / fraction
        return (1 + a) / fraction

    angles = [math.pi * (j + 0.5) / count for j in range(count)]
    values = [exact(math.cos(angle)) for angle in angles]
    series = [
        math.fsum(value * math.cos(k * angle) for value, angle in zip(values, angles, strict=True))
        * 2
        / count
        for k in range(count)
    ]
    series[0] /= 2
    return Polynomial(tuple(np.polynomial.chebyshev.cheb2poly(series).tolist()))


def _mills(a: Node) -> Node:
    return apply("mills", a)


def _tail(a: Node) -> Node:
    return np.exp(-0.5 * a * a - LOG_ROOT_2PI) * _mills(a)


def _ndtr(x: Node) -> Node:
    return where(x < 0, _tail(abs(x)), 1 - _tail(abs(x)))


def _log_ndtr(x: Node) -> Node:
    a = abs(x)
    return where(x < 0, np.log(_mills(a)) - 0.5 * a * a - LOG_ROOT_2PI, _log1p(-_tail(a)))


def _ndtri_exp(log_p: Node) -> Node:
    below = log_p < -math.log(2)
    log_tail = where(below, log_p, np.log(-_expm1(log_p)))
    t = np.sqrt(-2 * log_tail)
    # Abramowitz and Stegun 26.2.23, then two of Halley's steps on the logarithm of the tail.
    a = t - (2.515517 + t * (0.802853 + t * 0.010328)) / (1 + t * (1.432788 + t * (0.189269 + t * 0.001308)))
    for _ in range(2):
        ratio = _mills(a)
        excess = np.log(ratio) - 0.5 * a * a - LOG_ROOT_2PI - log_tail
        a = a + excess * ratio / (1 + 0.5 * excess * (1 - a * ratio))
    a = where(t > 1e6, t, a)
    return where(below, -a, a)


def _expm1(x: Node) -> Node:
    series = Polynomial(tuple(1 / math.factorial(k + 1) for k in range(13)))
    return where(abs(x) < 0.35, x * call(series, x), np.exp(x) - 1)


def _log1p(x: Node) -> Node:
    w = 1 + x
    return where((w == 1) | (w == np.inf), x, np.log(w) * (x / (w - 1)))


def _tanh(x: Node) -> Node:
    less = _expm1(-2 * abs(x))
    return where(x < 0, less, -less) / (2 + less)


def _arctan(x: Node) -> Node:
    t = where(abs(x) > 1, 1 / abs(x), abs(x))
    for _ in range(2):  # each halves the angle
        t = t / (1 + np.sqrt(1 + t * t))
    angle = 4 * t * call(Polynomial(tuple((-1) ** k / (2 * k + 1) for k in range(12))), t * t)
    angle = where(abs(x) > 1, math.pi / 2 - angle, angle)
    return where(x < 0, -angle, angle)


def _arctan2(y: Node, x: Node) -> Node:
    angle = _arctan(where((y == 0) & (x == 0), 0, y / abs(x)))
    return where(x < 0, where(y < 0, -math.pi, math.pi) - angle, angle)


def _erf(x: Node) -> Node:
    terms = tuple(2 / math.sqrt(math.pi) * (-1) ** k / (math.factorial(k) * (2 * k + 1)) for k in range(13))
    far = 1 - 2 * _tail(math.sqrt(2) * abs(x))
    return where(abs(x) < 0.5, x * call(Polynomial(terms), x * x), where(x < 0, -far, far))


def _gammaln(x: Node) -> Node:
    """Below 0, by Euler's reflection."""
    own = where(abs(x) == np.inf, np.inf, log_gamma_series(abs(x)))
    return where(x < 0, np.log(abs(math.pi / (x * np.sin(math.pi * (x - np.floor(x)))))) - own, own)


def _gamma(x: Node) -> Node:
    below = where(np.floor(x) == x, np.nan, where(np.floor(x) % 2 == 0, 1, -1))
    return where(x < 0, below, 1) * np.exp(_gammaln(x))


def _power(base: Node, exponent: Node) -> Array:
    if exponent.op == "constant" and abs(exponent.value) <= 16 and exponent.value % 0.5 == 0:
        size = abs(exponent.value)
        result = np.sqrt(base) if size % 1 else lift(1)
        for _ in range(int(size)):
            result = result * base
        return 1 / result if exponent.value < 0 else result
    magnitude = np.exp(exponent * np.log(abs(base)))
    odd = np.floor(exponent / 2) != exponent / 2
    sign = where(np.floor(exponent) == exponent, where(odd, -1, 1), np.nan)
    signed = where(base < 0, sign * magnitude, magnitude)
    return where((exponent == 0) | (base == 1), 1, signed)


_RULES: dict[str, Callable[..., Node]] = {
    "ndtr": _ndtr,
    "log_ndtr": _log_ndtr,
    "ndtri_exp": _ndtri_exp,
    "expm1": _expm1,
    "log1p": _log1p,
    "power": _power,
    "tan": lambda x: np.sin(x) / np.cos(x),
    "sinh": lambda x: (_expm1(x) - _expm1(-x)) / 2,
    "cosh": lambda x: (np.exp(x) + np.exp(-x)) / 2,
    "tanh": _tanh,
    "arcsin": lambda x: _arctan(x / np.sqrt((1 - x) * (1 + x))),
    "arccos": lambda x: 2 * _arctan(np.sqrt((1 - x) / (1 + x))),
    "arctan": _arctan,
    "arctan2": _arctan2,
    "erf": _erf,
    "gamma": _gamma,
    "gammaln": _gammaln,
    "monotone": lambda value, argument, slope: value,
    "require": lambda condition, value: where(condition, value, np.nan),
}
