"""Alpha, delta and eta, against closed forms and differences of beta."""

import itertools

import numpy as np
import pytest
from pytest import approx

from tests.support import solve


def normal(mean, std):
    return {"distribution": "normal", "mean": mean, "std": std}


KEEP = ["alpha", "delta", "eta"]
TIED = {"capacity": normal(10, 1), "a": normal(2, 0.5), "b": normal(3, 1)}


@pytest.mark.parametrize("method", ["form", "mvfosm", "importance"])
@pytest.mark.parametrize("order", list(itertools.permutations(TIED))[::2])
def test_full_correlation_in_any_order(order, method):
    study = {
        "axes": {"r": [-1, 0.3, 1]},
        "variables": {name: TIED[name] for name in order},
        "correlations": [{"between": ["a", "b"], "rho": "r"}],
        "limit_states": {"g": "capacity - a - b"},
    }
    got, r = solve(study, method=method, keep=KEEP), np.array([[-1], [0.3], [1]])
    alpha, delta, eta = (got[key][:, 0, [order.index(name) for name in TIED]] for key in KEEP)
    spread = np.sqrt(2.25 + r)
    assert alpha == approx(np.tile([-1, 0.5, 1], (3, 1)) / 1.5, abs=1e-5)
    assert delta == approx([1, -0.5, -1] / spread, abs=1e-5)
    assert eta == approx(-5 * np.hstack([r**0, 0.25 + r / 2, 1 + r / 2]) / spread**3, abs=1e-4)


def test_full_correlation_is_the_limit_of_high_ones():
    load = {"distribution": "lognormal", "mean": 2, "cov": 0.2}
    study = {
        "axes": {"r": [1 - 1e-5, 1]},
        "variables": {"a": load, "capacity": normal(20, 1), "b": load, "c": load},
        "correlations": [{"between": list(pair), "rho": "r"} for pair in ("ab", "bc", "ac")],
        "limit_states": {"g": "capacity - a * b - 2 * c", "h": "capacity - 6 * c", "k": "capacity - 17"},
    }
    got = solve(study, keep=KEEP)
    for key in KEEP:
        assert got[key][1] == approx(got[key][0], abs=2e-3)


MOVED = [
    {"distribution": "normal", "truncate": [4.5, 6]},
    {"distribution": "gumbel", "truncate": [0, 5]},
    {"distribution": "lognormal", "location": 2},
    {"distribution": "gev", "shape": -0.1},
    {"distribution": "weibull", "largest_of": 50},
    {"distribution": "gamma", "location": 1, "smallest_of": 3},
]


@pytest.mark.parametrize("method", ["form", "mvfosm"])
@pytest.mark.parametrize("keys", MOVED)
def test_delta_and_eta_are_differences_of_beta(keys, method):
    h = 1e-3
    study = {
        "axes": {"m": [5 - h, 5, 5 + h], "s": [1.5 - h, 1.5, 1.5 + h]},
        "variables": {
            "x": keys | {"mean": "m", "std": "s"},
            "y": normal("1 + x / 20", 0.1),
            "r": normal(15, 2),
        },
        "limit_states": {"g": "r - x * y"},
    }
    got = solve(study, method=method, keep=KEEP)
    beta = got["beta"][..., 0]
    assert got["delta"][1, 1, 0, 0] == approx(1.5 * (beta[2, 1] - beta[0, 1]) / (2 * h), rel=2e-3)
    assert got["eta"][1, 1, 0, 0] == approx(1.5 * (beta[1, 2] - beta[1, 0]) / (2 * h), rel=2e-3)


def test_own_parameters_give_the_delta_and_eta_of_the_same_moments():
    spread = 2 * np.pi / np.sqrt(6)
    one, other = (
        solve(
            {
                "variables": {"x": {"distribution": "gumbel", **keys}, "r": normal(15, 2)},
                "limit_states": {"g": "r - x"},
            },
            keep=KEEP,
        )
        for keys in ({"location": 1, "scale": 2}, {"mean": 1 + 2 * np.euler_gamma, "std": spread})
    )
    for key in KEEP:
        assert one[key] == approx(other[key])


@pytest.mark.parametrize("order", [1, -1])
def test_full_correlation_in_systems_and_beside_a_rare_load(order):
    variables = TIED | {"slam": normal(4, 1) | {"present": 0.05}}
    study = {
        "axes": {"r": [-1, 1]},
        "variables": dict(list(variables.items())[::order]),
        "correlations": [{"between": ["a", "b"], "rho": "r"}],
        "limit_states": {
            "far": "1e-3 * (capacity + 2 - a - b)",
            "near": "capacity - 3 * a - 0.5 * b",
            "slammed": "capacity - a - b - slam",
            "either": {"series": ["far", "near"]},
            "both": {"parallel": ["far", "near"]},
        },
    }
    alpha = solve(study, method="importance", target_cov=0.5)["alpha"][..., ::order]
    assert alpha[:, 3] == approx(np.tile([-1, 1.5, 0.5, 0], (2, 1)) / np.sqrt(3.5), abs=1e-4)
    assert alpha[:, 2, :3] / alpha[:, 2, [2]] == approx(np.tile([-1, 0.5, 1], (2, 1)), abs=1e-4)
    assert np.isnan(alpha[:, 4, 1:3]).all()  # no share is better than one that follows the order
