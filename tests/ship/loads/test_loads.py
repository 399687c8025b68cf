import numpy as np
import pytest
from pytest import approx
from scipy import integrate

from sweep import InputError, ship
from sweep.study.loading import load
from sweep.tables.reader import read_table


@pytest.mark.parametrize(
    ("length", "ratio", "block", "still_water", "wave", "modulus"),
    [  # SSC-368, Appendix 1, in kN·m and m·cm²
        (91.5, 5, 0.60, 104026.367, 169564.219, 15414.9297),
        (91.5, 9, 0.85, 70927.0703, 112318.180, 10210.7441),
        (122.0, 6, 0.70, 237991.951, 390340.219, 35485.4727),
        (152.5, 5, 0.70, 589633.813, 978591.000, 88962.8281),
        (213.5, 8, 0.75, 1184240.13, 1929705.75, 175427.797),
        (244.0, 5, 0.60, 2660812.50, 4292152.50, 390195.625),
        (305.0, 6, 0.60, 4567551.00, 7269303.00, 660845.688),
        (366.0, 5, 0.60, 9684023.00, 15024778.0, 1365888.88),
    ],
)
def test_abs_rule_matches_the_report(length, ratio, block, still_water, wave, modulus):
    size = length, length / ratio, block
    assert 1e3 * ship.abs_still_water_moment(*size) == approx(still_water, rel=1e-4)
    assert 1e3 * ship.iacs_wave_sagging(*size) == approx(wave, rel=1e-6)
    assert 1e4 * ship.minimum_modulus(*size) == approx(modulus, rel=1e-6)


def test_abs_still_water_has_no_steps():
    for length in (110, 160, 210, 250):
        below, above = ship.abs_still_water_moment([length, length + 1e-9], 30, 0.7)
        assert above == approx(below, rel=1e-3)  # the rule's constants have three digits


def test_iacs_moments_by_hand():
    size, common = (320, 58, 0.83), 10.75 * 320**2 * 58 / 1000
    assert ship.iacs_wave_hogging(*size) == approx(0.19 * common * 0.83)
    assert ship.iacs_still_water_sagging(*size) == approx(0.065 * common * 1.53)
    assert ship.iacs_still_water_hogging(*size) == approx(0.015 * common * 7.337)
    assert ship.wave_coefficient([89.99, 90]) == approx([0.0792 * 89.99, 10.75 - 2.1**1.5])  # UR S11
    assert ship.wave_coefficient([50, 200, 300, 350, 500]) == approx([3.96, 9.75, 10.75, 10.75, 9.75])


def test_iacs_loads_stress_the_minimum_modulus_to_175_mpa():
    size = np.linspace(60, 500, 23)[:, None], 30, np.linspace(0.6, 0.9, 4)
    sagging = ship.iacs_still_water_sagging(*size) + ship.iacs_wave_sagging(*size)
    hogging = ship.iacs_still_water_hogging(*size) + ship.iacs_wave_hogging(*size)
    assert sagging / ship.minimum_modulus(*size) == approx(175)
    assert hogging / ship.minimum_modulus(*size) == approx(175, rel=1e-4)


def test_storm_extremes():
    assert 4.855e6 <= ship.storm_extreme_mean(1.25398e6, 1000) < 4.856e6  # SSC-368, section 5.1, cuts it off
    peaks = [500, 1000, 2000]  # its Table 2.1
    assert np.round(ship.storm_extreme_std(1, peaks) / ship.storm_extreme_mean(1, peaks), 2) == approx(
        [0.10, 0.09, 0.08]
    )
    assert round(ship.storm_peaks(3, 11)) == 903  # Bai, eq. 6.4


def test_slamming_and_combination():
    assert ship.slamming_moment(46.12) == approx(9.22, abs=0.005)  # Bai, Table 7.4
    assert ship.combined_moment(10, 40, 8) == approx(55.6)
    assert ship.combined_moment(10, 40, 8, wave_factor=0.9, slamming_factor=0.5) == approx(49.6)


