"""The 26 reliability problems that the package otbenchmark collects, most from TNO's repository of them.

The definitions and the published pf are theirs. Each exact pf is worked out here, by a closed form or by
quadrature over all but one variable, and `PUBLISHED` only checks that the problem is the same one.
"""

import functools
import math

import numpy as np
from scipy import signal, stats
from scipy.special import ndtr

from tests.reliability.shapes import SHAPES, Shape, mean_of, standard, total

ROOT2 = math.sqrt(2)


def given(distribution, mean, std):
    return {"distribution": distribution, "mean": mean, "std": std}


def numbered(distribution, moments):
    return {f"x{i}": given(distribution, *pair) for i, pair in enumerate(moments, 1)}


def lognormal(mean, std):
    spread = 1 + (std / mean) ** 2
    return stats.lognorm(math.sqrt(math.log(spread)), scale=mean / math.sqrt(spread))


def over_normals(function, moments, counts):
    """The mean of a smooth function of normal variables, by Gauss–Hermite rules of so many points."""
    rules = [np.polynomial.hermite_e.hermegauss(count) for count in counts]
    x = np.ix_(*(mean + std * points for (mean, std), (points, _) in zip(moments, rules, strict=True)))
    return float((math.prod(np.ix_(*(weights / weights.sum() for _, weights in rules))) * function(*x)).sum())


def frame():
    moments, factors, step = [(120, 12)] * 4 + [(50, 10), (40, 8)], [1, 2, 2, 1, 5, 5], 0.25
    x = np.arange(0, 2000, step)
    masses = [
        step * lognormal(f * mean, f * std).pdf(x) for f, (mean, std) in zip(factors, moments, strict=True)
    ]
    strength, load = (
        functools.reduce(signal.fftconvolve, part)[: len(x)] for part in (masses[:4], masses[4:])
    )
    pf = strength @ (1 - load.cumsum() + load / 2)
    return Shape("x1 + 2 * x2 + 2 * x3 + x4 - 5 * x5 - 5 * x6", numbered("lognormal", moments), pf)


def shaft():
    scale = 350 * math.sqrt(6) / math.pi
    force, yields = stats.gumbel_r(1500 - np.euler_gamma * scale, scale), np.linspace(70.1, 79.9, 50)

    def chance(x2, x4, x5):
        left = (yields[:, None, None, None] * math.pi * x2**3 / 32) ** 2 - x5**2
        return force.sf(4 * np.sqrt(np.maximum(left, 0)) / x4).mean(axis=0)

    normals = [(39, 0.1), (400, 0.1), (250_000, 35_000)]
    variables = {name: given("normal", *pair) for name, pair in zip(("x2", "x4", "x5"), normals, strict=True)}
    variables |= {
        "x1": {"distribution": "uniform", "lower": 70, "upper": 80},
        "x3": given("gumbel", 1500, 350),
    }
    formula = "x1 - 32 / (pi * x2^3) * sqrt(x3^2 * x4^2 / 16 + x5^2)"
    return Shape(formula, variables, over_normals(chance, normals, (5, 3, 150)))


def seven_normals():
    moments = [(mean, mean / 10) for mean in (350, 50.8, 3.81, 173, 9.38, 33.1, 0.036)]

    def chance(x2, x3, x4, x5, x6, x7):
        above = x4**2 - 4 * x5 * x6 * x7**2 + x4 * (x6 + 4 * x5 + 2 * x6 * x7)
        factor = x2**3 / (2 * x3**3) * above / (x4 * x5 * (x4 + x6 + 2 * x6 * x7))
        return ndtr((350 - 155_900 / factor) / 35)

    formula = """155900 - x1 * x2^3 / (2 * x3^3)
                 * (x4^2 - 4 * x5 * x6 * x7^2 + x4 * (x6 + 4 * x5 + 2 * x6 * x7))
                 / (x4 * x5 * (x4 + x6 + 2 * x6 * x7))"""
    return Shape(
        formula, numbered("normal", moments), over_normals(chance, moments[1:], (30, 30, 3, 9, 3, 2))
    )


