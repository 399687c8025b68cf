"""FORM says so where its plane is far off, and only there."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr, ndtri

from sweep.reliability.form.first_order import form
from sweep.reliability.result import Status
from tests.reliability.problems import problem_of
from tests.reliability.shapes import any_of, mean_of, names, total
from tests.support import solve

# Each has values of k on both sides of an error of 0.3, and its exact pf.
FAMILIES = {
    "3 - (a + b) / sqrt(2) + k * (a - b)^4": (
        [0, 0.01, 0.05, 5, 50],
        lambda k: mean_of(lambda v: ndtr(-3 - 4 * k * v**4)),
    ),
    "k * (a - b)^4 + (a + b) / sqrt(2) + 1": (
        [0, 0.001, 5],
        lambda k: mean_of(lambda v: ndtr(-1 - 4 * k * v**4)),
    ),
    "(a + b) / sqrt(2) - 3 - k * (a - b)^4": (
        [0.01, 50],
        lambda k: 1 - mean_of(lambda v: ndtr(-3 - 4 * k * v**4)),
    ),
    f"4 - u1 + k * {total(8, 2, '^2')}": (
        [-0.06, -0.02, 0.02, 0.08],
        lambda k: mean_of(lambda q: ndtr(-4 - k * q), 0, 100, stats.chi2(8).pdf),
    ),
    "(a - 2) * (a - 2 - k) + 0 * b^2": ([0.1, 1, 3], lambda k: ndtr(-2) - ndtr(-2 - k)),
    "max(2 - a, k - b)": ([-2, -0.8, 0.5], lambda k: ndtr(-2) * ndtr(-k)),
    "where(a < k, 0.1 - b, 5 - b)": ([-0.5, 3], lambda k: ndtr(k) * ndtr(-0.1) + ndtr(-k) * ndtr(-5)),
    "k^2 - a^2": ([0.3, 1, 4], lambda k: 2 * ndtr(-k)),
    f"3 - max(a, {', '.join(f'{u} + 3 - k' for u in names(5))})": (
        [3.05, 4],
        lambda k: any_of(ndtr(-3), *[ndtr(-k)] * 5),
    ),
}


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("text", FAMILIES)
def test_doubtful_just_where_it_is_far_off(text, compiled):
    values, exact = FAMILIES[text]
    result = form(problem_of(text, compiled, np.array(values, float)))
    errors = abs(result.beta + ndtri([exact(k) for k in values]))
    assert errors.min() < 0.25 and errors.max() > 0.35 and not (abs(errors - 0.3) < 0.03).any()
    assert result.status.tolist() == np.where(errors > 0.3, Status.DOUBTFUL, Status.OK).tolist()


def test_ordinary_inputs_that_mislead():
    """By quadrature the betas are 3.29, 1.64 and 2.49. A plain search gives 20, 0 and 2.11."""
    side, share = ({"distribution": "uniform", "lower": lower, "upper": 1} for lower in (-1, 0))
    study = {
        "name": "misleads",
        "variables": {
            "lost": {"distribution": "beta", "mean": 0.02, "std": 0.1, "lower": 0, "upper": 1},
            "capacity": {"distribution": "normal", "mean": 1, "std": 0.05},
            "strength": {"distribution": "lognormal", "mean": 10, "std": 1.5},
            "load": {"distribution": "gumbel", "mean": 4, "std": 1.2},
            "x": side,
            "y": side,
            "chance": share,
        },
        "limit_states": {
            "skewed": "capacity - lost",
            "wedge": "abs(y) - 0.2 * x",
            "sometimes": "strength - 2 - where(chance < 0.3, load, 0)",
        },
    }
    exact, first = [3.29122, 1.644854, 2.490718], solve(study)
    assert first["status"].tolist() == [Status.OK, Status.DOUBTFUL, Status.DOUBTFUL]
    assert first["beta"][0] == pytest.approx(exact[0], abs=0.3)
    second = solve(study, method="sorm", fallback="auto")
    assert second["beta"] == pytest.approx(exact, abs=0.05)
    assert (second["status"] == Status.OK).all()


@pytest.mark.parametrize("compiled", [False, True])
def test_a_pole_that_is_nearer_than_the_design_point(compiled):
    """The load turns negative at k standard deviations, and exceeds the strength at (10 - k) / sqrt(2)."""
    result = form(problem_of("(10 + a) / (k + b) - 1", compiled, np.array([3.0, 6])))
    assert result.status.tolist() == [Status.DOUBTFUL, Status.OK]
    assert result.beta == pytest.approx([3, 4 / 2**0.5], abs=1e-4)


@pytest.mark.parametrize("compiled", [False, "hastily"])
def test_a_second_design_point_further_off_counts_where_beta_is_low(compiled):
    """g fails between -0.8 and 1.2, so beta is -0.448. The plane says -0.8."""
    result = form(problem_of("(a - 0.2)^2 - 1", compiled))
    assert result.status == Status.DOUBTFUL


@pytest.mark.parametrize("compiled", [False, "hastily"])
def test_a_branch_whose_design_point_lies_on_another_kink(compiled):
    """The branch of a fails at 8 / sqrt(1.64) = 6.25, on the kink at b = 0. The first search ends at 7.2."""
    result = form(problem_of("8 - 0.8 * max(a, 0.5 * b + 1) + 0.3 * abs(b) - c", compiled))
    assert result.status == Status.DOUBTFUL or result.beta == pytest.approx([6.247], abs=1e-3)
