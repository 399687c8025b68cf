import numpy as np
import pytest
from scipy import special, stats

from sweep.engine.solving.evaluate import check_inputs
from sweep.engine.solving.model import model_of
from sweep.errors import InputError
from sweep.formula.evaluate import evaluate
from sweep.study.loading import load
from tests.support import solve


def normal(mean, std):
    return {"distribution": "normal", "mean": mean, "std": std}


def study(variables, correlations, g, **more):
    pairs = [{"between": list(pair), "rho": rho} for pair, rho in correlations.items()]
    return {"name": "s", "variables": variables, "correlations": pairs, "limit_states": {"g": g}, **more}


@pytest.mark.parametrize(
    "first",
    [
        {"distribution": "gumbel", "mean": 5, "cov": 0.3},
        {"distribution": "gamma", "mean": 5, "cov": 0.8},
        {"distribution": "uniform", "lower": 0, "upper": 2},
        {**normal(0, 1), "truncate": [0, 3]},
    ],
)
def test_rho_is_pearsons_between_the_variables_themselves(first):
    variables = {"a": first, "b": {"distribution": "weibull", "scale": 1, "shape": 1.3}}
    joint = model_of(load(study(variables, {"ab": -0.6}, "a - b"))).joint
    u = special.ndtri(stats.qmc.Sobol(2, seed=1).random(2**18)).T
    a, b = evaluate(list(joint.x.values()), dict(zip(joint.u.values(), u, strict=True)))
    assert np.corrcoef(a, b)[0, 1] == pytest.approx(-0.6, abs=3e-4)


def test_lognormals_with_swept_spread_and_rho_match_the_closed_form():
    covs, rhos = np.array([[0.2], [1]]), np.array([-0.7, 0, 0.5])
    variables = {n: {"distribution": "lognormal", "mean": m, "cov": "v"} for n, m in (("r", 10), ("s", 2))}
    got = solve(study(variables, {"rs": "rho"}, "r - s", axes={"v": [0.2, 1], "rho": rhos.tolist()}))
    expected = np.log(5) / np.sqrt(2 * np.log1p(covs**2) - 2 * np.log1p(rhos * covs**2))
    expected[1, 0] = np.nan  # with a CoV of 1, rho cannot be below −0.5
    np.testing.assert_allclose(got["beta"][..., 0], expected, rtol=1e-8)
    assert got["status"][..., 0].tolist() == [[1, 1, 1], [3, 1, 1]]


@pytest.mark.parametrize("order", ["rsx", "xsr"])
def test_results_do_not_depend_on_the_order_of_the_variables(order):
    known = {"r": normal(10, 1), "s": normal(4, 2), "x": normal(0, 1)}
    made = study({name: known[name] for name in order}, {"rs": 0.8, "sx": 0.3}, "r - s")
    got = solve(made, keep=["alpha", "design_point", "delta", "eta"])
    spread = np.sqrt(1 + 4 - 2 * 0.8 * 2)
    expected = {
        "alpha": np.array([-1, 2, 0]) / np.sqrt(5),
        "design_point": np.array([10, 4, 0]) + 6 / spread**2 * np.array([0.6, 2.4, 0.6]),
        "delta": np.array([1, -2, 0]) / spread,
        "eta": -6 / spread**3 * np.array([1 - 1.6, 4 - 1.6, 0]),
    }
    assert got["beta"].item() == pytest.approx(6 / spread)
    for name, values in expected.items():
        np.testing.assert_allclose(got[name][0, [order.index(v) for v in "rsx"]], values, atol=1e-6)


def test_perfect_correlation():
    got = solve(study({"a": normal(0, 1), "b": normal(0, 2)}, {"ab": 1}, "9 - a - b"))
    assert got["beta"].item() == pytest.approx(3)


def test_correlations_that_cannot_hold_together_are_refused():
    made = study(dict.fromkeys("abc", normal(0, 1)), {"ab": 0.9, "bc": 0.9, "ac": -0.9}, "5 - a - b - c")
    with pytest.raises(InputError, match="at once"):
        check_inputs(load(made))


def test_full_correlation_leaves_nothing_random_in_a_difference():
    found = solve(study({"a": normal(5, 1), "b": normal(2, 1)}, {"ab": 1}, "a - b"))
    assert found["beta"][0] == np.inf
