"""Limit states of every hard shape, each with its exact pf from a closed form or a quadrature."""

import math
from typing import NamedTuple

import numpy as np
from scipy import integrate, stats
from scipy.special import ndtr

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}


class Shape(NamedTuple):
    formula: str
    variables: dict
    pf: float

    def study(self):
        return {"name": "shape", "variables": self.variables, "limit_states": {"g": self.formula}}


def names(count, first=1):
    return [f"u{i}" for i in range(first, first + count)]


def standard(formula, dim, pf):
    return Shape(formula, dict.fromkeys(names(dim), NORMAL), float(pf))


def total(count, first=1, power=""):
    return "(" + " + ".join(name + power for name in names(count, first)) + ")"


def mean_of(function, low=-12, high=12, density=stats.norm.pdf):
    """The integral of function × density, by Simpson's rule on a grid fine enough for kinks."""
    x = np.linspace(low, high, 48_001)
    return integrate.simpson(function(x) * density(x), x=x)


def product_exceeds(limit):
    return 2 * mean_of(lambda x: ndtr(-limit / x), 1e-9)


def any_of(*chances):
    return -math.expm1(sum(math.log1p(-chance) for chance in chances))


def four_branches(v):
    """In turned coordinates: |v| > 3.5, or |w| > 3 + v²/5."""
    return 2 * ndtr(-3 - 0.2 * v * v)