def test_weibull_fit_lies_far_below_the_tankers_table():
    assert ship.weibull_exceedance(10_000, 334.73, 0.8445) == approx(2.2e-8, abs=0.05e-8)
    assert ship.tanker_wave_exceedance(10_000) == approx(7.250e-7)  # SSC-427, Table 4.14
    assert ship.tanker_wave_exceedance([100, 20_000]) == approx([0.7117, 3.989e-13], rel=1e-9, abs=0)
    assert ship.bulk_carrier_wave_exceedance([20, 1000, 3000]) == approx(
        [0.8029, 1.630e-5, 6.713e-13], rel=1e-9, abs=0
    )


def test_weibull_inverses():
    level = ship.weibull_level(1e-8, 334.73, 0.8445)
    assert ship.weibull_exceedance(level, 334.73, 0.8445) == approx(1e-8, abs=1e-18)
    assert ship.weibull_scale(level, 1e-8, 0.8445) == approx(334.73)
    assert ship.weibull_exceedance(-5, 334.73, 0.8445) == 1


def test_a_table_of_an_exponential_is_exact_inside_and_beyond():
    table = {"level": [10, 30, 40], "exceedance": np.exp([-1, -3, -4])}
    levels = np.array([0.5, 10, 22, 90])
    assert ship.tabulated_exceedance(table, levels) == approx(np.exp(-levels / 10))
    assert ship.tabulated_level(table, np.exp(-levels / 10)) == approx(levels)
    assert ship.tabulated_exceedance(table, -3) == 1


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("level,exceedance\n1,0.5\n2,0.6\n", "row 3, column B"),
        ("level,exceedance\n2,0.5\n1,0.4\n", "row 3, column A"),
        ("level,exceedance\n1,50\n2,40\n", "row 2, column B"),
        ("level,exceedance\n1,0.5\n2,0\n", "row 3, column B"),
        ("level,chance\n1,0.5\n2,0.1\n", "no column 'exceedance'"),
    ],
)
def test_an_impossible_table_is_refused_by_row_and_column(tmp_path, text, place):
    (tmp_path / "waves.csv").write_text(text)
    with pytest.raises(InputError, match=place):
        ship.tabulated_exceedance(read_table(tmp_path / "waves.csv"), 1)


SEAS = {"probability": [60, 30, 10], "rms": [1, 2, 2], "period": [5, 10, 20]}


def test_sea_states_count_by_their_cycles():
    assert ship.scatter_cycle_rate(SEAS) == approx(0.12 + 0.03 + 0.005)
    expected = (0.12 * np.exp(-9 / 2) + 0.035 * np.exp(-9 / 8)) / 0.155
    assert ship.scatter_exceedance(SEAS, [-1, 0, 3]) == approx([1, 1, expected])
    assert ship.scatter_level(SEAS, expected) == approx(3)


@pytest.mark.parametrize("slope", [3, 4.5])
def test_stress_parameter_against_integration_of_the_long_term_distribution(slope):
    moment, _ = integrate.quad(lambda x: slope * x ** (slope - 1) * ship.scatter_exceedance(SEAS, x), 0, 40)
    assert ship.scatter_stress_parameter(SEAS, 5, slope=slope) == approx(0.155 * moment * (2 / 5) ** slope)


def test_stress_parameter_of_the_report():
    """Appendix 6 prints 852, but its own sum of 2.009e16 gives 856."""
    modulus = 4.2948e-4**-0.5
    one_state = {"probability": [1], "rms": [2.009e16 ** (1 / 3) / 1000], "period": [2 * np.pi]}
    assert round(ship.scatter_stress_parameter(one_state, modulus)) == 856
    assert ship.scatter_stress_parameter(load("tanker-storm").tables["seas"], modulus) == approx(
        852, rel=0.005
    )


@pytest.mark.parametrize(
    ("column", "values"), [("probability", [1, -1, 1]), ("rms", [1, -2, 2]), ("period", [5, 0, 5])]
)
def test_an_impossible_sea_state_is_refused(column, values):
    with pytest.raises(InputError, match=f"row 2, column '{column}'"):
        ship.scatter_cycle_rate(SEAS | {column: values})
