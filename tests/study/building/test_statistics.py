"""nominal, mean, std, quantile and interpolate, and the nominal value as a fractile."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, special, stats

import sweep
from sweep.errors import InputError
from tests.support import solve


def variable(name, **keys):
    return {"distribution": name, **keys}


def kept(formula, variables, **more):
    """The value of a formula in each case."""
    parameters = {"asked": formula, **more.pop("parameters", {})}
    study = {"variables": variables, "parameters": parameters, "limit_states": {"g": "asked"}, **more}
    return solve(study, keep=["asked"])["asked"]


UNIT = variable("normal", mean=0, std=1)
LOGNORMAL = variable("lognormal", log_mean=1, log_std=0.3)
BY_SCIPY = [
    (LOGNORMAL, stats.lognorm(0.3, scale=np.e)),
    (variable("gumbel_min", location=3, scale=2), stats.gumbel_l(3, 2)),
    (variable("weibull", location=3, scale=2, shape=0.7), stats.weibull_min(0.7, 3, 2)),
    (variable("weibull", scale=2, shape=150), stats.weibull_min(150, 0, 2)),
    (variable("frechet", location=3, scale=2, shape=4), stats.invweibull(4, 3, 2)),
    (variable("gamma", location=3, scale=2, shape=4), stats.gamma(4, 3, 2)),
    (variable("rayleigh", location=3, scale=2), stats.rayleigh(3, 2)),
    (variable("gev", location=3, scale=2, shape=0.2), stats.genextreme(-0.2, 3, 2)),
    (variable("gev", location=3, scale=2, shape=-0.009), stats.genextreme(0.009, 3, 2)),
    (variable("gev", location=3, scale=2, shape=0), stats.gumbel_r(3, 2)),
    (variable("triangular", lower=1, mode=2, upper=5), stats.triang(0.25, 1, 4)),
    (variable("normal", mean=1, std=2, truncate=[0, 4]), stats.truncnorm(-0.5, 1.5, 1, 2)),
    (variable("gumbel", location=3, scale=2, largest_of=1e8), stats.gumbel_r(3 + 2 * np.log(1e8), 2)),
    (variable("frechet", scale=2, shape=2.5, largest_of=32), stats.invweibull(2.5, 0, 8)),
    (variable("weibull", scale=2, shape=2, smallest_of=16), stats.weibull_min(2, 0, 0.5)),
    (variable("normal", mean=0, std=4, truncate=[0, "inf"]), stats.halfnorm(0, 4)),
]


@pytest.mark.parametrize(("x", "peer"), BY_SCIPY)
def test_of_one_variable(x, peer):
    got = [kept(formula, {"x": x}) for formula in ("mean(x)", "std(x)", "quantile(x, 0.05)")]
    assert got == approx([peer.mean(), peer.std(), peer.ppf(0.05)], rel=1e-8)


def test_of_a_variable_that_is_sometimes_absent():
    x = {"x": variable("normal", mean=4, std=1, present=0.3, nominal_fractile=0.98)}
    assert (kept("mean(x)", x), kept("std(x)", x)) == approx((1.2, np.sqrt(0.3 * 17 - 1.2**2)))
    assert (kept("quantile(x, 0.5)", x), kept("quantile(x, 0.85)", x)) == approx((0, 4))
    assert kept("nominal(x)", x) == approx(4 + special.ndtri(0.98))  # when present
    x = {"x": variable("exponential", mean=1, present=0.3, largest_of=2)}
    assert kept("mean(x)", x) == approx(2 * 0.3 - 0.3**2 / 2, rel=1e-7)  # the integral of 1 − F


def test_of_a_conditional_variable():
    # Poisson's gamma mixture in the continuous: an exponential of gamma rate is Lomax's distribution.
    x = {"x": variable("exponential", mean="1 / rate"), "rate": variable("gamma", scale=0.5, shape=6)}
    peer = stats.lomax(6, scale=2)
    assert (kept("mean(x)", x), kept("nominal(x)", x), kept("std(x)", x)) == approx((0.4, 0.4, peer.std()))
    assert kept("quantile(x, 0.98)", x) == approx(peer.ppf(0.98), rel=2e-3)


FRACTILES = [
    variable("gumbel", cov=0.2),
    variable("gumbel", std=30),
    variable("normal", cov=0.1, truncate=[300, 500]),
    variable("lognormal", std=30),
    variable("lognormal", cov=0.1, location=200),
    variable("weibull", std=80, location=100),
    variable("gamma", std=80),
    variable("beta", std=5, lower=340, upper=420),
    variable("gev", cov=0.2, shape=0.1),
    variable("exponential"),
]


@pytest.mark.parametrize("fractile", [0.05, 0.98])
@pytest.mark.parametrize("x", FRACTILES)
def test_a_nominal_value_and_its_fractile_fix_the_mean(x, fractile):
    x = x | {"nominal": "given", "nominal_fractile": fractile}
    assert kept(f"quantile(x, {fractile})", {"x": x}, axes={"given": [380, 400]}) == approx([380, 400])


def test_the_characteristic_load_is_a_fractile_of_one_year():
    x = variable("gumbel", cov=0.2, nominal=1, nominal_fractile=0.98, largest_of=50)
    mean = 1 / (1 - 0.2 * np.sqrt(6) / np.pi * (np.euler_gamma + np.log(-np.log(0.98))))
    assert kept("mean(x)", {"x": x}) == approx(mean * (1 + 0.2 * np.sqrt(6) / np.pi * np.log(50)))
    assert kept("nominal(x)", {"x": x}) == 1


def test_a_mean_may_be_a_bias_on_the_variables_own_nominal_value():
    x = variable("normal", mean="bias * nominal(x)", std="0.1 * mean(y)", nominal=235)
    assert kept("mean(x) + std(x)", {"x": x, "y": UNIT | {"mean": 50}}, parameters={"bias": 1.2}) == 287


def test_a_level_may_choose_the_variable_and_a_number_stands_for_itself():
    levels = {"a": {"load": "x"}, "b": {"load": "y"}, "c": {"load": 7}}
    variables = {"x": UNIT | {"nominal": 2}, "y": UNIT | {"mean": 5}}
    got = kept("nominal(load) + 10 * std(load)", variables, axes={"kind": {"levels": levels}})
    assert got.tolist() == [12, 15, 7]


def many(count, x=UNIT):
    return {f"x{index}": x for index in range(count)}


FORMULAS = [
    ("x0 * x1 / x2", many(3, LOGNORMAL), stats.lognorm(0.3 * np.sqrt(3), scale=np.e)),
    (" + ".join(many(6)), many(6, variable("exponential", mean=1)), stats.gamma(6)),
    ("x0^2 + x1^2 + x2^2", many(3), stats.chi2(3)),
    ("abs(x0)", many(1), stats.halfnorm()),
    ("max(x0, x1, x2, x3)", many(4, variable("gumbel", location=0, scale=1)), stats.gumbel_r(np.log(4))),
    ("5 - 2 * x0", many(1), stats.norm(5, 2)),
]


@pytest.mark.parametrize(("formula", "variables", "peer"), FORMULAS)
def test_the_quantile_of_a_formula(formula, variables, peer):
    p = np.array([0.05, 0.5, 0.98, 1 - 1e-8])
    got = kept(f"quantile({formula}, p)", variables, axes={"p": p})
    assert -special.ndtri(peer.sf(got)) == approx(special.ndtri(p), abs=3e-3)


def test_the_quantile_of_a_formula_heeds_correlation_and_absence():
    pair = [{"between": ["x0", "x1"], "rho": "r"}]
    got = kept("quantile(x0 + x1, 0.98)", many(3), correlations=pair, axes={"r": [-0.5, 0.8]})
    assert got == approx(special.ndtri(0.98) * np.sqrt([1, 3.6]), rel=1e-3)
    loads = {"x": UNIT, "y": variable("normal", mean=8, std=1, present=1e-3)}

    def excess(q):
        return 0.999 * special.ndtr(-q) + 1e-3 * special.ndtr((8 - q) / np.sqrt(2)) - 1e-4

    assert kept("quantile(x + y, 0.9999)", loads) == approx(optimize.brentq(excess, 0, 20), rel=2e-3)


def test_a_rule_reads_characteristic_values(tmp_path):
    study = {
        "parameters": {"z": 3},
        "variables": {
            "R": LOGNORMAL | {"nominal_fractile": 0.05},
            "S": LOGNORMAL | {"nominal_fractile": 0.98},
        },
        "limit_states": {"g": "z * R - S"},
        "calibration": {
            "design": "z",
            "rule": "k * nominal(S) / nominal(R)",
            "factors": {"k": [1, 5]},
            "target_pf": 1e-4,
        },
    }
    expected = np.exp(0.3 * (-np.sqrt(2) * special.ndtri(1e-4) + special.ndtri(0.05) - special.ndtri(0.98)))
    assert sweep.calibrate(sweep.run(study, tmp_path / "rule.zarr")).factors["k"] == approx(
        expected, rel=1e-4
    )


@pytest.mark.parametrize(
    ("formula", "x", "words"),
    [
        ("mean(x * x)", UNIT, "takes one variable"),
        ("mean(x, 2)", UNIT, r"Write mean\(x\)"),
        ("quantile(x, 98)", UNIT, "between 0 and 1"),
        ("quantile(x, x)", UNIT, "random variable 'x'"),
        ("quantile(sqrt(x + 1), 0.05)", UNIT, "undefined"),
        ("quantile(abs(x), 1e-9)", UNIT, "too rough to sample"),
        ("median(x)", UNIT, r"Write quantile\(x, 0.5\)"),
        ("std(x)", UNIT | {"std": -1}, "variables.x: std must not be negative"),
        ("mean(x)", UNIT | {"mean": "asked"}, "depends on itself"),
        ("x", UNIT | {"mean": "mean(x)"}, "depends on itself"),
        ("x", UNIT | {"mean": "x"}, "depends on itself"),
        ("x", UNIT | {"nominal": "nominal(x)"}, "depends on itself"),
        ("x", UNIT | {"mean": "nominal(x)", "nominal_fractile": 0.05}, "depends on itself"),
        ("x", UNIT | {"nominal_fractile": 5}, "nominal_fractile: a fractile lies between 0 and 1"),
        ("x", UNIT | {"nominal": 1, "nominal_fractile": 0.05}, "together fix the mean"),
        ("x", variable("normal", cov=0.8, nominal=1, nominal_fractile=0.05), "no normal variable"),
        ("x", variable("lognormal", std=1, nominal=-1, nominal_fractile=0.05), "no lognormal variable"),
        ("interpolate(x, 1)", UNIT, "a table from"),
    ],
)
def test_refusals(formula, x, words):
    with pytest.raises(InputError, match=words):
        kept(formula, {"x": x})


def test_parameters_keep_names_that_functions_now_have():
    names = {"gamma": 2, "mean": 3, "sign": -1, "std": 5, "quantile": 7, "nominal": 11}
    assert kept("gamma * mean * sign * std * quantile * nominal", {}, parameters=names) == -2310
    assert kept("gamma(gamma + 2) * mean(x) * mean", {"x": UNIT | {"mean": "std"}}, parameters=names) == 90


def test_a_table_is_interpolated(tmp_path):
    (tmp_path / "curve.csv").write_text("load,share,note\n1000,0.6,a\n300,0.9,b\n0,1,c\n")
    more = {"tables": {"curve": str(tmp_path / "curve.csv")}, "axes": {"at": [-5, 150, 650, 2000]}}
    assert kept("interpolate(curve, at)", {}, **more) == approx([1, 0.95, 0.75, 0.6])
    (tmp_path / "curve.csv").write_text("load,share\n0,1\n300,0.9\n300,0.8\n")
    with pytest.raises(InputError, match=r"row 4.*300 follows 300"):
        kept("interpolate(curve, at)", {}, **more)
    (tmp_path / "curve.csv").write_text("0,1\n300,0.9\n600,0.7\n")
    with pytest.raises(InputError, match="header"):
        kept("interpolate(curve, at)", {}, **more)


def test_a_long_table_of_a_random_variable(tmp_path):
    rows = "".join(f"{x:.2f},{np.exp(x):.12f}\n" for x in np.arange(-8, 8, 0.01))
    (tmp_path / "exp.csv").write_text("x,y\n" + rows)
    study = {
        "tables": {"t": str(tmp_path / "exp.csv")},
        "variables": many(2),
        "limit_states": {"g": "40 - interpolate(t, x0 + x1)"},
    }
    got = solve(study)
    assert (got["beta"].item(), got["status"].item()) == (approx(np.log(40) / np.sqrt(2), abs=1e-4), 1)
