"""The ways to give each distribution, and the mean and spread that each way comes to."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from sweep.errors import InputError, suggest
from sweep.formula.graph import Node, is_constant, lift, where
from sweep.reliability.variables.distributions import DISTRIBUTIONS, GUMBEL_SPREAD, RAYLEIGH_COV, Condition
from sweep.reliability.variables.special_functions import gev_moments

MODIFIERS = ("present", "largest_of", "smallest_of")
"""Keys of any variable. All the others describe one draw of it, when present."""
BOUNDED_BELOW = ("lognormal", "weibull", "frechet", "gamma")
"""Families whose `location` is their lower end, by default 0."""

_MOMENTS = (("mean", "std"), ("mean", "cov"))
_ARGUMENTS = {
    "lognormal": (*_MOMENTS, ("log_mean", "log_std")),
    **dict.fromkeys(("gumbel", "gumbel_min"), (*_MOMENTS, ("location", "scale"))),
    "gev": (("location", "scale", "shape"), *((*moments, "shape") for moments in _MOMENTS)),
    **dict.fromkeys(("weibull", "frechet", "gamma"), (*_MOMENTS, ("scale", "shape"))),
    **dict.fromkeys(("exponential", "rayleigh"), (("mean",), *_MOMENTS, ("scale",), ("location", "scale"))),
    "uniform": (("lower", "upper"), *_MOMENTS),
    "triangular": (("lower", "mode", "upper"),),
    "beta": tuple((*moments, "lower", "upper") for moments in _MOMENTS),
}
# The mean and standard deviation at location 0 and scale 1.
_UNIT_MOMENTS = {
    "gumbel": (np.euler_gamma, 1 / GUMBEL_SPREAD),
    "gumbel_min": (-np.euler_gamma, 1 / GUMBEL_SPREAD),
    "exponential": (1, 1),
    "rayleigh": (np.sqrt(np.pi / 2), np.sqrt(2 - np.pi / 2)),
}


class Moments(NamedTuple):
    """Of a variable that is given by its own parameters, these may be infinite."""

    mean: Node
    std: Node
    conditions: list[Condition]


def check_arguments(distribution: str, given: Iterable[str]) -> None:
    if distribution not in DISTRIBUTIONS:
        raise InputError(f"unknown distribution {distribution!r}.{suggest(distribution, DISTRIBUTIONS)}")
    names = list(given)
    if {"largest_of", "smallest_of"} <= set(names):
        raise InputError("give largest_of or smallest_of, not both.")
    names = [name for name in names if name not in MODIFIERS]
    optional = {"location"} if distribution in BOUNDED_BELOW else set()
    choices = _ARGUMENTS.get(distribution, _MOMENTS)
    if not any(set(names) - optional == set(choice) for choice in choices):
        wanted = " or ".join(f"({', '.join(choice)})" for choice in choices)
        wanted += ", each with a location or without" if optional else ""
        raise InputError(f"a {distribution} variable takes {wanted}, not ({', '.join(names)}).")


def moments(distribution: str, given: Mapping[str, Node]) -> Moments:
    """Of one draw, before truncation."""
    if "mean" in given:
        return _as_given(distribution, given)
    if "lower" in given:
        return _between(given["lower"], given.get("mode"), given["upper"])
    location = given.get("location", lift(0))
    if "log_mean" in given:
        centre, sigma = given["log_mean"], given["log_std"]
        mean = np.exp(centre + sigma * sigma / 2)
        conditions = [(sigma >= 0, "log_std must not be negative"), _finite(location, centre, sigma)]
        return Moments(location + mean, mean * np.sqrt(np.expm1(sigma * sigma)), conditions)
    scale, shape = given["scale"], given.get("shape")
    conditions = [(scale >= 0, "scale must be above 0"), _finite(location, scale)]
    if shape is None:
        mean, std = _UNIT_MOMENTS[distribution]
    elif distribution == "gev":
        mean, std = gev_moments(shape)
        conditions.append(_finite(shape))
    else:
        conditions[0] = (scale >= 0) & (shape > 0), "scale and shape must be above 0"
        if distribution == "gamma":
            mean, std = shape, np.sqrt(shape)
        else:  # each is a GEV variable, moved and stretched
            tail = (1 if distribution == "frechet" else -1) / shape
            mean, std = gev_moments(tail)
            mean, std = 1 + tail * mean, abs(tail) * std
    return Moments(
        location + where(scale == 0, 0, scale * mean), where(scale == 0, 0, scale * std), conditions
    )


def _finite(*numbers: Node) -> Condition:
    return np.isfinite(sum(abs(number) for number in numbers)), "its parameters must be finite numbers"


def _between(lower: Node, mode: Node | None, upper: Node) -> Moments:
    finite = np.isfinite(upper - lower), "lower and upper must be finite numbers"
    if mode is None:
        ordered = lower <= upper, "lower must not be above upper"
        return Moments((lower + upper) / 2, (upper - lower) / np.sqrt(12), [ordered, finite])
    rise, fall = mode - lower, upper - mode
    ordered = (rise >= 0) & (fall >= 0), "the mode must lie between lower and upper"
    std = np.sqrt((rise * rise + rise * fall + fall * fall) / 18)
    return Moments(mode + (fall - rise) / 3, std, [ordered, finite])


def _as_given(distribution: str, given: Mapping[str, Node]) -> Moments:
    mean, conditions = given["mean"], list[Condition]()
    if "std" in given:
        std = given["std"]
        conditions.append((std >= 0, "std must not be negative"))
    elif "cov" not in given:
        std = mean * (1 if distribution == "exponential" else RAYLEIGH_COV)
        conditions.append((mean >= 0, "without a std or cov, the mean must not be negative"))
    elif is_constant(given["cov"], 0):
        std = lift(0)
    else:
        std = abs(mean) * given["cov"]
        conditions.append((given["cov"] >= 0, "cov must not be negative"))
    conditions.append((np.isfinite(mean) & np.isfinite(std), "the mean and spread must be finite numbers"))
    if "location" in given:
        conditions.append(_finite(given["location"]))
    if "lower" in given:
        inside = (given["lower"] <= mean) & (mean <= given["upper"])
        conditions.append((inside, "the mean must lie between lower and upper"))
    return Moments(mean, std, conditions)
