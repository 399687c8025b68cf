"""Extreme, sometimes absent and conditional variables under every method, against quadrature."""

import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

from sweep.engine.solving import model
from sweep.engine.solving.evaluate import check_inputs
from sweep.errors import InputError
from sweep.formula.evaluate import evaluate
from sweep.formula.kernel import Kernel
from sweep.reliability.methods import METHODS
from sweep.study.loading import load
from tests.support import solve


def variable(name, **keys):
    return {"distribution": name, **keys}


STRENGTH, LOAD = variable("lognormal", log_mean=2.3, log_std=0.15), variable("gumbel", location=3.5, scale=1)
UNIT, GUMBEL = variable("normal", mean=0, std=1), stats.gumbel_r(3.5, 1)
U = np.linspace(-12, 12, 2401)
WEIGHTS, R = stats.norm.pdf(U) * 0.01, np.exp(2.3 + 0.15 * U)

# A load, and the probability that it exceeds each strength in R.
LOADS = {
    "largest": (
        variable("rayleigh", scale=1.5, largest_of=1e4),
        -np.expm1(1e4 * stats.rayleigh(scale=1.5).logcdf(R)),
    ),
    "absent": (LOAD | {"present": 0.3}, 0.3 * GUMBEL.sf(R)),
    "pulses": (LOAD | {"present": 0.05, "largest_of": 20}, 1 - (1 - 0.05 * GUMBEL.sf(R)) ** 20),
    "gev": (variable("gev", location=3.5, scale=1, shape=0.1), stats.genextreme(-0.1, 3.5).sf(R)),
    "triangular": (variable("triangular", lower=1, mode=3, upper=10), stats.triang(2 / 9, 1, 9).sf(R)),
    "conditional": (
        variable("weibull", scale="2 + R / 5", shape="R / 4"),
        np.exp(-((R / (2 + R / 5)) ** (R / 4))),
    ),
}


@pytest.mark.parametrize("method", sorted(set(METHODS) - {"mvfosm"}))
@pytest.mark.parametrize("name", LOADS)
def test_every_method(name, method):
    given, exceeds = LOADS[name]
    got = solve({"variables": {"S": given, "R": STRENGTH}, "limit_states": {"g": "R - S"}}, method=method)
    assert got["status"].item() == 1
    # FORM has its own error, and a CoV of 0.05 is about 0.02 in beta.
    error = {"form": 0.15, "sorm": 0.02}.get(method, 0.05)
    assert got["beta"].item() == approx(-special.ndtri(WEIGHTS @ exceeds), abs=error)


@pytest.mark.parametrize("name", LOADS)
def test_compiled_code_gives_the_same(name, monkeypatch):
    study = {
        "axes": {"k": [1, 4]},
        "variables": {"S": LOADS[name][0], "R": STRENGTH},
        "limit_states": {"g": "k * R - S"},
    }
    plain = solve(study)
    monkeypatch.setattr(model, "_COMPILE_FROM", 0)
    compiled = model.Model(load(study))
    problem, _ = compiled.problem(compiled.study.limit_states["g"].formula, {"k": np.ones(1)})
    assert Kernel([problem.surface.g], True).compiled
    assert solve(study)["beta"] == approx(plain["beta"], abs=1e-5)


def test_mvfosm_takes_the_true_moments():
    study = {
        "variables": {"x": UNIT | {"largest_of": 2}, "y": UNIT | {"mean": 4, "present": 0.5}},
        "limit_states": {"g": "9 - x - y"},
    }
    expected = (9 - 1 / np.sqrt(np.pi) - 2) / np.sqrt(1 - 1 / np.pi + 4.5)
    assert solve(study, method="mvfosm")["beta"].item() == approx(expected)


def test_mvfosm_doubts_a_load_that_is_sometimes_absent():
    study = {
        "axes": {"p": [0, 1e-3, 1]},
        "variables": {"S": LOAD | {"present": "p"}, "R": STRENGTH},
        "limit_states": {"g": "R - S", "other": "R - 5", "either": {"series": ["g", "other"]}},
    }
    assert solve(study, method="mvfosm")["status"].tolist() == [[1, 1, 1], [4, 1, 4], [1, 1, 1]]
    mended = solve(study, method="mvfosm", fallback="sorm")
    assert mended["pf"][1, 0] == approx(1e-3 * WEIGHTS @ GUMBEL.sf(R), rel=0.01)


def test_subset_doubts_a_load_too_rare_for_it_to_meet():
    study = {
        "axes": {"p": [1e-12, 1e-5]},  # of which only the second could add to pf
        "variables": {"S": UNIT | {"mean": 40, "present": "p"}, "R": UNIT},
        "limit_states": {"g": "3.5 + R - S"},
    }
    assert solve(study, method="subset", target_cov=0.3)["status"].ravel().tolist() == [1, 4]


