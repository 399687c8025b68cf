"""Rounded and noisy limit states: the index of the unrounded one, or a status that says otherwise."""

import math
import zlib

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import sweep
from sweep.engine.solving.evaluate import evaluate_block
from sweep.reliability.result import Status

VARIABLES = {
    "fy": {"distribution": "lognormal", "mean": 350, "cov": 0.08},
    "t": {"distribution": "normal", "mean": 20, "cov": 0.03},
    "load": {"distribution": "gumbel", "mean": 3000, "cov": 0.15},
}
FY = stats.lognorm(math.sqrt(math.log(1.0064)), scale=350 / math.sqrt(1.0064))
SPREAD = 450 * math.sqrt(6) / math.pi
LOAD = stats.gumbel_r(3000 - np.euler_gamma * SPREAD, SPREAD)
STANDARD = {name: {"distribution": "normal", "mean": 0, "std": 1} for name in "abc"}


def capacity(fy, t):
    return 0.9 * fy * math.pow(t, 1.2) / 20**0.2


def digits(value, count):
    return float(f"{value:.{count}g}")


def jitter(*point):
    return zlib.crc32(repr(point).encode()) / 2**31 - 1


def load_at_failure(a, b):
    """The load's standard normal value at which it meets the capacity."""
    return stats.norm.isf(LOAD.sf(0.9 * FY.ppf(stats.norm.cdf(a)) * (20 + 0.6 * b) ** 1.2 / 20**0.2))


@pytest.fixture(scope="module")
def design_point():
    found = optimize.minimize(lambda u: u @ u + load_at_failure(*u) ** 2, [0, 0], tol=1e-9)
    return np.array([*found.x, load_at_failure(*found.x)])


@pytest.fixture(scope="module")
def true_beta():
    x, w = np.polynomial.hermite_e.hermegauss(20)
    return stats.norm.isf(w @ stats.norm.sf(load_at_failure(x[:, None], x)) @ w / w.sum() ** 2)


def solved(g, function=None, variables=VARIABLES, parameters=None, axes=None, **analysis):
    source = {"variables": variables, "limit_states": {"g": g}, "analysis": analysis}
    source |= {"parameters": parameters or {}, "axes": axes or {}}
    study = sweep.load(source, functions={"f": function} if function else None)
    found = evaluate_block(study, tuple(slice(0, size) for size in study.shape))
    return {name: np.squeeze(values) for name, values in found.items()}


FINE = {
    "three digits": lambda fy, t: digits(capacity(fy, t), 3),
    "four digits": lambda fy, t: digits(capacity(fy, t), 4),
    "eight digits": lambda fy, t: digits(capacity(fy, t), 8),
    "single precision": lambda fy, t: np.float32(capacity(fy, t)),
    "over arrays": lambda fy, t: np.round(0.9 * fy * t**1.2 / 20**0.2),
    "an input in tenths": lambda fy, t: capacity(fy, round(t, 1)),
    "a solver's jitter": lambda fy, t: capacity(fy, t) * (1 + 1e-3 * jitter(fy, t)),
    "rounded only where it is weak": lambda fy, t: round(c) if (c := capacity(fy, t)) < 5900 else c,
    "traced": lambda fy, t: np.rint(0.9 * fy * t**1.2 / 20**0.2),
}


@pytest.mark.parametrize("function", FINE.values(), ids=FINE)
def test_fine_rounding_gives_the_unrounded_design_point(function, design_point):
    found, beta = solved("f(fy, t) - load", function), np.linalg.norm(design_point)
    assert found["status"] == Status.OK and found["beta"] == pytest.approx(beta, abs=0.005)
    assert found["alpha"] == pytest.approx(design_point / beta, abs=0.02)


@pytest.mark.parametrize(
    ("g", "function"),
    [
        ("f(fy, t, load)", lambda fy, t, load: round(capacity(fy, t)) - load),
        ("f(fy, t, load) - 1", lambda fy, t, load: digits(capacity(fy, t) / load, 4)),
        ("f(f(fy, t) / 18, 20) - load", FINE["four digits"]),
        ("10 * floor(0.09 * fy * t^1.2 / 20^0.2 + 0.5) - load", None),
    ],
)
def test_wherever_the_rounding_stands(g, function, design_point):
    found = solved(g, function)
    assert found["status"] == Status.OK
    assert found["beta"] == pytest.approx(np.linalg.norm(design_point), abs=0.005)


@pytest.mark.parametrize("method", ["form", "sorm", "mvfosm"])
@pytest.mark.parametrize(
    ("g", "function"),
    [
        ("f(fy, t) - load", lambda fy, t: digits(capacity(fy, t), 1)),
        ("f(fy, t) - load", lambda fy, t: capacity(fy, round(t))),
        ("f(fy, t) - load", lambda fy, t: capacity(fy, t) * (1 + 0.05 * jitter(fy, t))),
        ("18 * fy * floor(t + 0.5) / 20 - load", None),
    ],
)
def test_coarse_rounding_is_never_ok(g, function, method):
    assert solved(g, function, method=method)["status"] != Status.OK


def test_a_stair_out_of_reach_is_no_doubt():
    found = solved("3 + floor(a / 50 + 0.5) - b", variables=STANDARD)
    assert found["status"] == Status.OK and found["beta"] == pytest.approx(3)


