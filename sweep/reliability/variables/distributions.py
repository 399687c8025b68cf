"""Each distribution as a graph from a standard normal variable to its own: x = location + scale × form(u)."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from sweep.errors import InputError, suggest
from sweep.formula.derivative import monotone
from sweep.formula.graph import Array, Node, is_constant, lift, where
from sweep.reliability.variables import normal, special_functions

Distinct = Callable[[Node], np.ndarray | None]
"""Gives the sorted values that a graph takes over a study, or None if they are many or unknown."""
Condition = tuple[Array, str]
"""What must hold, and the sentence that says so."""

_GUMBEL_SPREAD = np.sqrt(6) / np.pi
_RAYLEIGH_COV = np.sqrt(4 / np.pi - 1)


@dataclass(frozen=True, eq=False)
class Shape:
    """One family, with its arguments given. `inverse` takes a value of `form` back to u."""

    location: Array
    scale: Array
    form: Callable[[Node], Node]
    inverse: Callable[[Node], Node]
    conditions: tuple[Condition, ...] = ()


@dataclass(frozen=True, eq=False)
class Marginal:
    """A random variable. `mean` and `std` are those before truncation."""

    mean: Node
    std: Node
    shape: Shape
    limits: tuple[Node, Node] | None
    conditions: tuple[Condition, ...]

    def value(self, z: Node) -> Node:
        x = self.shape.location + self.shape.scale * self.shape.form(z)
        if self.limits is not None:
            low, high = self.limits
            x = monotone(lambda x: np.clip(x, low, high), x, lambda _: lift(1))
        # Zero spread makes a constant. A form that is the same in every case then has a scale of 0 anyway.
        if self.std.op != "constant" and self.limits is None and self._one_form():
            return x
        return where(self.std == 0, self.mean, x)

    def _one_form(self) -> bool:
        form = self.shape.form(lift(0))
        return form.op == "constant" and bool(np.isfinite(form.value))


def _positive(mean: Node, name: str) -> tuple[Condition, ...]:
    return ((mean > 0, f"the mean of a {name} variable must be above 0"),)


def _floored_log(x: Node) -> Array:
    return np.log(np.maximum(x, 0))


def _normal(mean: Node, std: Node, **_: object) -> Shape:
    return Shape(mean, std, lambda u: u, lambda x: x)


def _lognormal(mean: Node, std: Node, cov: Node, **_: object) -> Shape:
    sigma = np.sqrt(np.log1p(cov * cov))
    median = mean / np.sqrt(1 + cov * cov)
    return Shape(
        0,
        median,
        lambda u: np.exp(sigma * u),
        lambda x: _floored_log(x) / sigma,
        _positive(mean, "lognormal"),
    )


def _gumbel(mean: Node, std: Node, **_: object) -> Shape:
    spread = std * _GUMBEL_SPREAD
    return Shape(mean - np.euler_gamma * spread, spread, normal.gumbel, normal.from_gumbel)


def _gumbel_min(mean: Node, std: Node, **_: object) -> Shape:
    spread = std * _GUMBEL_SPREAD
    return Shape(
        mean + np.euler_gamma * spread,
        spread,
        lambda u: -normal.gumbel(-u),
        lambda x: -normal.from_gumbel(-x),
    )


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


def _weibull(
    mean: Node, std: Node, cov: Node, scale: Node | None = None, shape: Node | None = None, **_: object
) -> Shape:
    if scale is not None and shape is not None:
        return _stretched(0, scale, 1 / shape)
    exponent = special_functions.extreme_exponent(cov, 1)
    return _stretched(
        0, mean * np.exp(-special_functions.log_gamma(1 + exponent)), exponent, _positive(mean, "weibull")
    )


def _frechet(mean: Node, std: Node, cov: Node, **_: object) -> Shape:
    exponent = special_functions.extreme_exponent(cov, -1)
    return Shape(
        0,
        mean * np.exp(-special_functions.log_gamma(1 - exponent)),
        lambda u: np.exp(exponent * normal.gumbel(u)),
        lambda x: normal.from_gumbel(_floored_log(x) / exponent),
        _positive(mean, "frechet"),
    )


def _gamma(mean: Node, std: Node, cov: Node, distinct: Distinct, **_: object) -> Shape:
    k = 1 / (cov * cov)

    def inverse(x: Node) -> Node:
        return normal.quantile(
            *(special_functions.gamma_tail(np.maximum(x, 0), k, upper) for upper in (0, 1))
        )

    return Shape(
        0,
        mean / k,
        lambda u: special_functions.gamma_quantile(u, k, distinct(k)),
        inverse,
        _positive(mean, "gamma"),
    )


def _exponential(mean: Node, std: Node, **_: object) -> Shape:
    return _stretched(mean - std, std, 1)


def _rayleigh(mean: Node, std: Node, **_: object) -> Shape:
    return _stretched(mean - std / _RAYLEIGH_COV, std / np.sqrt(1 - np.pi / 4), 0.5)


def _uniform(
    mean: Node, std: Node, lower: Node | None = None, upper: Node | None = None, **_: object
) -> Shape:
    if lower is None or upper is None:
        lower, upper = mean - np.sqrt(3) * std, mean + np.sqrt(3) * std
    return Shape(
        lower, upper - lower, normal.ndtr, lambda x: normal.quantile(np.clip(x, 0, 1), np.clip(1 - x, 0, 1))
    )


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
    spread = cov * _GUMBEL_SPREAD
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
    "weibull": _weibull,
    "frechet": _frechet,
    "gamma": _gamma,
    "exponential": _exponential,
    "rayleigh": _rayleigh,
    "uniform": _uniform,
    "beta": _beta,
    "upcrossing": _upcrossing,
}

_MOMENTS = (("mean", "std"), ("mean", "cov"))
_ARGUMENTS = {
    "weibull": (*_MOMENTS, ("scale", "shape")),
    "exponential": (("mean",), *_MOMENTS),
    "rayleigh": (("mean",), *_MOMENTS),
    "uniform": (("lower", "upper"), *_MOMENTS),
    "beta": tuple((*moments, "lower", "upper") for moments in _MOMENTS),
}


def check_arguments(distribution: str, given: Iterable[str]) -> None:
    if distribution not in DISTRIBUTIONS:
        raise InputError(f"unknown distribution {distribution!r}.{suggest(distribution, DISTRIBUTIONS)}")
    names = list(given)
    choices = _ARGUMENTS.get(distribution, _MOMENTS)
    if not any(set(names) == set(choice) for choice in choices):
        wanted = " or ".join(f"({', '.join(choice)})" for choice in choices)
        raise InputError(f"a {distribution} variable takes {wanted}, not ({', '.join(names)}).")


def _moments(distribution: str, given: Mapping[str, Node]) -> tuple[Node, Node, Node, list[Condition]]:
    """Mean, standard deviation and CoV, however the variable was given."""
    if "scale" in given:
        scale, shape = given["scale"], given["shape"]
        first, second = special_functions.log_gamma(1 + 1 / shape), special_functions.log_gamma(1 + 2 / shape)
        mean, cov = scale * np.exp(first), np.sqrt(np.expm1(second - 2 * first))
        return mean, mean * cov, cov, [((scale >= 0) & (shape > 0), "scale and shape must be above 0")]
    if "mean" not in given:
        lower, upper = given["lower"], given["upper"]
        mean, std = (lower + upper) / 2, (upper - lower) / np.sqrt(12)
        return mean, std, std / abs(mean), [(lower <= upper, "lower must not be above upper")]
    mean = given["mean"]
    if "std" in given:
        return mean, given["std"], given["std"] / abs(mean), [(given["std"] >= 0, "std must not be negative")]
    if "cov" in given and is_constant(given["cov"], 0):
        return mean, lift(0), lift(0), []
    if "cov" in given:
        return mean, abs(mean) * given["cov"], given["cov"], [(given["cov"] >= 0, "cov must not be negative")]
    cov = lift(1 if distribution == "exponential" else _RAYLEIGH_COV)
    return mean, mean * cov, cov, [(mean >= 0, "without a std or cov, the mean must not be negative")]


def marginal(
    distribution: str,
    arguments: Mapping[str, Node],
    truncate: tuple[Node, Node] | None = None,
    distinct: Distinct = lambda _: None,
) -> Marginal:
    mean, std, cov, conditions = _moments(distribution, arguments)
    conditions.append((np.isfinite(mean) & np.isfinite(std), "the mean and spread must be finite numbers"))
    shape = DISTRIBUTIONS[distribution](
        **{**arguments, "mean": mean, "std": std, "cov": cov}, distinct=distinct
    )
    if "mean" in arguments and "lower" in arguments:
        inside = (arguments["lower"] <= mean) & (mean <= arguments["upper"])
        conditions.append((inside, "the mean must lie between lower and upper"))
    conditions += [((std == 0) | holds, message) for holds, message in shape.conditions]
    if truncate is not None:
        whole = shape
        low, high = (whole.inverse((limit - whole.location) / whole.scale) for limit in truncate)
        shape = replace(whole, form=lambda u: whole.form(normal.truncated(u, low, high)[0]))
        kept = (truncate[0] < truncate[1]) & (normal.truncated(lift(0), low, high)[1] > 1e-200)
        inside = (truncate[0] <= mean) & (mean <= truncate[1])
        conditions.append(
            (where(std == 0, inside, kept), "truncate = [low, high] must keep some of its values")
        )
    return Marginal(mean, std, shape, truncate, tuple(conditions))


def as_normal(variable: Marginal) -> Marginal:
    """The normal variable with the same mean and standard deviation, after any truncation."""
    mean, std = variable.mean, variable.std
    if variable.limits is not None:
        points, weights = np.polynomial.hermite_e.hermegauss(32)
        terms = [(w, variable.value(lift(u))) for u, w in zip(points, weights / weights.sum(), strict=True)]
        mean = lift(np.where(std == 0, mean, sum(w * x for w, x in terms)))
        std = lift(np.where(std == 0, 0, np.sqrt(sum(w * (x - mean) ** 2 for w, x in terms))))
    normal = marginal("normal", {"mean": mean, "std": std}, None)
    return replace(normal, conditions=variable.conditions)