def test_a_rare_load_to_beta_8():
    study = {
        "axes": {"p": [0, 1e-9, 0.3, 1]},
        "variables": {"S": LOAD | {"present": "p"}},
        "limit_states": {"g": "20 - S"},
    }
    got = solve(study)
    assert got["beta"].ravel() == approx(-special.ndtri(np.array([0, 1e-9, 0.3, 1]) * GUMBEL.sf(20)))
    assert (got["status"] == 1).all() and got["design_point"].ravel()[1:] == approx(20, rel=1e-5)


def test_members_of_a_system_share_the_presence_of_a_load():
    study = {
        "variables": {"a": UNIT, "b": UNIT, "hit": variable("normal", mean=6, std=0, present=1e-3)},
        "limit_states": {"one": "7 + a - hit", "two": "7 + b - hit", "both": {"parallel": ["one", "two"]}},
    }
    assert solve(study)["pf"] == approx(1e-3 * special.ndtr(-1) ** np.array([1, 1, 2]), rel=1e-3)


def test_two_loads_that_fail_it_only_together():
    given = variable("normal", mean=5, std=0.1, present=0.01)
    got = solve({"variables": {"a": given, "b": given}, "limit_states": {"g": "10 - a - b"}})
    assert got["pf"].item() == approx(0.5e-4) and got["design_point"].ravel() == approx([5, 5])


@pytest.mark.parametrize("name", ["absent", "largest", "conditional"])
def test_a_first_passage(name):
    given, exceeds = LOADS[name]
    study = {
        "axes": {"age": [10]},
        "variables": {"S": given, "R": STRENGTH},
        "limit_states": {"g": {"crossing_rate": "1e-3 * normal_cdf((S - R) / 0.05)", "over": "age"}},
    }
    assert solve(study, target_cov=0.02)["pf"].item() == approx(
        -np.expm1(-0.01) * WEIGHTS @ exceeds, rel=0.08
    )


def test_a_chain_of_conditional_normals_is_a_sum():
    chain = {"c": UNIT | {"mean": "b", "std": 2}, "b": UNIT | {"mean": "a", "std": 2}, "a": UNIT, "d": UNIT}
    study = {
        "variables": chain,
        "correlations": [{"between": ["a", "d"], "rho": 0.5}],
        "limit_states": {"g": "c + d + 8 * sqrt(11)"},
    }
    for method in ("form", "mvfosm"):
        got = solve(study, method=method, keep=["delta"])
        assert got["beta"].item() == approx(8)
        assert got["delta"].ravel() == approx(np.array([2, 2, 1, 1]) / np.sqrt(11), rel=1e-5)


def test_samples_on_which_a_conditional_variable_cannot_be_are_doubted():
    variables = {"spread": UNIT | {"mean": "m"}, "x": UNIT | {"std": "spread"}}
    got = solve(
        {"axes": {"m": [-1, 1, 9]}, "variables": variables, "limit_states": {"g": "2 * abs(m) - x"}},
        method="monte_carlo",
    )
    assert got["status"].ravel().tolist() == [3, 4, 1]


@pytest.mark.parametrize("name", ["largest", "gev", "triangular"])
def test_a_correlation_is_pearsons(name):
    study = {
        "variables": {"S": LOADS[name][0], "R": STRENGTH},
        "correlations": [{"between": ["S", "R"], "rho": 0.6}],
        "limit_states": {"g": "R - S"},
    }
    joint = model.Model(load(study)).joint
    u = np.meshgrid(U[::10], U[::10])
    x = [a.ravel() for a in evaluate(list(joint.x.values()), dict(zip(joint.u.values(), u, strict=True)))]
    covariance = np.cov(x, aweights=np.outer(WEIGHTS[::10], WEIGHTS[::10]).ravel())
    assert covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1]) == approx(0.6, abs=1e-4)


HEAVY = variable("gev", location=3, scale=1, shape=0.7)
PAIR = {"correlations": [{"between": ["S", "R"], "rho": 0.3}]}


@pytest.mark.parametrize(
    ("given", "more", "words"),
    [
        (LOADS["absent"][0], PAIR, "sometimes absent"),
        (LOADS["conditional"][0], PAIR, "conditional on 'R'"),
        (HEAVY, PAIR, "infinite spread"),
        (HEAVY, {"analysis": {"keep": ["eta"]}}, "no delta or eta"),
        (HEAVY, {"analysis": {"method": "mvfosm"}}, "other than mvfosm"),
        (LOADS["absent"][0], {"analysis": {"keep": ["delta"]}}, "sometimes absent"),
        (LOAD | {"present": "R / 100"}, {}, "variables.S.present.*'R'"),
        (LOAD | {"scale": "-R"}, {}, "scale must be above 0"),
    ],
)
def test_refusals(given, more, words):
    with pytest.raises(InputError, match=words):
        check_inputs(load({"variables": {"S": given, "R": STRENGTH}, "limit_states": {"g": "R - S"}, **more}))
