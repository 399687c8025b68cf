import numpy as np
import pytest
from scipy.special import ndtr

from sweep.engine.solving.evaluate import check_inputs, evaluate_block, evaluate_cases, whole_axes
from sweep.errors import InputError
from sweep.reliability.methods import METHODS
from sweep.reliability.result import Status
from sweep.study.loading import load
from tests.reliability.shapes import NORMAL, mean_of, names, total
from tests.support import CASES, solve

LIFETIME = [9.175478e-05, 0.002186877, 0.06475216]  # by quasi-Monte Carlo on 2^18 points


def passage(rate, ages, dim=1, axes=None, **more):
    return {
        "name": "passage",
        "axes": {"age": list(ages), **(axes or {})},
        "variables": dict.fromkeys(names(dim), NORMAL),
        "limit_states": {"g": {"crossing_rate": rate, "over": "age"}, **more},
    }


def exact(crossings, ages):
    """From the expected number of crossings, a function of u and the age."""
    return np.array([mean_of(lambda u, age=age: -np.expm1(-crossings(u, age))) for age in ages])


def assert_close(result, expected, state=0):
    pf, cov = result["pf"][..., state], result["pf_cov"][..., state]
    assert (result["status"][..., state] == Status.OK).all()
    assert (cov <= 0.011).all()
    assert (abs(pf - expected) <= (4 * cov + 0.002) * expected).all(), pf / expected


def test_lifetime_study():
    result = solve(CASES / "lifetime.toml")
    assert result["pf"][:, 0] == pytest.approx(LIFETIME, rel=0.01)
    assert (result["status"] == Status.OK).all()


@pytest.mark.parametrize("method", METHODS)
def test_every_method_gives_the_true_probability(method):
    assert_close(solve(CASES / "lifetime.toml", method=method, target_cov=0.05), np.array(LIFETIME))