@pytest.mark.parametrize(("method", "within"), [("sorm", 0.005), ("importance", 0.04), ("auto", 0.02)])
def test_the_other_methods_on_four_digits(method, within, true_beta, design_point):
    found = solved("f(fy, t) - load", FINE["four digits"], method=method)
    assert found["status"] == Status.OK and found["beta"] == pytest.approx(true_beta, abs=within)
    assert found["alpha"] == pytest.approx(design_point / np.linalg.norm(design_point), abs=0.01)


def test_the_mean_value_index_on_four_digits():
    exact = (6300 - 3000) / math.hypot(6300 * 0.08, 6300 * 1.2 * 0.03, 450)
    found = solved("f(fy, t) - load", FINE["four digits"], method="mvfosm")
    assert found["status"] == Status.OK and found["beta"] == pytest.approx(exact, abs=0.01)


def test_sorm_sees_a_bend_between_two_variables():
    """The surface is c = 3 + 0.1 a b, whose curvatures are ±0.1."""
    found = solved(
        "f(a, b) - c",
        lambda a, b: digits(3 + 0.1 * a * b, 4),
        STANDARD,
        method="sorm",
        sorm_formula="breitung",
    )
    assert found["beta"] == pytest.approx(stats.norm.isf(stats.norm.sf(3) / math.sqrt(1.3 * 0.7)), abs=0.003)


@pytest.mark.parametrize(
    ("g", "function"),
    [
        ("f(a, b)", lambda a, b: round(min(4.5 - a, 12 - 4 * b), 3)),
        ("min(f(a, c), 12 - 4 * b)", lambda a, c: round(4.5 - a, 3)),
        ("f(a, b)", lambda a, b: round(max(3 - b, -0.5), 3)),
    ],
)
def test_a_nearer_mode_is_found_inside_the_program_or_beside_it(g, function):
    found = solved(g, function, STANDARD)
    assert found["status"] == Status.OK and found["beta"] == pytest.approx(3, abs=0.002)


def test_a_ship_that_has_failed_at_the_median():
    found = solved("f(a, b)", lambda a, b: round(-2 - 0.6 * a - 0.8 * b, 3), STANDARD)
    assert found["status"] == Status.OK and found["beta"] == pytest.approx(-2, abs=0.002)


def test_a_smooth_function_with_a_kink_keeps_its_full_accuracy():
    found = solved("f(a, b)", lambda a, b: 5 - 0.6 * a - (0.8 * b if b > 0.1 else 0.08), STANDARD)
    assert found["beta"] == pytest.approx(5, abs=1e-7)


def test_a_size_is_found_through_a_noisy_program(design_point):
    target, function = np.linalg.norm(design_point), lambda fy, t, k: digits(k * capacity(fy, t), 4)
    found = solved("f(fy, t, k) - load", function, parameters={"k": 2}, solve_for="k", target_beta=target)
    assert found["status"] == Status.OK and found["k"] == pytest.approx(1, abs=1e-3)


def test_a_case_does_not_depend_on_its_neighbours():
    def betas(*factors):
        return solved("f(fy, t) - k * load", FINE["four digits"], axes={"k": list(factors)})["beta"]

    assert betas(0.7, 1, 1.3)[1] == betas(1)


def peaks(scale, strength=900, **more):
    """The largest of 1e8 exponential peaks, written so that its power rounds to 1 in the tail."""
    variables = {
        "strength": {"distribution": "lognormal", "mean": strength, "cov": 0.1},
        "p": {"distribution": "uniform", "lower": 0, "upper": 1},
    }
    return solved(f"strength + {scale} * log(1 - p^(1 / 1e8))", variables=variables, **more)


@pytest.mark.parametrize("method", ["form", "sorm", "importance", "auto"])
def test_a_tail_that_has_run_out_of_digits_is_doubtful(method):
    assert peaks(15, method=method)["status"] == Status.DOUBTFUL


def test_a_sampler_doubts_failure_that_is_only_rounding_though_the_design_point_is_sound():
    variables = {"a": STANDARD["a"], "p": {"distribution": "uniform", "lower": 0, "upper": 1}}
    found = solved("7 - a + 0.01 * log(1 - p^(1 / 1e8))", variables=variables, method="auto")
    assert found["status"] != Status.OK or found["beta"] == pytest.approx(6.81, abs=0.05)


@pytest.mark.parametrize("method", ["form", "auto"])
def test_the_same_formula_is_believed_where_it_has_digits_left(method):
    strength = stats.lognorm(math.sqrt(math.log(1.01)), scale=900 / math.sqrt(1.01))
    pf = integrate.quad(lambda r: strength.pdf(r) * -np.expm1(-1e8 * np.exp(-r / 25)), 300, 1200, epsabs=0)[0]
    found = peaks(25, method=method)
    assert found["status"] == Status.OK and found["beta"] == pytest.approx(stats.norm.isf(pf), abs=0.03)


def test_an_offset_that_swallows_a_variable_is_found_in_one_case_of_many():
    found = solved("3 - ((a + big) - big) - b", variables=STANDARD, axes={"big": [*range(999), 1e16]})
    assert (found["status"] == Status.OK).tolist() == [True] * 999 + [False]
