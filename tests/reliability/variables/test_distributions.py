"""One contract for every distribution, with scipy.stats as the independent source."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from sweep.engine.solving.evaluate import check_inputs
from sweep.errors import InputError
from sweep.formula.derivative import gradient
from sweep.formula.graph import lift, symbol
from sweep.formula.kernel import Kernel
from sweep.reliability.variables.distributions import DISTRIBUTIONS
from sweep.reliability.variables.marginals import marginal
from sweep.study.loading import load
from tests.support import solve


def with_cov(family, mean, std, low, high):
    shape = optimize.brentq(lambda k: family(k).std() / family(k).mean() - std / mean, low, high, xtol=1e-14)
    return family(shape, scale=mean / family(shape).mean())


def shifted(family, mean, std):
    scale = std / family.std()
    placed = {"loc": mean - scale * family.mean(), "scale": scale}
    return family.dist(*family.args, **placed) if hasattr(family, "dist") else family(**placed)


class Upcrossing:
    """Straight from F(w) = exp(−N exp(−w²/2λ))."""

    def __init__(self, mean, std):
        b = std * np.sqrt(6) / np.pi
        m = mean - np.euler_gamma * b
        self.variance, self.peaks = m * b, np.exp(m / (2 * b))

    def cdf(self, w):
        return np.exp(-self.peaks * np.exp(-(w**2) / (2 * self.variance)))

    def sf(self, w):
        return -np.expm1(-self.peaks * np.exp(-(w**2) / (2 * self.variance)))


def beta_on(mean, std, lower=2, upper=25):
    m, v = (mean - lower) / (upper - lower), (std / (upper - lower)) ** 2
    return stats.beta(m * (m * (1 - m) / v - 1), (1 - m) * (m * (1 - m) / v - 1), lower, upper - lower)


PEERS = {
    "normal": stats.norm,
    "lognormal": lambda m, s: with_cov(stats.lognorm, m, s, 1e-3, 3),
    "gumbel": lambda m, s: shifted(stats.gumbel_r, m, s),
    "gumbel_min": lambda m, s: shifted(stats.gumbel_l, m, s),
    "gev": lambda m, s: shifted(stats.genextreme(-0.15), m, s),
    "triangular": lambda m, s: shifted(stats.triang(0.3), m, s),
    "weibull": lambda m, s: with_cov(stats.weibull_min, m, s, 0.2, 200),
    "frechet": lambda m, s: with_cov(stats.invweibull, m, s, 2.01, 200),
    "gamma": lambda m, s: with_cov(stats.gamma, m, s, 0.01, 1e4),
    "exponential": lambda m, s: shifted(stats.expon, m, s),
    "rayleigh": lambda m, s: shifted(stats.rayleigh, m, s),
    "uniform": lambda m, s: shifted(stats.uniform, m, s),
    "beta": beta_on,
    "upcrossing": Upcrossing,
}


def spec(name, mean=10, std=1.5, **more):
    if name == "triangular":  # of SciPy's c = 0.3
        ends = {"lower": -1.3 / 3, "mode": -0.4 / 3, "upper": 1.7 / 3}
        steps = {key: float(end * np.sqrt(18 / 0.79)) for key, end in ends.items()}
        at = {
            k: f"{mean} + {d} * {std}" if isinstance(std, str) else mean + d * std for k, d in steps.items()
        }
        return {"distribution": name, **at, **more}
    return {
        "distribution": name,
        "mean": mean,
        "std": std,
        **({"lower": 2, "upper": 25} if name == "beta" else {}),
        **({"shape": 0.15} if name == "gev" else {}),
        **more,
    }


def transform(variable, u, compiled):
    arguments = {key: lift(v) for key, v in variable.items() if key not in ("distribution", "truncate")}
    limits = tuple(map(lift, variable["truncate"])) if "truncate" in variable else None
    distinct = (lambda node: np.array([node.value])) if compiled else (lambda node: None)
    x = marginal(variable["distribution"], arguments, limits, distinct).value(symbol("u"))
    return Kernel([x, *gradient(x, ["u"])], compiled)({"u": u}, u.shape)


def test_every_distribution_has_a_peer():
    assert set(PEERS) == set(DISTRIBUTIONS)


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("name", PEERS)
def test_quantiles_and_slopes_far_into_both_tails(name, compiled):
    reach = (
        5 if name in ("uniform", "triangular", "exponential", "rayleigh") else 9
    )  # x itself runs out of digits
    u, peer, h = np.linspace(-min(reach, 7), reach, 41), PEERS[name](10, 1.5), 1e-4
    x, slope = transform(spec(name), np.concatenate([u, u + h, u - h]), compiled).reshape(2, 3, -1)
    np.testing.assert_allclose(
        np.where(u < 0, peer.cdf(x[0]), peer.sf(x[0])), special.ndtr(-abs(u)), rtol=1e-7
    )
    np.testing.assert_allclose(slope[0], (x[1] - x[2]) / (2 * h), rtol=1e-5)


@pytest.mark.parametrize("limits", [(9, 12), (-np.inf, 9.5), (11.5, np.inf)])
@pytest.mark.parametrize("name", PEERS)
def test_truncation(name, limits):
    u, peer, h = np.linspace(-4, 4, 17), PEERS[name](10, 1.5), 1e-4
    x, slope = transform(spec(name, truncate=limits), np.concatenate([u, u + h, u - h]), False).reshape(
        2, 3, -1
    )
    low, high = (peer.cdf(limit) if np.isfinite(limit) else float(limit > 0) for limit in limits)
    np.testing.assert_allclose((peer.cdf(x[0]) - low) / (high - low), special.ndtr(u), rtol=1e-7)
    np.testing.assert_allclose(slope[0], (x[1] - x[2]) / (2 * h), rtol=1e-5)


@pytest.mark.parametrize(
    ("variable", "peer"),
    [
        ({"distribution": "weibull", "scale": 3, "shape": 0.8}, stats.weibull_min(0.8, scale=3)),
        ({"distribution": "weibull", "mean": 3, "cov": 2}, PEERS["weibull"](3, 6)),
        ({"distribution": "gamma", "mean": 3, "cov": 2}, stats.gamma(0.25, scale=12)),
        ({"distribution": "exponential", "mean": 3}, stats.expon(scale=3)),
        ({"distribution": "rayleigh", "mean": 3}, stats.rayleigh(scale=3 / np.sqrt(np.pi / 2))),
        ({"distribution": "triangular", "lower": 1, "mode": 3, "upper": 3}, stats.triang(1, 1, 2)),
        ({"distribution": "uniform", "lower": -1, "upper": 3}, stats.uniform(-1, 4)),
        ({"distribution": "gumbel", "mean": -10, "cov": 0.1}, PEERS["gumbel"](-10, 1)),
    ],
)
def test_other_ways_to_give_a_variable(variable, peer):
    u = np.linspace(-5, 5, 21)
    np.testing.assert_allclose(transform(variable, u, True)[0], peer.ppf(special.ndtr(u)), rtol=1e-7)


class Extreme:
    """Of `count` draws, each of which is zero but for the share `present`."""

    def __init__(self, draw, count, present=1):
        self.draw, self.count, self.present = draw, count, present

    def log_cdf(self, x):
        below = self.present * self.draw.cdf(x) + (1 - self.present) * (x >= 0)
        above = self.present * self.draw.sf(x) + (1 - self.present) * (x < 0)
        return self.count * np.where(below < 0.5, np.log(below), np.log1p(-np.minimum(above, 0.5)))

    def cdf(self, x):
        return np.exp(self.log_cdf(x))

    def sf(self, x):
        return -np.expm1(self.log_cdf(x))


class Mirrored:
    def __init__(self, other):
        self.cdf, self.sf = (lambda x: other.sf(-x)), (lambda x: other.cdf(-x))


def own(name, **keys):
    return {"distribution": name, **keys}


AS_RULES_GIVE_THEM = [
    (own("gumbel", location=300, scale=40), stats.gumbel_r(300, 40)),
    (own("gumbel_min", location=300, scale=40), stats.gumbel_l(300, 40)),
    (own("lognormal", log_mean=5.7, log_std=0.2), stats.lognorm(0.2, scale=np.exp(5.7))),
    (own("lognormal", log_mean=1, log_std=0.5, location=-3), stats.lognorm(0.5, -3, np.e)),
    (own("weibull", location=2, scale=100, shape=2.5), stats.weibull_min(2.5, 2, 100)),
    (own("gamma", location=2, scale=3, shape=4), stats.gamma(4, 2, 3)),
    (own("frechet", location=2, scale=3, shape=1.5), stats.invweibull(1.5, 2, 3)),
    (own("rayleigh", scale=3), stats.rayleigh(scale=3)),
    (own("exponential", location=0, scale=3), stats.expon(0, 3)),
    *(
        (own("gev", location=300, scale=40, shape=shape), stats.genextreme(-shape, 300, 40))
        for shape in (-0.3, -1e-9, 0, 0.1, 1.2)
    ),
    (own("triangular", lower=0, mode=0, upper=2), stats.beta(1, 2, 0, 2)),
    *(
        (own(name, location=-4, mean=10, cov=0.3), with_cov(family, 14, 3, *shapes))
        for name, family, shapes in [
            ("lognormal", stats.lognorm, (1e-3, 3)),
            ("weibull", stats.weibull_min, (0.2, 200)),
            ("gamma", stats.gamma, (0.01, 1e4)),
            ("frechet", stats.invweibull, (2.01, 200)),
        ]
    ),
    (own("exponential", mean=15, largest_of=1e8), Extreme(stats.expon(scale=15), 1e8)),
    (own("normal", mean=1, std=2, largest_of=2.5), Extreme(stats.norm(1, 2), 2.5)),
    (own("normal", mean=1, std=2, largest_of=0.3), Extreme(stats.norm(1, 2), 0.3)),
    (own("normal", mean=1, std=2, smallest_of=1e4), Mirrored(Extreme(stats.norm(-1, 2), 1e4))),
    (
        own("normal", mean=1, std=2, truncate=[0, np.inf], largest_of=9),
        Extreme(stats.truncnorm(-0.5, np.inf, 1, 2), 9),
    ),
    (own("normal", mean=1, std=2, present=0.3), Extreme(stats.norm(1, 2), 1, 0.3)),
    (
        own("normal", mean=1, std=2, present=0.3, truncate=[-np.inf, np.inf], largest_of=3),
        Extreme(stats.norm(1, 2), 3, 0.3),
    ),
    (own("rayleigh", scale=2, present=1e-4, largest_of=50), Extreme(stats.rayleigh(scale=2), 50, 1e-4)),
    (own("normal", mean=1, std=2, present=0.5, smallest_of=4), Mirrored(Extreme(stats.norm(-1, 2), 4, 0.5))),
]


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize(("variable", "peer"), AS_RULES_GIVE_THEM)
def test_variables_as_rules_give_them_to_beta_8(variable, peer, compiled):
    u, h = np.linspace(-8, 8, 34), 1e-4
    x, slope = transform(variable, np.concatenate([u, u + h, u - h]), compiled).reshape(2, 3, -1)
    at = x[0] - (variable["location"] if "cov" in variable else 0)  # those peers start at 0
    with np.errstate(all="ignore"):
        tails, there = np.where(u < 0, peer.cdf(at), peer.sf(at)), x[0] != 0
        absent = peer.cdf(np.array(1e-300)) - peer.cdf(np.array(-1e-300))
    np.testing.assert_allclose(tails[there], special.ndtr(-abs(u[there])), rtol=2e-6)
    np.testing.assert_allclose(slope[0], (x[1] - x[2]) / (2 * h), rtol=1e-4)
    assert there.all() == (absent < 1e-9)


@pytest.mark.parametrize("name", PEERS)
def test_beta_delta_and_eta_of_one_variable(name):
    def beta(mean, std):
        return -special.ndtri(PEERS[name](mean, std).sf(12.2))

    study = {"name": "s", "variables": {"x": spec(name)}, "limit_states": {"g": "12.2 - x"}}
    got, h = solve(study, keep=["delta", "eta"]), 1e-4
    assert got["beta"].item() == pytest.approx(beta(10, 1.5), abs=1e-7)
    assert got["delta"].item() == pytest.approx(
        1.5 * (beta(10 + h, 1.5) - beta(10 - h, 1.5)) / (2 * h), rel=1e-5
    )
    assert got["eta"].item() == pytest.approx(
        1.5 * (beta(10, 1.5 + h) - beta(10, 1.5 - h)) / (2 * h), rel=1e-5
    )


@pytest.mark.parametrize("name", PEERS)
def test_a_swept_spread_may_be_zero_and_may_be_impossible(name):
    study = {
        "name": "s",
        "axes": {"s": [-1, 0, 1.5, 2]},
        "variables": {"x": spec(name, std="s"), "y": spec("normal", 0, 1)},
        "limit_states": {"g": "12.2 - x", "h": "12 - x - y"},
    }
    got = solve(study)
    assert got["status"].tolist() == [[3, 3], [1, 1], [1, 1], [1, 1]]
    assert got["beta"][1].tolist() == pytest.approx([np.inf, 2])
    assert got["beta"][2:, 0] == pytest.approx(
        [-special.ndtri(PEERS[name](10, s).sf(12.2)) for s in (1.5, 2)]
    )
    assert (got["alpha"][1, 1, 0], got["design_point"][1, 1, 0]) == (0, 10)


@pytest.mark.parametrize(
    ("variable", "message"),
    [
        (spec("normal", std=-1), "std must not be negative"),
        (spec("lognormal", mean=-1), "above 0"),
        (spec("beta", std=20), "std² must be below"),
        (spec("lognormal", location=11), "above its location"),
        (spec("gev", shape=0.6), "spread is infinite"),
        (spec("normal", present=30), "from 0 to 1"),
        (spec("normal", largest_of=0), "above 0"),
        (spec("normal", largest_of=2, smallest_of=2), "not both"),
        (spec("gumbel", location=1), r"\(location, scale\)"),
        ({"distribution": "gumbel", "location": 1, "scale": -1}, "above 0"),
        ({"distribution": "lognormal", "log_mean": 1, "log_std": -1}, "not be negative"),
        ({"distribution": "triangular", "lower": 0, "mode": 3, "upper": 2}, "between lower and upper"),
        (spec("normal", truncate=[5, 2]), "truncate"),
        (spec("lognormal", truncate=[-5, -2]), "truncate"),
        ({"distribution": "uniform", "lower": 2, "upper": 1}, "lower must not be above upper"),
        ({"distribution": "weibull", "scale": 2, "shape": 0}, "above 0"),
        ({"distribution": "normal", "mean": 1}, "std"),
    ],
)
def test_impossible_arguments_are_refused(variable, message):
    with pytest.raises(InputError, match=f"variables.x.*{message}"):
        check_inputs(load({"name": "s", "variables": {"x": variable}, "limit_states": {"g": "3 - x"}}))


@pytest.mark.parametrize("name", sorted(set(PEERS) - {"beta", "gev", "triangular"}))
def test_a_cov_of_zero_makes_a_constant_whatever_the_mean(name):
    variable = {"distribution": name, "mean": "m", "cov": 0}
    got = solve(
        {"name": "s", "axes": {"m": [-1, 0, 3]}, "variables": {"x": variable}, "limit_states": {"g": "2 - x"}}
    )
    assert got["beta"].ravel().tolist() == [np.inf, np.inf, -np.inf]


def test_a_gamma_shape_that_changes_with_time_is_right_between_the_labels():
    # A gamma process: the rate is x(t) = the gamma(1 + t) quantile at one probability, for all t.
    study = {
        "name": "s",
        "axes": {"age": [4]},
        "variables": {"x": {"distribution": "gamma", "mean": "1 + age", "std": "sqrt(1 + age)"}},
        "limit_states": {"g": {"crossing_rate": "1e-6 * x^2", "over": "age"}},
    }
    expected = 1e-6 * (5**3 - 1) / 3 + 1e-6 * (5**2 - 1) / 2  # the integral of E[x²] = k² + k
    assert solve(study, target_cov=0.005)["pf"].item() == pytest.approx(expected, rel=0.02)
