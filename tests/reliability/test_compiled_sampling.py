"""What the samplers do only in large studies: compiled kernels, single precision and the control variate."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

from sweep.reliability.methods import METHODS
from sweep.reliability.result import Options, Status
from sweep.reliability.sampling.importance import auto
from tests.reliability.problems import problem_of
from tests.reliability.shapes import SHAPES, mean_of
from tests.reliability.test_methods import compiled


def errors_off(result, pf):
    found = ndtr(-result.beta)
    return abs(found - pf) / (found * result.extras["pf_cov"])


@pytest.mark.parametrize("name", ["skewed", "four_points", "hidden_step", "jump", "pole", "likely"])
def test_auto_is_right_when_compiled(name):
    result = auto(compiled(name), Options())
    assert result.status == Status.OK
    assert errors_off(result, SHAPES[name].pf) < 4


@pytest.mark.parametrize(
    ("text", "pf"),
    [
        ("1e-60 * (k - a)", ndtr(-3)),
        ("1e60 * exp(k) - 1e60 * exp(a)", ndtr(-3)),
        ("(1e8 + k) - (1e8 + a + b / 1e3)", ndtr(-3)),
        ("k - a + 0 * log(exp(60 * b))", ndtr(-3)),  # only some samples overflow
    ],
)
def test_double_precision_takes_over_where_single_fails(text, pf):
    result = auto(problem_of(text, True, 3.0), Options())
    assert result.status == Status.OK
    assert errors_off(result, pf) < 4


@pytest.mark.parametrize("method", ["form", "sorm", "importance", "auto", "monte_carlo"])
def test_a_case_does_not_depend_on_its_companions(method):
    """Bit for bit, with a kink, one and two design points, and every lane of a register."""
    text, k = "k - a - 0.3 * exp(0.6 * b) * max(c + 1, 0) - 0.02 * d^4", np.linspace(-1, 5, 70)
    options = Options(0.1, 20_000)
    whole = METHODS[method].solve(problem_of(text, True, k), options)
    for cases in (np.s_[60:20:-3], np.s_[47:48]):
        part = METHODS[method].solve(problem_of(text, True, k[cases]), options)
        np.testing.assert_array_equal(part.beta, whole.beta[cases])
        np.testing.assert_array_equal(part.status, whole.status[cases])


def test_intervals_cover_the_truth_where_the_plane_controls_the_error():
    bends = np.array([-0.08, -0.02, -0.002, 0.002, 0.05, 0.2])
    problem = problem_of("3 - a + k * b^2", True, bends)
    exact = [mean_of(lambda v, k=k: ndtr(-3 - k * v * v)) for k in bends]
    covered = np.mean([errors_off(auto(problem, Options(seed=s)), exact) < 1.96 for s in range(200)], axis=0)
    assert (covered >= 0.9).all()


def test_a_pocket_before_the_surface_is_counted():
    """It holds a fifth of pf. Nothing in the formula or its slope leads there, and a line would pass it."""
    text = "k - a - 9 * floor(exp(0.04 - (a - 2.6)^2 - (b - 0.5)^2))"
    result = auto(problem_of(text, True, 3.0), Options())
    assert result.status == Status.OK
    assert errors_off(result, ndtr(-3) + stats.ncx2.cdf(0.04, 2, 2.6**2 + 0.25)) < 4


def test_a_margin_of_exactly_zero_is_safe_where_survival_is_sampled():
    result = auto(problem_of("where(b > 1.5, 0, a - k)", True, 1.0), Options())
    assert errors_off(result, ndtr(1.5) * ndtr(1)) < 4
