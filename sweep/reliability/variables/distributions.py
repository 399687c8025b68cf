"""Each distribution as a graph from a standard normal variable to its own: x = location + scale × form(u)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from sweep.formula.derivative import monotone
from sweep.formula.graph import Array, Node, is_constant, lift, where
from sweep.reliability.variables import normal, special_functions

Distinct = Callable[[Node], np.ndarray | None]
"""Gives the sorted values that a graph takes over a study, or None if they are many or unknown."""
Condition = tuple[Array, str]
"""What must hold, and the sentence that says so."""
Own = Mapping[str, Node]
"""A family's own parameters. Empty for a variable that is given by its mean and spread."""

GUMBEL_SPREAD = np.sqrt(6) / np.pi
RAYLEIGH_COV = np.sqrt(4 / np.pi - 1)


@dataclass(frozen=True, eq=False)
class Shape:
    """One family, with its arguments given. `inverse` takes a value of `form` back to u."""

    location: Array
    scale: Array
    form: Callable[[Node], Node]
    inverse: Callable[[Node], Node]
    conditions: tuple[Condition, ...] = ()


def _positive(mean: Node, name: str) -> tuple[Condition, ...]:
    return (
        (mean > 0, f"the mean of a {name} variable must be above 0, or above its location if it has one"),
    )


def _floored_log(x: Node) -> Array:
    return np.log(np.maximum(x, 0))


def _normal(mean: Node, std: Node, **_: object) -> Shape:
    return Shape(mean, std, lambda u: u, lambda x: x)


def _lognormal(mean: Node, cov: Node, own: Own, **_: object) -> Shape:
    sigma = own["log_std"] if own else np.sqrt(np.log1p(cov * cov))
    return Shape(
        0,
        np.exp(own["log_mean"]) if own else mean / np.sqrt(1 + cov * cov),
        lambda u: np.exp(sigma * u),
        lambda x: _floored_log(x) / sigma,
        _positive(mean, "lognormal"),
    )


def _gumbel(mean: Node, std: Node, own: Own, **_: object) -> Shape:
    spread = own["scale"] if own else std * GUMBEL_SPREAD
    location = own["location"] if own else mean - np.euler_gamma * spread
    return Shape(location, spread, normal.gumbel, normal.from_gumbel)


def _gumbel_min(mean: Node, std: Node, own: Own, **_: object) -> Shape:
    spread = own["scale"] if own else std * GUMBEL_SPREAD
    location = own["location"] if own else mean + np.euler_gamma * spread
    return Shape(location, spread, lambda u: -normal.gumbel(-u), lambda x: -normal.from_gumbel(-x))


def _gev(mean: Node, std: Node, shape: Node, own: Own, **_: object) -> Shape:
    """(exp(shape × Gumbel) − 1) / shape, so a positive shape is the heavy tail."""
    unit_mean, unit_std = special_functions.gev_moments(shape)
    scale = own["scale"] if own else std / unit_std

    def form(u: Node) -> Node:
        y = normal.gumbel(u)
        if is_constant(shape, 0):
            return y
        return where(
            shape == 0, y + shape * y * y / 2, np.expm1(shape * y) / shape
        )  # with its slope in shape

    def inverse(x: Node) -> Node:
        return normal.from_gumbel(where(shape == 0, x, np.log1p(np.maximum(shape * x, -1)) / shape))

    finite = (shape < 0.5, "from a shape of 0.5 the spread is infinite: give location, scale and shape")
    return Shape(own["location"] if own else mean - scale * unit_mean, scale, form, inverse, (finite,))


def _stretched(
    location: Array, scale: Array, exponent: Array, conditions: tuple[Condition, ...] = ()
) -> Shape:
    """A unit exponential variable to the power `exponent`."""
    return Shape(
        location,
        scale,
        lambda u: np.exp(-exponent * normal.gumbel(-u)),
        lambda x: -normal.from_gumbel(-_floored_log(x) / exponent),
        conditions,
    )


def _weibull(mean: Node, cov: Node, own: Own, **_: object) -> Shape:
    if own:
        return _stretched(0, own["scale"], 1 / own["shape"])
    exponent = special_functions.extreme_exponent(cov, 1)
    return _stretched(
        0, mean * np.exp(-special_functions.log_gamma(1 + exponent)), exponent, _positive(mean, "weibull")
    )


