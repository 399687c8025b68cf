"""Derivatives against differences, and interval bounds against samples."""

import numpy as np
import pytest
from scipy import special

from sweep.formula.derivative import gradient, monotone
from sweep.formula.evaluate import evaluate
from sweep.formula.graph import symbol
from sweep.formula.intervals import bounds
from sweep.formula.parser import parse

FORMULAS = [
    "x * y - x / y + x^y",
    "sqrt(x) * exp(-y) + log(x) - log10(y)",
    "sin(x) * cos(y) + tan(x / 4)",
    "abs(x - y) + floor(3 * x) * y",
    "min(x, y, 1.3) * max(x^2, y)",
    "where(x > y, x^3, -y) + clip(x, 0.8, 1.5)",
    "sqrt(max(x - 1, 0)) + y",
    "where(x > 1, log(x - 1), 0) * y",
    "(x - 1)^2 - (y - 1)^3 + (x - y)^4",
    "1 / (x - 1) + (x == y) + (x != 1)",
    "special(x - y)",
]


def build(text):
    def mixture(x):
        return (
            special.ndtr(x) + special.log_ndtr(x) + special.ndtri_exp(-x * x) + np.expm1(x) + special.erf(x)
        )

    return parse(text).build({"x": symbol("x"), "y": symbol("y")}, {"special": mixture})


@pytest.mark.parametrize("text", FORMULAS)
def test_gradient(text):
    node, (x, y), h = build(text), np.random.default_rng(1).uniform(0.5, 2, (2, 50)), 1e-7

    def f(x, y):
        return evaluate([node], {"x": x, "y": y})[0]

    expected = (f(x + h, y) - f(x - h, y)) / (2 * h), (f(x, y + h) - f(x, y - h)) / (2 * h)
    for got, difference in zip(evaluate(gradient(node, ["x", "y"]), {"x": x, "y": y}), expected, strict=True):
        np.testing.assert_allclose(got, difference, rtol=1e-5, atol=1e-6)


def test_a_monotone_function_still_follows_its_other_inputs():
    node = monotone(lambda x: np.exp(symbol("y") * x), symbol("x"))
    assert evaluate(gradient(node, ["x", "y"]), {"x": 2, "y": 3}) == pytest.approx(
        [3 * np.exp(6), 2 * np.exp(6)]
    )


@pytest.mark.parametrize("text", FORMULAS)
def test_bounds_hold_every_value(text):
    random = np.random.default_rng(2)
    ends = np.sort(random.uniform(-1, 3, (2, 2, 300, 1)), axis=1)
    x, y = ends[:, 0] + (ends[:, 1] - ends[:, 0]) * random.uniform(size=(2, 300, 200))
    ranges = {name: (symbol(name + "0"), symbol(name + "1")) for name in "xy"}
    limits = {name + str(end): ends[index, end] for index, name in enumerate("xy") for end in (0, 1)}
    low, high, values = evaluate([*bounds(build(text), ranges), build(text)], {**limits, "x": x, "y": y})
    assert not (values < low - 1e-9).any()
    assert not (values > high + 1e-9).any()


def test_bounds_are_tight_where_each_symbol_stands_once():
    low, high = bounds(build("2 - exp(x) * max(y, 0)"), {"x": (-np.inf, 0), "y": (-5, 3)})
    assert (low.value, high.value) == (-1, 2)