def uniform_bands():
    def failed(d):
        return (0.2 + 0.6 * d**4 < abs(d) / ROOT2) | (abs(d) > 5 / ROOT2 - 2.2)

    bands = [f"0.2 + 0.6 * (x1 - x2)^4 {sign} (x1 - x2) / sqrt(2)" for sign in "-+"]
    ends = [f"{gap} + 5 / sqrt(2) - 2.2" for gap in ("x1 - x2", "x2 - x1")]
    variables = dict.fromkeys(("x1", "x2"), {"distribution": "uniform", "lower": -1, "upper": 1})
    return Shape(
        f"min({', '.join(bands + ends)})", variables, mean_of(failed, -2, 2, lambda d: (2 - abs(d)) / 4)
    )


def bar_system():
    moments = [(2200, 220), (2100, 210), (2300, 230), (2000, 200), (1200, 480)]
    *bars, load = (lognormal(*pair) for pair in moments)

    def chance(s):
        (f1, f2, f3, f4), (_, h2, h3, h4) = ([bar.cdf(x) for bar in bars] for x in (s, s / 2))
        neither = (1 - f2) * (1 - f3)
        rest = f4 * (1 - neither) - (f4 - h4) * ((1 - h2) * (1 - h3) - neither)
        return f1 + (1 - f1) * rest

    formula = "min(x1 - x5, max(min(x2, x3, x4) - x5 / 2, max(x4, min(x2, x3)) - x5))"
    return Shape(formula, numbered("lognormal", moments), mean_of(chance, 1, 20_000, load.pdf))


def three_stresses():
    """The first mode lies more than ten standard deviations away, and adds nothing."""
    moments = [(0.07433, 0.005), (0.1, 0.01), (13, 60), (4751, 48), (-684, 11)]

    def chance(x3, x4, x5):
        stress = np.maximum(np.sqrt(x3**2 + x4**2 - x3 * x4 + 3 * x5**2), abs(x4))
        return ndtr((stress / 84_000 - 0.07433) / 0.005)

    formula = """min(0.847 + 0.96 * x2 + 0.986 * x3 - 0.216 * x4 + 0.077 * x2^2 + 0.11 * x3^2 + 7 / 378 * x4^2
                     - x3 * x2 - 0.106 * x2 * x4 - 0.11 * x3 * x4,
                     84000 * x1 / sqrt(x3^2 + x4^2 - x3 * x4 + 3 * x5^2) - 1, 84000 * x1 / abs(x4) - 1)"""
    return Shape(formula, numbered("normal", moments), over_normals(chance, moments[2:], (12, 12, 12)))


def two_modes(u):
    first = 2 + np.exp(-0.1 * u * u) + (0.2 * u) ** 4
    return ndtr(-np.minimum(first, 4.5 / u)) + ndtr(-first) + ndtr(-4.5 / u)


