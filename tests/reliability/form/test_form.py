"""FORM on shapes that trap it, by NumPy and compiled, against distances known in closed form."""

import numpy as np
import pytest
from scipy import optimize, special

from sweep.formula.graph import call, symbol
from sweep.formula.operations import Lookup
from sweep.reliability.form.first_order import design_points, form
from sweep.reliability.problem import Problem
from sweep.reliability.result import Options, Status
from sweep.reliability.screening import screened
from tests.reliability.problems import problem_of


def nearest_on(curve, low, high):
    """The distance to the curve b = curve(a), by a scan and a one-dimensional search."""
    a = np.linspace(low, high, 20001)
    best = a[np.argmin(np.hypot(a, curve(a)))]
    return optimize.minimize_scalar(lambda a: np.hypot(a, curve(a)), bounds=(best - 0.01, best + 0.01)).fun


def solved(text, compiled, k=0.0):
    problem = problem_of(text, compiled, k, ndtr=special.ndtr)
    return screened(lambda problem, _: design_points(problem), problem, Options())


SHAPES = {
    "3 - b - a^2 / 4": np.sqrt(8),  # the point straight ahead is a saddle
    # A heavy tail, and two minor variables together, that fail nearer than the obvious point.
    "5 - b - 0.05 * exp(1.1 * a)": nearest_on(lambda a: 5 - 0.05 * np.exp(1.1 * a), -1, 6),
    "5 - b - 0.05 * exp(0.66 * a - 0.88 * c)": nearest_on(lambda a: 5 - 0.05 * np.exp(1.1 * a), -1, 6),
    "4 - b - a^4 / 16": nearest_on(lambda a: 4 - a**4 / 16, 0, 6),
    # A branch that is undefined at the median.
    "4 - b - 0.8 * sqrt(max(a - 0.3, 0))": nearest_on(lambda a: 4 - 0.8 * np.sqrt(a - 0.3), 0.31, 4),
    "3 - a * b": np.sqrt(6),  # no gradient at the median
    "3 - b + 20 * (a - 0.5)^2": nearest_on(lambda a: 3 + 20 * (a - 0.5) ** 2, -3, 3),
    "3 - b + 2 * (a - 1)^4": nearest_on(lambda a: 3 + 2 * (a - 1) ** 4, -3, 3),
    "(10 + 5 * a)^3 + (9.9 + 5 * b)^3 - 18": nearest_on(
        lambda a: (np.cbrt(18 - (10 + 5 * a) ** 3) - 9.9) / 5, -4, 1
    ),
    "sqrt(a + 4) - 0.5": 3.75,
    "log(a + 4) + 3": 4 - np.exp(-3),
    "exp(20 - 5 * a) - 1": 4,
    "(3 - a)^3": 3,
    "1e150 * (3 - a)": 3,
    "1e-150 * (3 - a)": 3,
    "1000 - a": 1000,
    "a": 0,
    "a - b - 2": -np.sqrt(2),
    "(a - 2.5)^2 - 0.25": 2,  # a band of failure, with safety beyond
    "min(4 - a, 30 - 10 * b)": 3,  # the branch that holds at the median is not the nearest
    "min(4 - a, 5 - b, 15 * sqrt(4) * 2 - 10 * (c + d + e + f))": 3,
    "1 - max(a - 2, 0)": 3,  # flat at the median
    "5 - b - 10 * max(a - 2, 0)": 25 / np.sqrt(101),
    "where(a < 1, 4 - b, 14 - b - 10 * a)": 14 / np.sqrt(101),
    "3 - abs(a - 0.5)": 2.5,
    "max(3 - a, 2 - b)": np.sqrt(13),  # the design point is a corner
    "where(a > 1, 2 - b, 5 - b)": np.sqrt(5),  # or lies on a jump
    "where(a > 2, -1, 4 - b)": 2,
    "where(a + b + c + d > 4, -1, 4 - e)": 2,
    "where(a + b + c + d > 4, 1, -1)": -2,
    "3 - b + 2 * abs(a - 0.5)": np.hypot(3, 0.5),
    "5 - b - 2 * min(a, 1)": np.sqrt(10),
    "2 - ndtr(a)": np.inf,
    "exp(a) + 1": np.inf,
    "-exp(a)": -np.inf,
    "1 + k * a": np.inf,
    "(a - 2)^2": np.inf,  # touches zero, but is never below
}


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("text", SHAPES)
def test_the_nearest_point_is_found(text, compiled):
    result = solved(text, compiled)
    assert result.beta[0] == pytest.approx(SHAPES[text], abs=1e-5)
    assert result.status[0] == Status.OK


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("power", [0.5, 1, 1.5])
def test_a_short_coating_life_with_fast_corrosion(power, compiled):
    ages = np.array([3.0, 4, 5, 6, 7, 8, 10])
    result = solved(f"4.5 - b - 0.3 * exp(0.8 * c) * max(k - 8 - 2 * a, 0)^{power}", compiled, ages)
    a, c = np.meshgrid(np.linspace(-5, 0, 501), np.linspace(0, 5, 501))
    for age, beta in zip(ages, result.beta, strict=True):
        b = np.maximum(4.5 - 0.3 * np.exp(0.8 * c) * np.maximum(age - 8 - 2 * a, 0) ** power, 0)
        assert beta == pytest.approx(np.sqrt(a * a + b * b + c * c).min(), abs=1e-3)
    assert (result.status == Status.OK).all()


@pytest.mark.parametrize(
    ("text", "beta"),
    [("1.5 - floor(a) - b / 9", 2), ("max(3 - a, 2 - b, 1 - c)", np.sqrt(14)), ("1e200 * (3 - a)", 3)],
)
def test_what_cannot_be_solved_is_flagged(text, beta):
    result = solved(text, False)
    assert result.status[0] != Status.OK or result.beta[0] == pytest.approx(beta, abs=1e-4)


@pytest.mark.parametrize("text", ["a * a - 4 * a + 4", "a * a - 4 * a + 5", "sqrt(a + 2) + 1"])
def test_no_finite_index_is_given_where_nothing_fails(text):
    assert not np.isfinite(solved(text, False).beta[0])


def test_undefined_at_the_median_is_invalid_input():
    result = solved("log(k + a)", False, np.array([-1.0, 4.0]))
    assert result.status.tolist() == [Status.INVALID_INPUT, Status.OK]
    np.testing.assert_allclose(result.beta, [np.nan, 3])


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("text", ["k - b - a^2 / 4 + exp(c / 3)", "max(k - a, 2 - b) - 3 * max(c - 1, 0)"])
def test_a_case_does_not_depend_on_its_neighbours(text, compiled):
    k = np.linspace(-2, 9, 77)
    whole, part = solved(text, compiled, k), solved(text, compiled, k[40:29:-1])
    np.testing.assert_array_equal(whole.beta[40:29:-1], part.beta)
    np.testing.assert_array_equal(whole.alpha[:, 40:29:-1], part.alpha)


def test_a_notch_in_a_table_does_not_pass_for_a_limit_state_that_nothing_moves():
    """g is 5 at every point that the rays try, and fails only from 3.4615 to 3.518."""
    x, table = symbol("x"), Lookup(np.where(np.arange(200) == 171, -1.0, 5.0))
    result = form(Problem.build(call(table, np.floor((x + 6.2) / 0.0565)), ["x"], {}, 1))
    assert result.status != Status.OK or result.beta == pytest.approx([3.4615], abs=1e-3)
