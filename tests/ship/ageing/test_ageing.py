"""Corrosion and fatigue against worked figures and independent calculations."""

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

from sweep import ship


def test_thickness_columns_of_malinoski():
    def kept(age, limit=0.2, coating=5, transition=15.2):
        return 1 - ship.exponential_wastage(age, limit, coating, transition) / 0.375

    assert np.round(kept([0, 5, 10, 15]), 3) == approx([1, 1, 0.85, 0.743])  # test 2
    assert kept(14.55) > 0.75 > kept(14.65)
    assert round(kept(30, limit=0.12), 3) == 0.742  # test 1
    assert round(kept(13, transition=10), 3) == 0.706  # test 4
    assert round(kept(14, coating=3), 3) == 0.725  # test 6
    lost = ship.exponential_wastage(10, 0.2, 5, 15.2)
    assert np.round(1 - lost / np.array([0.25, 0.3125]), 3) == approx([0.776, 0.821])  # tests 8 and 9


def test_published_curves():
    assert ship.southwell_linear_wastage([0, 10]) == approx([0.076, 0.456])
    assert ship.southwell_bilinear_wastage([0, 1, 10]) == approx([0, 0.09, 0.456])
    assert ship.melchers_southwell_wastage(10) == approx(0.084 * 10**0.823)
    assert ship.melchers_trilinear_wastage([0.5, 4, 12]) == approx([0.085, 0.2264, 0.632])
    assert ship.melchers_power_wastage(10) == approx(0.1207 * 10**0.6257)
    assert ship.bai_ballast_wastage([0, 10, 20]) == approx([0, 0, 1.4283 * np.log(20) - 3.3402])
    assert ship.bai_cargo_wastage([0, 10, 20]) == approx([0, 0, 1.704 * np.log(20) - 4.0173])


def test_curves_with_parameters():
    age = np.linspace(0, 30, 31)
    assert ship.qin_cui_wastage(age, 2, 4, 9, 1.7) == approx(2 * stats.weibull_min(1.7, 4, 9).cdf(age))
    assert ship.qin_cui_wastage(age, 2, 4, 9, 1) == approx(ship.exponential_wastage(age, 2, 4, 9))
    assert ship.paik_wastage([6, 16], 0.2, 5, 0.5, transition=2) == approx([0, 0.6])
    assert ship.paik_wastage(age, 0.2, 5, 1) == approx(ship.linear_wastage(age, 0.2, 5))
    assert ship.pit_depth([4, 8, 30], 2, 5, 18) == approx([0, 6, 18])


@pytest.mark.parametrize(("coating", "interval"), [(3, 10), (0, 4), (12, 10), (4.5, np.inf)])
def test_recoating_against_counting_the_bare_days(coating, interval):
    days = (np.arange(25_000) + 0.5) / 1000
    bare = np.cumsum(days % interval > coating) / 1000
    assert ship.recoated_exposure(days + 0.0005, coating, interval)[::50] == approx(bare[::50], abs=1e-9)


def test_statistics_tables():
    assert ship.coating_life_mean([1, 2, 3, 4, 5, 6]) == approx([10, 9, 10, 1, 5, 7])
    assert ship.coating_life_cov([3, 4]) == approx([0.2, 0.3])
    assert ship.corrosion_rate_mean([1, 2, 3, 5, 6, 7, 12]) == approx(
        [0.05, 0.09, 0.06, 0.19, 0.16, 0.07, 0.02]
    )
    assert ship.corrosion_rate_cov([1, 2, 3, 5, 6, 7, 12]) == approx([1.7, 2, 0.6, 1.1, 1.4, 0.04, 0.6])
    assert ship.pitting_rate_mean([4, 5, 9]) == approx([1.5, 2, 0])
    assert ship.pitting_rate_cov([4, 5, 9]) == approx([0.11, 0.2, 0])
    groups = [1, 11, 23]
    assert ship.bai_coating_life_mean(groups) == approx([5, 7.5, 7.5])
    assert ship.bai_coating_life_cov(groups) == approx([0.2, 0.3, 0.2])
    assert ship.bai_coefficient_mean(groups) == approx([0.1326, 0.3310, 0.1976])
    assert ship.bai_coefficient_cov(groups) == approx([0.3, 0.5, 0.3])


@pytest.mark.parametrize("unknown", [0, 2.5, 13])
def test_an_unknown_class_has_no_rate(unknown):
    with pytest.warns(UserWarning, match="range"):
        assert np.isnan(ship.corrosion_rate_mean(unknown))


def test_levels_of_a_widely_scattered_rate_stay_positive():
    rate = stats.lognorm(np.sqrt(np.log(5)), scale=0.09 / np.sqrt(5))
    assert (rate.mean(), rate.std()) == approx((0.09, 0.18))
    assert ship.lognormal_quantile(0.09, 2, [-1, 0, 1]) == approx(rate.ppf(stats.norm.cdf([-1, 0, 1])))


def test_sn_curves():
    assert ship.sn_constant_d(2) == approx(1.52e12, abs=0.005e12)  # SSC-368, Appendix 6
    assert ship.sn_constant_f([0, 2]) == approx([1.73e12, 1.73e12 * 0.605**2])
    assert ship.sn_constant_f2([0, 2]) == approx([1.23e12, 1.23e12 * 0.592**2])
    assert ship.sn_cycles(100, 1.52e12) == approx(1.52e6)
    assert ship.miner_damage(7.6e5, 100, 1.52e12) == approx(0.5)
    assert ship.fatigue_life(852, 1.52e12, damage_limit=1.44, stress_bias=2) == approx(
        1.44 * 1.52e12 / 8 / 852 / 31_536_000
    )


def test_weibull_damage_is_miners_sum_over_the_ranges():
    damage = stats.weibull_min(0.8445, scale=9).expect(lambda s: ship.miner_damage(1e8, s, 1e12))
    assert ship.miner_damage(1e8, ship.weibull_equivalent_stress(9, 0.8445), 1e12) == approx(damage)


@pytest.mark.parametrize("cov", [0.3, 0.6, 1])
def test_weibull_life_has_mean_one_and_about_the_given_cov(cov):
    mean, _ = integrate.quad(lambda d: 1 - ship.fatigue_failure_probability(d, cov), 0, 50)
    square, _ = integrate.quad(lambda d: 2 * d * (1 - ship.fatigue_failure_probability(d, cov)), 0, 50)
    assert mean == approx(1)
    assert np.sqrt(square - 1) == approx(cov, rel=0.02)


@pytest.mark.parametrize(("constant", "exponent"), [(4.349e-12, 3.07), (1e-10, 2), (3e-10, 1.5)])
def test_paris_against_integration(constant, exponent):
    def growth(cycles, metres):
        return constant * (40 * 1.1 * np.sqrt(np.pi * metres)) ** exponent

    size = 1000 * integrate.solve_ivp(growth, (0, 1e7), [1e-3], rtol=1e-10, atol=1e-14).y[0, -1]
    assert size > 1.5
    assert ship.paris_crack_size(1e7, 1, 40, constant, exponent, geometry=1.1) == approx(size)
    assert ship.paris_cycles(1, size, 40, constant, exponent, geometry=1.1) == approx(1e7)


def test_a_crack_that_has_run_away_has_cut_the_plate():
    size = ship.paris_crack_size(1e10, 1, 60, 4.349e-12, 3.07)
    assert size == approx(1e6)
    assert ship.crack_tension_factor(size, 800) == 0


def test_fracture_crack_size():
    assert 1.12 * 200 * np.sqrt(np.pi * ship.fracture_crack_size(100, 200, geometry=1.12) / 1000) == approx(
        100
    )