def _frechet(mean: Node, cov: Node, own: Own, **_: object) -> Shape:
    exponent = 1 / own["shape"] if own else special_functions.extreme_exponent(cov, -1)
    return Shape(
        0,
        own["scale"] if own else mean * np.exp(-special_functions.log_gamma(1 - exponent)),
        lambda u: np.exp(exponent * normal.gumbel(u)),
        lambda x: normal.from_gumbel(_floored_log(x) / exponent),
        _positive(mean, "frechet"),
    )


def _gamma(mean: Node, cov: Node, own: Own, distinct: Distinct, **_: object) -> Shape:
    k = own["shape"] if own else 1 / (cov * cov)

    def inverse(x: Node) -> Node:
        return normal.quantile(
            *(special_functions.gamma_tail(np.maximum(x, 0), k, upper) for upper in (0, 1))
        )

    return Shape(
        0,
        own["scale"] if own else mean / k,
        lambda u: special_functions.gamma_quantile(u, k, distinct(k)),
        inverse,
        _positive(mean, "gamma"),
    )


def _exponential(mean: Node, std: Node, **_: object) -> Shape:
    return _stretched(mean - std, std, 1)


def _rayleigh(mean: Node, std: Node, **_: object) -> Shape:
    return _stretched(mean - std / RAYLEIGH_COV, std / np.sqrt(1 - np.pi / 4), 0.5)


def _uniform(
    mean: Node, std: Node, lower: Node | None = None, upper: Node | None = None, **_: object
) -> Shape:
    if lower is None or upper is None:
        lower, upper = mean - np.sqrt(3) * std, mean + np.sqrt(3) * std
    return Shape(
        lower, upper - lower, normal.ndtr, lambda x: normal.quantile(np.clip(x, 0, 1), np.clip(1 - x, 0, 1))
    )


def _triangular(lower: Node, mode: Node, upper: Node, **_: object) -> Shape:
    peak = where(upper == lower, 0.5, (mode - lower) / (upper - lower))

    def form(u: Node) -> Node:
        below, falling = normal.ndtr(u), np.sqrt((1 - peak) * normal.ndtr(-u))
        return where(below < peak, np.sqrt(peak * below), (peak + (1 - peak) * below) / (1 + falling))

    def inverse(x: Node) -> Node:
        below, above = x * x / peak, (1 - x) ** 2 / (1 - peak)
        inside = where(x < peak, normal.quantile(below, 1 - below), normal.quantile(1 - above, above))
        return where(x <= 0, -np.inf, where(x >= 1, np.inf, inside))

    return Shape(lower, upper - lower, lambda u: monotone(form, u), inverse)


def _beta(mean: Node, std: Node, lower: Node, upper: Node, **_: object) -> Shape:
    total = (mean - lower) * (upper - mean) / (std * std) - 1
    a, b = total * (mean - lower) / (upper - lower), total * (upper - mean) / (upper - lower)

    def inverse(x: Node) -> Node:
        x = lift(np.clip(x, 0, 1))
        return normal.quantile(
            special_functions.beta_below(x, a, b), special_functions.beta_below(1 - x, b, a)
        )

    conditions = (
        ((lower < mean) & (mean < upper), "the mean must lie between lower and upper"),
        (
            (total > 0) & (total < np.inf),
            "std² must be below (mean − lower) × (upper − mean), with finite bounds",
        ),
    )
    return Shape(
        lower, upper - lower, lambda u: special_functions.beta_quantile(u, a, b), inverse, conditions
    )


def _upcrossing(mean: Node, std: Node, cov: Node, **_: object) -> Shape:
    """F(w) = exp(−N exp(−w²/2λ)), whose asymptotic mean and spread are the ones given (SSC-368)."""
    spread = cov * GUMBEL_SPREAD
    mode = 1 - np.euler_gamma * spread
    rate = 2 * spread / mode  # 1 / ln N
    return Shape(
        0,
        mean * mode,
        lambda u: monotone(lambda y: np.sqrt(np.maximum(1 + rate * y, 0)), normal.gumbel(u)),
        lambda x: where(x > 0, normal.from_gumbel((x * x - 1) / rate), -np.inf),
        (*_positive(mean, "upcrossing"), (mode > 0, "the cov of an upcrossing variable must be below 2.22")),
    )


DISTRIBUTIONS: dict[str, Callable[..., Shape]] = {
    "normal": _normal,
    "lognormal": _lognormal,
    "gumbel": _gumbel,
    "gumbel_min": _gumbel_min,
    "gev": _gev,
    "weibull": _weibull,
    "frechet": _frechet,
    "gamma": _gamma,
    "exponential": _exponential,
    "rayleigh": _rayleigh,
    "uniform": _uniform,
    "triangular": _triangular,
    "beta": _beta,
    "upcrossing": _upcrossing,
}
