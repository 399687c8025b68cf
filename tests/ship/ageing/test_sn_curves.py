import numpy as np
import pytest
from pytest import approx

from sweep import ship
from sweep.errors import InputError
from sweep.ship.bundled import bundled_rows
from tests.support import solve

# DNV-RP-C203, Table 5-2: the range exceeded once in 1e8 cycles that gives a damage of 1 in air.
SHAPES = np.array([0.7, 0.8, 0.9, 1, 1.1])
ALLOWED = {
    "C": [688.1, 542.8, 445.5, 377.2, 326.9],
    "D": [495.4, 390.7, 320.8, 271.5, 235.4],
    "E": [440.2, 347.2, 284.9, 241.2, 209.2],
    "F": [390.8, 308.2, 253.0, 214.1, 185.6],
}


@pytest.mark.parametrize("curve", ALLOWED)
def test_the_allowed_ranges_of_dnv(curve):
    scale = ship.weibull_scale(ALLOWED[curve], 1e-8, SHAPES)
    assert ship.sn_damage(1e8, scale, SHAPES, f"DNV air {curve}") == approx(1, abs=1.5e-3)


def test_equal_slopes_give_miners_sum():
    one_slope = ship.miner_damage(1e8, ship.weibull_equivalent_stress([0, 12], 0.9), 10**11.687)
    assert ship.two_slope_damage(1e8, [0, 12], 0.9, 3, 11.687, 3, 11.687, 1e7) == approx(one_slope)


def test_both_slopes_of_every_curve_meet_at_its_knee():
    for row in bundled_rows("sn-curves"):
        first, second = (
            (float(row[f"log_a{n}"]) - np.log10(float(row["knee"]))) / float(row[f"m{n}"]) for n in (1, 2)
        )
        assert first == approx(second, abs=5e-4), row


def test_a_random_stress_in_a_study():
    study = {
        "variables": {"top": {"distribution": "normal", "mean": 211.5, "std": 20}},
        "limit_states": {"fatigue": "1 - sn_damage(1e8, weibull_scale(top, 1e-8, 1), 1, 'dnv-air-D')"},
    }
    assert solve(study)["beta"].item() == approx((271.5 - 211.5) / 20, abs=0.005)


def test_an_unknown_curve_is_refused():
    with pytest.raises(InputError, match="no S-N curve 'dnv-air-f2'"):
        ship.sn_damage(1e8, 10, 1, "dnv-air-F2")
