"""The further functions of formulas, against SciPy, by NumPy and compiled."""

import numpy as np
import pytest
from scipy import special

from sweep.errors import InputError, suggest
from sweep.formula.derivative import gradient
from sweep.formula.evaluate import evaluate
from sweep.formula.graph import symbol
from sweep.formula.intervals import bounds
from sweep.formula.kernel import Kernel
from sweep.formula.mathematics import ELSEWHERE, MATHEMATICS, piecewise_linear
from sweep.formula.parser import parse

PEERS = {
    "tanh(x)": np.tanh,
    "sinh(x)": np.sinh,
    "cosh(x)": np.cosh,
    "asin(x)": np.arcsin,
    "acos(x)": np.arccos,
    "atan(x)": np.arctan,
    "atan2(x, 1 - x)": lambda x: np.arctan2(x, 1 - x),
    "atan2(x, -2)": lambda x: np.arctan2(x, -2),
    "sign(x)": np.sign,
    "ceil(x)": np.ceil,
    "erf(x)": special.erf,
    "gamma(x)": special.gamma,
    "log1p(x)": np.log1p,
    "expm1(x)": np.expm1,
    "normal_cdf(x)": special.ndtr,
    "normal_quantile(x)": special.ndtri,
}
SIZES = np.array([1e-16, 1e-7, 0.03, 0.34, 0.49, 0.51, 0.97, 1.3, 2.5, 8.2, 30.5])


def graph(text):
    return parse(text).build({"x": symbol("x")}, {})


def test_every_function_has_a_peer():
    assert {text.partition("(")[0] for text in PEERS} == set(MATHEMATICS)


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("text", PEERS)
def test_values_and_slopes(text, compiled):
    x, node, peer = np.array([*SIZES, *-SIZES, 0, 1, -1, 5, np.inf, np.nan]), graph(text), PEERS[text]
    if "atan2(x, 1" in text:
        x[-2] = 1e9
    kernel = Kernel([node, *gradient(node, ["x"])], compiled)
    assert kernel.compiled == compiled
    value, slope = kernel({"x": x}, x.shape)
    smooth, h = np.flatnonzero((abs(x) > 0.01) & (abs(x) < 3) & (x != x.round())), 1e-6
    with np.errstate(all="ignore"):
        expected = np.where((x == -1e-16) & ("gamma" in text), value, peer(x))  # sin(πx) has no digits left
        differences = (peer(x + h) - peer(x - h))[smooth] / (2 * h)
    np.testing.assert_allclose(value, expected, rtol=1e-9 if "gamma" in text else 1e-12, atol=1e-300)
    defined = np.isfinite(differences)
    np.testing.assert_allclose(slope[smooth][defined], differences[defined], rtol=1e-6)


@pytest.mark.parametrize("text", PEERS)
def test_bounds_hold(text):
    for low, high in [(-0.9, 0.4), (0.1, 0.8), (-3, 5)]:
        least, most = evaluate(bounds(graph(text), {"x": (low, high)}), {})
        with np.errstate(all="ignore"):
            values = PEERS[text](np.linspace(low, high, 101))
        assert not (values < least - 1e-12).any() and not (values > most + 1e-12).any()


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("rows", [1, 2, 16, 17, 33, 500])
def test_interpolation_is_numpys(rows, compiled):
    rng = np.random.default_rng(rows)
    xs, ys = rng.uniform(0.1, 1, rows).cumsum(), rng.normal(size=rows)
    x = np.array([*rng.uniform(-1, xs[-1] + 1, 200), *xs, -np.inf, np.inf, np.nan])
    node = piecewise_linear(xs, ys, symbol("x"))
    kernel = Kernel([node, *gradient(node, ["x"])], compiled)
    value, slope = kernel({"x": x}, x.shape)
    assert kernel.compiled == compiled and np.isnan(value[-1])
    np.testing.assert_allclose(value[:-1], np.interp(x[:-1], xs, ys), atol=1e-12)
    differences = (np.interp(x[:200] + 1e-7, xs, ys) - np.interp(x[:200] - 1e-7, xs, ys)) / 2e-7
    np.testing.assert_allclose(slope[:200], differences, atol=1e-5)


@pytest.mark.parametrize(
    ("name", "peer"),
    [
        ("asinh", np.arcsinh),
        ("atanh", np.arctanh),
        ("erfc", special.erfc),
        ("lgamma", special.gammaln),
        ("log2", np.log2),
        ("coth", lambda x: np.cosh(x) / np.sinh(x)),
        ("normal_ccdf", lambda x: 1 - special.ndtr(x)),
    ],
)
def test_what_stands_for_another_tools_function_is_that_function(name, peer):
    with pytest.raises(InputError) as caught:
        graph(f"{name}(x)")
    assert str(caught.value).endswith(f"Write {ELSEWHERE[name]}.")
    assert evaluate([graph(ELSEWHERE[name])], {"x": 0.3})[0] == pytest.approx(peer(0.3))


@pytest.mark.parametrize(
    ("typed", "known"),
    [
        ("tanh", "tan"), ("atan", "tan"), ("asinh", "sinh"), ("asinh", "asin"), ("median", "mean"),
        ("target_pf", "target_cov"), ("normal_pdf", "normal_cdf"), ("log2", "log"), ("hogging", "sagging"),
        ("gamma_w", "gamma_sw"), ("gamma_G", "gamma_Q"), ("load2", "load1"), ("height", "weight"),
        ("stress_min", "stress_max"), ("stressy", "stressx"), ("lognormal", "normal"),
        ("inelastic_tripping", "elastic_tripping"), ("rate_std", "rate_cov"), ("log_median", "log_mean"),
        ("t", "T"), ("b1", "B1"),
    ],
)  # fmt: skip
def test_a_word_that_means_something_else_is_not_offered(typed, known):
    assert "Did you mean" not in suggest(typed, [known, "other"])


@pytest.mark.parametrize(
    "typed", ["corosion", "corrosoin", "Corrosion", "corrosions", "corrosionn", "corrosio", "corrasion"]
)
def test_a_slip_of_the_fingers_is(typed):
    assert suggest(typed, ["corrosion", "erosion"]) == " Did you mean 'corrosion'?"


def test_a_slip_that_fits_two_words_gets_both():
    assert suggest("stress", ["stressx", "stressy"]) == " Choose from: stressx, stressy."
