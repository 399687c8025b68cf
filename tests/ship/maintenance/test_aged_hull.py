"""The ageing hull, against closed forms and against members followed one by one."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import sweep
from sweep import ship
from sweep.errors import InputError

BOX = {
    "z": [0, 10, 20],
    "count": [20, 25, 20],
    "plate_width": [800, 800, 800],
    "plate_thickness": [20, 16, 20],
    "web_height": [350, 300, 350],
    "web_thickness": [20, 16, 20],
    "flange_width": [0, 0, 0],
    "flange_thickness": [0, 0, 0],
    "corrosion_class": [8, 8, 8],  # 0.19 mm a year with a CoV of 1.1
    "coating_class": [5, 5, 5],  # 5 years with a CoV of 0.3
    "corrosion_addition": [3, 3, 3],
}
BREADTH = 2 * (20 * 1150 + 25 * 1100 + 20 * 1150)  # mm, of all its parts


def wastage(section):
    return 1e6 * (ship.section_area(BOX) - ship.section_area(section)) / BREADTH


def members(severity, correlation, care=0):
    """Rates and coating lives of one ship's members, at quasi-random points."""
    own = np.sqrt(1 - correlation) * stats.norm.ppf(stats.qmc.Sobol(2, seed=0).random(2**15)).T
    shared = np.sqrt(correlation) * severity
    life = ship.lognormal_quantile(5 * (1 + 0.3 * care), 0.3, own[1] - shared)
    return ship.lognormal_quantile(0.19, 1.1, own[0] + shared), life


@pytest.mark.parametrize("severity", [-1.25, 0, 0.6, 2.5])
@pytest.mark.parametrize(("interval", "recoat", "care"), [(5, np.inf, -1), (2.5, 10, 1)])
def test_a_row_loses_the_mean_of_its_members(severity, interval, recoat, care):
    ages = np.array([4, 10, 13.5, 25])
    rate, life = members(severity, 0.25, care)
    each = ship.surveyed_wastage(ages[:, None], rate, life, 3, interval, look_ahead=0, recoat_interval=recoat)
    aged = ship.aged_section(BOX, ages, severity, survey_interval=interval, recoat_interval=recoat, care=care)
    assert wastage(aged) == approx(each.mean(1), abs=0.03)


def test_with_no_scatter_wastage_is_a_sawtooth():
    steady = BOX | {
        "rate_mean": [0.4] * 3,
        "rate_cov": [0] * 3,
        "coating_mean": [4] * 3,
        "coating_cov": [0] * 3,
    }
    ages = [0, 4, 10, 15, 16, 20]  # 3.2 mm, a fifth of the side, is passed at 12 years; 4 mm at 14
    aged = ship.aged_section(steady, ages, 1.7, wastage_limit=0.2)
    assert wastage(aged) == approx([0, 0, 2.4, 4.4, 0, 0.4], abs=1e-9)
    weight = 7.85 * ship.section_area(BOX)
    assert ship.expected_steel(aged, discount=0.05) == approx(
        np.array([0, 0, 0, 0, 1, 1]) * weight / 1.05**15
    )


def test_the_chance_of_a_first_renewal():
    rate = stats.lognorm(np.sqrt(np.log1p(1.1**2)), scale=0.19 / np.sqrt(1 + 1.1**2))
    found = ship.expected_renewals([5, 10, 11], 0.19, 1.1, 6, 0, 2, 5)
    assert found == approx([0, 0, rate.sf(2 / 4)], abs=0.008)  # half a step of the rate's grid
    rates, lives = members(0, 0)
    assert ship.expected_renewals(11, 0.19, 1.1, 5, 0.3, 2, 10) == approx(
        np.mean(rates * (10 - lives) > 2), abs=2e-3
    )


@pytest.mark.parametrize("ultimate", [ship.ultimate_sagging, ship.ultimate_hogging])
def test_the_interpolated_strength_is_smiths(ultimate):
    built = ship.bulk_carrier_section(200, 32, 18, 13, 0.84)
    severity, steel = np.linspace(-2, 3, 9), np.array([[0.95], [1.1], [1.25]])
    aged = ship.aged_section(built, np.array([10, 25])[:, None, None], severity)
    solved = ship.corroded_section(aged, 0)  # the same wastage, as a plain section
    assert ultimate(aged, yield_factor=steel) == approx(ultimate(solved, yield_factor=steel), rel=0.015)
    assert ship.deck_modulus(aged) == approx(ship.deck_modulus(solved), rel=1e-3)


def test_what_is_refused():
    bare = {name: column for name, column in BOX.items() if name != "corrosion_addition"}
    with pytest.raises(InputError, match="no column corrosion_addition.*wastage_limit"):
        ship.aged_section(bare, 10)
    with pytest.warns(UserWarning, match="range of validity"):
        assert np.isnan(ship.section_area(ship.aged_section(BOX, 10, survey_interval=0)))
    with pytest.raises(InputError, match="only the severity can read the variable 'corrosion'"):
        sweep.load("csr-fleet", set={"parameters.care": "corrosion / 5"})
