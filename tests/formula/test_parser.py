import math

import numpy as np
import pytest

from sweep.errors import InputError
from sweep.formula.derivative import gradient
from sweep.formula.evaluate import evaluate
from sweep.formula.graph import symbol
from sweep.formula.parser import MAX_LENGTH, MAX_NESTING, parse


def value(text, functions=None, **names):
    node = parse(text).build({name: symbol(name) for name in names}, functions or {})
    return evaluate([node], names)[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2 * 3", 7),
        ("1 - 2 - 3", -4),
        ("12 / 3 / 2", 2),
        ("-2^2", -4),
        ("2 * 3^2", 18),
        ("2^3**2", 512),
        ("2^-1 * 4", 2),
        ("1 + 2^2 * 3", 13),
        ("1 < 2 < 3", 1),
        ("3 > 2 > 2", 0),
        ("not 1 > 2 and 3", 1),
        ("0 or 1 and 0", 0),
        ("(2 > 1) + (3 >= 3) + (1 != 1) + (1 == 1)", 3),
        ("max(1, 5, 2) - min(4, 3, 9)", 2),
        ("clip(7, 0, 5)\n + floor(-0.5)", 4),
        ("where(2 > 1, 3, log(-1))", 3),
        ("log10(1e3) + .5 + 1_000", 1003.5),
        ("cos(pi) + min(inf, 2)", 1),
    ],
)
def test_arithmetic(text, expected):
    assert value(text) == pytest.approx(expected)


def test_any_identifier_is_a_name():
    assert value("lambda * yield + σ_y + if", **{"lambda": 2, "yield": 3, "σ_y": 4, "if": 1}) == 11


@pytest.mark.parametrize(
    "text", ["where(log(x) > 0, 1, 2)", "max(log(x), 0)", "min(1, log(x))", "not log(x)", "log(x) < 0 or 1"]
)
def test_an_undefined_value_never_picks_a_branch(text):
    assert np.isnan(value(text, x=-1))


def test_a_guard_protects_what_follows_it():
    assert value("x > 0 and log(x) > 1", x=-1) == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("x.real", "unexpected '.'"),
        ("__import__('os')", "unknown function"),
        ("1,5 * x", "point"),
        ("2 x", "operator"),
        ("(x + 1", "ends too early"),
        ("x if x else 1", "where"),
        ("x − 1", "plain '-'"),
        ("sqr(x)", "'sqrt'"),
        ("sqrt(x, 2)", "Write sqrt"),
        ("min(x)", "Write min"),
        ("sqrt + 1", "is a function"),
        ("1e999", "too large"),
        ("(" * (MAX_NESTING + 1) + "x" + ")" * (MAX_NESTING + 1), "nests"),
        ("x+" * MAX_LENGTH + "x", "limit"),
    ],
    ids=lambda item: item[:20],
)
def test_bad_formulas_say_what_to_do(text, message):
    with pytest.raises(InputError, match=message):
        value(text, x=1)


def test_a_long_sum_needs_no_recursion():
    assert value("+".join(["x"] * 5000), x=2) == 10_000


def test_a_function_for_single_numbers_works_on_arrays_and_has_a_derivative():
    def ramp(x, power=2):
        return math.pow(x, power) if x > 0 else 0.0

    node = parse("ramp(x, power=3)").build({"x": symbol("x")}, {"ramp": ramp})
    got, slope = evaluate([node, *gradient(node, ["x"])], {"x": np.array([-1.0, 2.0])})
    assert got == pytest.approx([0, 8])
    assert slope == pytest.approx([0, 12])


def test_a_function_cannot_hide_an_undefined_argument():
    assert np.isnan(value("step(log(x))", {"step": lambda x: np.where(x > 0, 1, 0)}, x=-1))