HISTORIES = {
    "constant": ("exp(2 * u1 - 12)", lambda u, t: t * np.exp(2 * u - 12)),
    "steep": ("exp(u1 + 1.5 * age - 45)", lambda u, t: np.exp(u - 45) * np.expm1(1.5 * t) / 1.5),
    "random_kink": (
        "1e-3 * max(age - 5 - 2 * u1, 0)",
        lambda u, t: 5e-4 * (np.maximum(t - 5 - 2 * u, 0) ** 2 - np.maximum(-5 - 2 * u, 0) ** 2),
    ),
    "recoating": (
        "exp(u1 - 16 + 1.2 * (age - 7.3 * floor(age / 7.3)))",
        lambda u, t: np.exp(u - 16) * (t // 7.3 * np.expm1(1.2 * 7.3) + np.expm1(1.2 * (t % 7.3))) / 1.2,
    ),
    "one_storm": (
        "exp(u1 - 12) * where(abs(age - 6.37) < 0.03, 1e4, 1)",
        lambda u, t: np.exp(u - 12) * (t + 0.06 * 9999 * (t > 6.4)),
    ),
    "seasons": (
        "exp(u1 - 9) * (1 + cos(2 * pi * age))",
        lambda u, t: np.exp(u - 9) * (t + np.sin(2 * np.pi * t) / (2 * np.pi)),
    ),
    "infant": ("exp(u1 - 9) / sqrt(age)", lambda u, t: 2 * np.exp(u - 9) * t**0.5),
    "sudden": ("where(6 - 0.15 * age < u1, 1e9, 0)", lambda u, t: 1e9 * np.clip(t - (6 - u) / 0.15, 0, t)),
    "both_tails": ("exp(4 * abs(u1) - 25)", lambda u, t: t * np.exp(4 * abs(u) - 25)),
    "nearly_sure": ("exp(0.3 * u1 - 1.5)", lambda u, t: t * np.exp(0.3 * u - 1.5)),
}


@pytest.mark.parametrize("name", HISTORIES)
def test_histories_with_closed_forms(name):
    rate, crossings = HISTORIES[name]
    ages = [25, 0.5, 10]
    assert_close(solve(passage(rate, ages)), exact(crossings, ages))


def test_thirty_variables():
    result = solve(passage(f"exp(4 * {total(30)} / sqrt(30) - 22)", [1, 25], 30))
    assert_close(result, exact(lambda u, t: t * np.exp(4 * u - 22), [1, 25]))


def test_a_rate_that_is_not_random_is_integrated_closely():
    result = solve(passage("0.002 * age", [0, 3, 40]))
    assert result["pf"][:, 0] == pytest.approx(-np.expm1(-0.001 * np.array([0, 9, 1600])))
    assert result["annual_hazard"][:, 0] == pytest.approx(-np.expm1(-0.001 * np.array([1, 7, 81])))
    assert (result["pf_cov"] == 0).all()
    assert (result["status"] == Status.OK).all()


def test_pf_never_falls_and_the_hazard_leads_from_year_to_year():
    result = solve(passage(HISTORIES["recoating"][0], range(26)))
    pf, hazard = result["pf"][:, 0], result["annual_hazard"][:, 0]
    assert pf[0] == 0
    assert (np.diff(pf) > 0).all()
    assert hazard[:-1] == pytest.approx(np.diff(pf) / (1 - pf[:-1]), rel=1e-6)
    assert hazard[8] < hazard[6] / 100


def test_the_weak_fail_first_so_the_hazard_falls():
    ages = np.array([0, 20])
    before, after = (exact(lambda u, t: t * np.exp(2 * u - 5), t) for t in (ages, ages + 1))
    hazard = solve(passage("exp(2 * u1 - 5)", ages.tolist()))["annual_hazard"][:, 0]
    assert hazard == pytest.approx((after - before) / (1 - before), rel=0.04)


def test_zero_is_exact_only_where_it_is_proved():
    proved = solve(passage("where(age < 5, 0, exp(u1 - 9))", [3, 10]))
    assert proved["beta"][0, 0] == np.inf
    assert (proved["status"] == Status.OK).all()
    unseen = solve(passage("where(abs(u1 - 3) < 1e-9, 1, 0)", [3, 10]))
    assert (unseen["status"] == Status.DOUBTFUL).all()
    assert (unseen["pf"] > 0).all()
    assert (unseen["pf_cov"] == np.inf).all()


def test_an_undefined_or_negative_rate():
    later = solve(passage("exp(u1 - 9) * (12 - age)", [5, 12, 20]))
    assert later["status"][:, 0].tolist() == [Status.OK, Status.OK, Status.INVALID_INPUT]
    assert np.isnan(later["annual_hazard"][1:]).all()
    assert solve(passage("1e-4 * sqrt(u1 + 2)", [5]))["status"] == Status.DOUBTFUL


def test_too_few_samples_are_doubtful():
    result = solve(passage(HISTORIES["constant"][0], [5]), max_samples=64, target_cov=0.01)
    assert result["status"] == Status.DOUBTFUL


def test_a_case_does_not_depend_on_its_block():
    study = load(passage("exp(2 * u1 - level + age / 9)", [1, 5, 20], axes={"level": [9, 12]}))
    assert whole_axes(study) == {"age"}
    whole, part = solve(study), evaluate_block(study, (slice(1, 2), slice(1, 2)))
    for name, values in evaluate_cases(study, np.array([[2, 0], [0, 1]])).items():
        np.testing.assert_array_equal(values, whole[name][[2, 0], [0, 1]])
        np.testing.assert_array_equal(part[name], whole[name][1:2, 1:2])


def test_systems_of_first_passages_and_margins():
    ages = [2, 20]
    study = passage(
        "exp(2 * u1 - 9)",
        ages,
        2,
        h={"crossing_rate": "exp(u1 - 6)", "over": "age"},
        worn="3.5 - 0.05 * age - u2",
        either={"series": ["g", "h"]},
        both={"parallel": ["g", "h"]},
        mixed={"series": ["g", "worn"]},
    )
    result = solve(study)

    def g(u, t):
        return t * np.exp(2 * u - 9)

    def h(u, t):
        return t * np.exp(u - 6)

    either = exact(lambda u, t: g(u, t) + h(u, t), ages)
    assert_close(result, either, 3)
    assert_close(result, exact(g, ages) + exact(h, ages) - either, 4)
    assert_close(result, 1 - (1 - exact(g, ages)) * ndtr(3.5 - 0.05 * np.array(ages)), 5)


def test_a_system_over_two_time_axes_is_refused():
    other = {"crossing_rate": "exp(u1 - 9)", "over": "days"}
    study = passage("exp(u1 - 9)", [1], axes={"days": [1]}, h=other, either={"series": ["g", "h"]})
    with pytest.raises(InputError, match="limit_states.either.*age and days"):
        check_inputs(load(study))


STEEP = f"8 * (5.6 - {total(12, 2)} / sqrt(12))"


@pytest.mark.parametrize(
    ("rate", "other"),
    [
        (f"exp(u1 - 18) + exp(-{STEEP})", None),
        (f"exp(-min(18 - u1, {STEEP}))", None),
        ("exp(u1 - 18)", f"5 - {total(12, 2)} / sqrt(12)"),
    ],
    ids=["sum", "minimum", "margin"],
)
def test_a_gentle_mode_does_not_hide_a_steep_one(rate, other):
    more = {"other": other, "either": {"series": ["g", "other"]}} if other else {}
    steep = ndtr(-5) if other else exact(lambda u, age: age * np.exp(8 * (u - 5.6)), [20])
    result = solve(passage(rate, [20], 13, **more), max_samples=200_000)
    assert_close(result, 20 * np.exp(-17.5) + steep, -1)