SHAPES = {
    "plane": standard("3 - (u1 + u2 + u3) / sqrt(3)", 3, ndtr(-3)),
    "likely": standard("(u1 + u2) / sqrt(2) - 1.2815515655", 2, 0.9),
    "almost_sure": standard("u1 - 4 + 0.1 * u2^2", 2, mean_of(lambda v: ndtr(4 - 0.1 * v * v))),
    "even": standard("u1 + u2^3", 2, 0.5),
    "rare": standard(f"6 - {total(10)} / sqrt(10)", 10, ndtr(-6)),
    "skewed": Shape(
        "r - s",
        {
            "r": {"distribution": "lognormal", "mean": 10 * math.exp(0.005), "cov": math.expm1(0.01) ** 0.5},
            "s": {"distribution": "gumbel", "mean": 5 + 0.6 * np.euler_gamma, "std": 0.6 * math.pi / 6**0.5},
        },
        mean_of(lambda u: stats.gumbel_r.sf(10 * np.exp(0.1 * u), 5, 0.6)),
    ),
    "convex": standard("2.5 - u1 + 0.2 * u2^2", 2, mean_of(lambda v: ndtr(-2.5 - 0.2 * v * v))),
    "concave": standard("3 - u1 - 0.08 * u2^2", 2, mean_of(lambda v: ndtr(0.08 * v * v - 3))),
    "saddle": standard("3 - u2 - u1^2 / 4", 2, mean_of(lambda v: ndtr(v * v / 4 - 3))),
    "two_points": standard("3 - u1 * u2", 2, product_exceeds(3)),
    "four_points": standard("12.5 - abs(u1 * u2)", 2, 2 * product_exceeds(12.5)),
    "four_branches": standard(
        "min(3 + 0.1 * (u1 - u2)^2 - abs(u1 + u2) / sqrt(2), 7 / sqrt(2) - abs(u1 - u2))",
        2,
        2 * ndtr(-3.5) + mean_of(four_branches, -3.5, 3.5),
    ),
    "needle": standard("2 - u2 + 256 * u1^4", 2, mean_of(lambda v: ndtr(-2 - 256 * v**4))),
    "waves": standard("4 - u2 + sin(5 * u1)", 2, mean_of(lambda v: ndtr(-4 - np.sin(5 * v)))),
    "corner": standard("max(2 - u1, 2 - u2, 2 - u3, 2 - u4)", 4, ndtr(-2) ** 4),
    "thin_slab": standard(
        "abs((u1 + u2) / sqrt(2) - 4) - 0.01", 2, ndtr(-3.99) - ndtr(-4.01)
    ),
    "island": standard("(u1 - 4)^2 + (u2 - 3)^2 - 0.04", 2, stats.ncx2.cdf(0.04, 2, 25)),
    "jump": standard("where(u2 > 3.5, -1, 4.5 - u1)", 2, any_of(ndtr(-3.5), ndtr(-4.5))),
    "flat": standard(f"where({total(5)} / sqrt(5) > 5, -1, 1)", 5, ndtr(-5)),
    "stairs": standard("3.5 - floor(u1 + u2)", 2, ndtr(-4 / 2**0.5)),
    "late_start": standard("2 - 2 * max(u1 - 3, 0) - max(u2 - 2.5, 0)", 2, mean_of(
        lambda u: np.where(u > 4, 1, ndtr(-4.5 + 2 * np.maximum(u - 3, 0))), -8 + 1e-9, 16
    )),
    # g falls fastest towards the less likely of two modes.
    "misleading": standard(
        "min(where(u1 <= 3.5, 0.85 - 0.1 * u1, 4 - u1), where(u2 <= 2, 2.3 - u2, 0.5 - 0.1 * u2))",
        2,
        any_of(ndtr(-4), ndtr(-5)),
    ),
    "hidden_corner": standard(
        f"where(min({', '.join(names(5, 2))}) > 1.2, -1, 4.2 - u1)", 6, any_of(ndtr(-4.2), ndtr(-1.2) ** 5)
    ),
    # Nothing in the formula's structure or slope gives the second mode away.
    "hidden_step": standard(
        f"max(4 - {total(4)} / 2, -1) - 100 * floor(max(u5, 0) / 4)", 5, any_of(ndtr(-4), ndtr(-4))
    ),
    "hidden_speck": standard(
        "min(100 * ((u1 + 2)^2 + (u2 - 2)^2 - 0.0025), 4 - u1)", 2, ndtr(-4) + stats.ncx2.cdf(0.0025, 2, 8)
    ),
    "hidden_window": standard(
        "where(abs(u1 - 2) < 0.01 and not (u2 < -1.01 or u2 > -0.99), -1, 4.8 - u3)",
        3,
        any_of((ndtr(2.01) - ndtr(1.99)) * (ndtr(1.01) - ndtr(0.99)), ndtr(-4.8)),
    ),
    "hidden_knock": standard(
        f"(9 + u1) * where({' and '.join(f'{u} > 1.2' for u in names(7, 2))}, 0.1, 1) - 1.2 + u9",
        9,
        ndtr(-1.2) ** 7 * ndtr(0.3 / 1.01**0.5) + ndtr(-7.8 / 2**0.5),
    ),
    # A strength over a load that can turn negative.
    "pole": standard("(10 + u1) / (4 + u2) - 1", 2, ndtr(-4) + ndtr(-6 / 2**0.5)),
    "before_pole": standard(
        "6 - u1 + 0.5 / (u2 - 4.5)",
        2,
        ndtr(-6) + mean_of(lambda u: ndtr(0.5 / (6 - u) - 4.5) - ndtr(-4.5), -8, 5.5),
    ),
    "near_pole": standard(
        "7 - u1 + 0.5 / (u2 - 1)", 2, mean_of(lambda u: ndtr(1) - ndtr(1 - 0.5 / (7 - u)), -8, 6.5)
    ),
    "far_wedge": standard("5 - u2 + 2 * abs(u1)", 2, 2 * mean_of(lambda v: ndtr(-5 - 2 * v), 0)),
    # RP35 of the TNO challenge: one mode has two design points, and the other hides them both.
    "three_points": standard("min(2 - u2 + exp(-0.1 * u1^2) + (0.2 * u1)^4, 4.5 - u1 * u2)", 2, 0.00347895),
    "sphere": standard(f"50 - {total(5, power='^2')}", 5, stats.chi2.sf(50, 5)),
    "ridge_20": standard(
        f"6 - u1 - 0.08 * {total(19, 2, '^2')}",
        20,
        mean_of(lambda q: ndtr(0.08 * q - 6), 0, 200, stats.chi2(19).pdf),
    ),
    "sum_of_20": Shape(
        f"{total(20)} - 8.951",
        dict.fromkeys(names(20), {"distribution": "exponential", "mean": 1}),
        stats.gamma.cdf(8.951, 20),
    ),
    "hidden_in_30": standard(
        f"where({total(15, 16)} / sqrt(15) > 4.5, -1, 4.5 - {total(15)} / sqrt(15))",
        30,
        any_of(ndtr(-4.5), ndtr(-4.5)),
    ),
    "two_blind_in_60": standard(
        f"0.5 - floor(max(u60, {total(59)} / sqrt(59)) / 6)", 60, any_of(ndtr(-6), ndtr(-6))
    ),
    "any_of_40": standard(f"5 - max({', '.join(names(40))})", 40, any_of(*[ndtr(-5)] * 40)),
    "all_of_30": standard(f"-min({', '.join(names(30))})", 30, 0.5**30),
    "8_of_20": standard(
        f"7.5 - {' - '.join(f'({u} > 1.8)' for u in names(20))}", 20, stats.binom.sf(7, 20, ndtr(-1.8))
    ),
    "plane_100": standard(f"6 - {total(100)} / 10", 100, ndtr(-6)),
    # The median point fails, yet failure is rare.
    "bowl_100": standard(
        f"0.1 * {total(99, 2, '^2')} - u1 - 4.5",
        100,
        mean_of(lambda q: ndtr(4.5 - 0.1 * q), 0, 300, stats.chi2(99).pdf),
    ),
    "sphere_100": standard(f"209 - {total(100, power='^2')}", 100, stats.chi2.sf(209, 100)),
}  # fmt: skip