PROBLEMS = {
    "RP8": frame(),
    "RP14": shaft(),
    "RP22": standard(
        "2.5 - (u1 + u2) / sqrt(2) + 0.1 * (u1 - u2)^2", 2, mean_of(lambda v: ndtr(-2.5 - 0.2 * v * v))
    ),
    "RP24": Shape(
        "2.5 - 0.2357 * (x1 - x2) + 0.00463 * (x1 + x2 - 20)^4",
        numbered("normal", [(10, 3)] * 2),
        mean_of(lambda v: ndtr(-(2.5 + 0.00463 * (3 * ROOT2 * v) ** 4) / (0.2357 * 3 * ROOT2))),
    ),
    "RP25": standard(
        "max(u1^2 - 8 * u2 + 16, u2 - 16 * u1 + 32)",
        2,
        mean_of(lambda u: np.maximum(ndtr(-2 - u * u / 8) - ndtr(32 - 16 * u), 0)),
    ),
    "RP28": Shape(
        "x1 * x2 - 146.14",
        numbered("normal", [(78064, 11710), (0.0104, 0.00156)]),
        ndtr(-1 / 0.15) + mean_of(lambda u: ndtr((146.14 / (0.0104 + 0.00156 * u) - 78064) / 11710), -6.666),
    ),
    "RP31": SHAPES["needle"],
    "RP33": standard(
        f"min(3 * sqrt(3) - {total(3)}, 3 - u3)",
        3,
        ndtr(-3) + mean_of(lambda u: ndtr((u - 3 * math.sqrt(3)) / ROOT2), high=3),
    ),
    "RP35": standard(SHAPES["three_points"].formula, 2, mean_of(two_modes, 1e-9)),
    "RP38": seven_normals(),
    "RP53": Shape(
        "sin(2.5 * x1) + 2 - (x1^2 + 4) * (x2 - 1) / 20",
        numbered("normal", [(1.5, 1), (2.5, 1)]),
        mean_of(lambda x: ndtr(1.5 - 20 * (np.sin(2.5 * x) + 2) / (x * x + 4)), density=stats.norm(1.5).pdf),
    ),
    "RP54": SHAPES["sum_of_20"],
    "RP55": uniform_bands(),
    "RP57": standard(
        "min(max(u2^3 - u1^2 + 3, 2 - u1 - 8 * u2), (u1 + 3)^2 + (u2 + 3)^2 - 4)",
        2,
        stats.ncx2.cdf(4, 2, 18)
        + mean_of(lambda u: np.maximum(ndtr(np.cbrt(u * u - 3)) - ndtr((2 - u) / 8), 0)),
    ),
    "RP60": bar_system(),
    "RP63": SHAPES["bowl_100"],
    "RP75": SHAPES["two_points"],
    "RP77": Shape(
        "where(x3 <= 5, x1 - x2 - x3, x3 - x2)",
        numbered("normal", [(10, 0.5), (0, 1), (4, 1)]),
        mean_of(lambda u: ndtr((u - 6) / math.sqrt(1.25)), high=1) + mean_of(lambda u: ndtr(-4 - u), 1),
    ),
    "RP89": standard(
        "min(8 - u1^2 - u2, 6 - u1 / 5 - u2)", 2, mean_of(lambda u: ndtr(-np.minimum(8 - u * u, 6 - u / 5)))
    ),
    "RP91": three_stresses(),
    "RP107": standard(f"5 * sqrt(10) - {total(10)}", 10, ndtr(-5)),
    "RP110": SHAPES["misleading"],
    "RP111": SHAPES["four_points"],
    "four branches": SHAPES["four_branches"],
    "R - S": Shape("x1 - x2", numbered("normal", [(4, 1), (2, 1)]), ndtr(-ROOT2)),
    "axial bar": Shape(
        "strength - force / (100 * pi)",
        {"strength": given("lognormal", 300, 30), "force": given("normal", 75_000, 5000)},
        mean_of(lambda u: lognormal(300, 30).cdf((75_000 + 5000 * u) / (100 * math.pi))),
    ),
}

PUBLISHED = {
    "RP14": 7.7285e-4, "RP22": 4.2073e-3, "RP24": 2.86e-3, "RP25": 4.1486e-5, "RP31": 3.2267e-3,
    "RP33": 2.57e-3, "RP35": 3.4789e-3, "RP38": 8.1e-3, "RP53": 3.13e-2, "RP54": 9.98e-4, "RP55": 0.56001,
    "RP57": 2.84e-2, "RP60": 4.56e-2, "RP75": 9.8193e-3, "RP77": 2.87e-7, "RP89": 5.43e-3, "RP91": 6.97e-4,
    "RP107": 2.92e-7, "RP110": 3.19e-5, "RP111": 7.65e-7, "four branches": 2.2228e-3,
}  # fmt: skip
