"""Plates, panels and the hull girder against worked figures and independent calculations."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize

from sweep import ship

E = 2.1e5
BAR = 920, 21, 450, 30, 0, 0  # SSC-368's deck longitudinal with its effective plating


def test_plates_of_ssc_368():
    assert round(ship.plate_slenderness(1000, 21, 235, E), 3) == 1.593
    assert round(ship.plate_ultimate_strength(5400, 1000, 21, 235, E) / 235, 2) == 0.92
    assert round(ship.effective_breadth(1000, 21, 235, E)) == 920
    assert round(ship.elastic_plate_buckling(1000, 21, E), 1) == 334.8
    assert round(ship.long_plate_buckling(1000, 21, 259, E), 1) == 226.5


def test_stiffener_of_ssc_368():
    assert ship.panel_area(*BAR) == approx(3.2816e4, rel=2e-4)  # printed for a breadth of 919.8
    assert ship.panel_inertia(*BAR) == approx(6.692e8, rel=2e-4)
    assert round(ship.panel_radius(*BAR), 1) == 142.8
    assert round(ship.column_buckling(5400, 142.8, 259, E)) == 248
    assert round(ship.column_buckling(21600, 953.4, 259, E)) == 255
    assert round(ship.elastic_tripping(244, 248, 2.035 / 2.34)) == 181
    assert round(ship.inelastic_column_buckling(181, 259)) == 170
    assert round(ship.tripping_strength(5400, *BAR, 259, E)) == 170


def test_collapse_of_ssc_368():
    column = ship.column_slenderness(5400, 142.8, 235, E)
    ratio = ship.issc_panel_strength(column, 1.593, 1)
    assert round(column, 3) == 0.403
    # Appendix 4 works its 0.787 with a last coefficient of 1.064, where section 4.2.1 has 1.046 and 0.79.
    assert round(ratio, 2) == 0.79
    assert round((ratio**-2 + (1.064 - 1.046) * column**4) ** -0.5, 3) == 0.787
    assert round(ship.issc_collapse_moment(1, 1, ratio), 3) == 0.819
    assert ship.issc_collapse_moment(45.7, 259, 259 * ratio) == approx(
        0.819 * ship.first_yield_moment(45.7, 259), rel=0.001
    )


def test_plastic_modulus_of_ssc_368():
    section = 1.4645, 0.79654 + 0.6583, 1.9934, 24
    assert round(ship.plastic_neutral_axis(*section) / 24, 3) == 0.591
    assert ship.plastic_modulus(*section) == approx(58.376, abs=0.0005)
    assert ship.plastic_moment(*section, 259) == approx(58.376 * 259, rel=1e-5)


def test_plastic_axis_stays_in_the_hull():
    assert ship.plastic_modulus(10, 1, 2, 20) == approx(2 * 20 + 2 * 10)
    assert ship.plastic_modulus(2, 0, 10, 20) == approx(2 * 20)


def test_thin_plates_buckle_elastically():
    unit = np.pi**2 * E / 10.92 * (5 / 1000) ** 2
    assert ship.long_plate_buckling(1000, 5, 315, E, coefficient=7.5) == approx(7.5 * unit)
    assert ship.wide_plate_buckling(1000, 3000, 5, 315, E) == approx((1 + 1 / 9) ** 2 * unit)
    assert ship.shear_buckling([2000, 1000], [1000, 2000], 5, 315, E) == approx(6.34 * unit)
    assert ship.shear_buckling(2000, 1000, 5, 315, E, clamped=1) == approx(10.38 * unit)


def test_thick_plates_follow_bleich():
    unit, product = np.pi**2 * E / 10.92 * (20 / 1000) ** 2, 189 * (315 - 189)
    assert ship.wide_plate_buckling(1000, 1000, 20, 315, E) == approx(315 - product / (4 * unit))
    shear = 3 * (6.34 * unit) ** 2
    assert ship.shear_buckling(2000, 1000, 20, 315, E) == approx(315 / 3**0.5 * shear / (product + shear))


def thickness_at(slenderness):
    return 1000 * np.sqrt(315 / E) / np.asarray(slenderness)


def test_ultimate_strength_by_branch():
    long = ship.plate_ultimate_strength(3000, 1000, thickness_at([0.8, 1.1, 2, 5]), 315, E) / 315
    assert long == approx([1, 1, 0.8125, np.pi / np.sqrt(2.73) / 5])
    wide = ship.plate_ultimate_strength(1000, 2500, thickness_at([0.3, 2]), 315, E) / 315
    assert wide == approx([1, 0.4 * 0.8125 + 0.08 * 0.6 * 1.25**2])
    bai = ship.bai_plate_strength(1000, thickness_at([1, 2, 4]), 315, E) / 315
    assert bai == approx([0.97, 0.637, 0.361])


@pytest.mark.parametrize(
    ("aspect", "ratio", "thickness", "bias", "cov"),
    [(2, 50, 0.25, 1.033, 0.063), (3, 100, 0.375, 1.026, 0.058), (0.4, 50, 0.25, 1.032, 0.068)],
)
def test_plate_scatter_of_assakkaf_and_ayyub_at_two_million_samples(aspect, ratio, thickness, bias, cov):
    plate = aspect * ratio * thickness, ratio * thickness, thickness, 34, 29500, 0.125, 0.01563
    assert round(ship.plate_strength_bias(*plate, as_published=1), 3) == bias
    assert round(ship.plate_strength_cov(*plate, as_published=1), 3) == cov


def test_a_wide_plate_takes_its_slenderness_from_the_short_side():
    plate = 800, 2400, 15, 315, 206000
    assert ship.plate_ultimate_strength(*plate) == approx(108.5, abs=0.05)  # DNV-RP-C201 gives 106.6
    assert ship.plate_ultimate_strength(*plate, as_published=1) == approx(49.6, abs=0.05)
    assert ship.wide_plate_buckling(*plate) < ship.plate_ultimate_strength(*plate)


def test_a_wide_plate_scatters_about_the_strength_of_its_short_side():
    length, thickness, yields = (
        np.random.default_rng(1).normal([800, 15, 330.75], [3, 0.4, 23.15], (10**5, 3)).T
    )
    slenderness = length / thickness * np.sqrt(yields / 206000)
    r = length / 2400
    faulkner = yields * (
        r * (2.25 / slenderness - 1.25 / slenderness**2) + 0.08 * (1 - r) * (1 + slenderness**-2) ** 2
    )
    plate = 800, 2400, 15, 315, 206000, 3, 0.4
    assert ship.plate_strength_bias(*plate, elastic_cov=0) == approx(faulkner.mean() / 108.5, rel=1e-3)
    assert ship.plate_strength_cov(*plate, elastic_cov=0) == approx(
        faulkner.std() / faulkner.mean(), rel=0.02
    )


def test_the_net_section_is_safe_against_bais_tests_of_cracked_plates():
    cracks, measured = [15, 30, 60], [0.9861, 0.954, 0.912]  # his Table 4.4
    kept = ship.crack_tension_factor(cracks, 500, net_section=1)
    assert kept == approx([0.97, 0.94, 0.88]) and all(kept < measured)
    broken = ship.crack_tension_factor(cracks, 500, net_section=1, tensile_ratio=326.1 / 296.1)
    assert broken == approx([1, 1, 0.88 * 326.1 / 296.1]) and all(broken > measured)
    assert ship.critical_crack_size(500, 0.88, tension=1, net_section=1) == approx(60)


def test_a_panel_on_its_net_section():
    panel, cracks = (800, 15, 300, 12, 0, 0, 315), {"plate_crack": 200, "web_crack": 60, "net_section": 1}
    left = (600 * 15 * 315 + 240 * 12 * 355) / (800 * 15 + 300 * 12)  # Bai's eq. 4.14
    assert ship.panel_tensile_strength(*panel, stiffener_yield=355, **cracks) == approx(left)
    strength = ship.panel_compressive_strength(3000, *panel, E, plate_crack=np.arange(801), net_section=1)
    assert strength[0] == ship.panel_compressive_strength(3000, *panel, E)
    assert np.all(np.diff(strength) < 0)
    assert 0 < strength[-1] < strength[0] * 3600 / 15600  # the web's share of the area


def test_tripping_stays_below_076_of_yield():
    assert 0.75 < ship.tripping_strength(300, 300, 40, 100, 40, 0, 0, 315, E) / 315 <= 0.76


def test_a_stocky_plate_scatters_as_its_yield_stress():
    plate = 3000, 500, 50, 235, E, 2, 0.3
    assert ship.plate_strength_bias(*plate, yield_bias=1.2) == approx(1.2)
    assert ship.plate_strength_cov(*plate, yield_cov=0.1) == approx(0.1)


def test_tee_section_against_strips():
    z = np.arange(0.005, 337, 0.01)
    width = np.select([z < 20, z < 320], [800, 12], 100)
    centroid = np.average(z, weights=width)
    assert ship.panel_inertia(800, 20, 300, 12, 100, 17) == approx(0.01 * np.sum(width * (z - centroid) ** 2))


def test_columns():
    euler = np.pi**2 * E / 150**2
    assert ship.column_buckling(6000, 40, 315, E) == approx(euler)
    assert ship.elastic_column_buckling(6000, 40, E, shear_stiffness=3 * euler) == approx(0.75 * euler)
    assert ship.beam_column_strength(200, [0, -63, 400], 315) == approx([200, 160, 0])


def test_tripping_is_the_lower_eigenvalue_of_the_coupled_modes():
    coupling = np.sqrt(1 - 0.7)
    roots = np.linalg.eigvals(np.linalg.solve([[1, coupling], [coupling, 1]], np.diag([150, 220])))
    assert ship.elastic_tripping(150, 220, 0.7) == approx(roots.min())


def test_wastage_of_a_slender_flat_bar_takes_its_torsional_stiffness():
    lost = np.array([0, 1, 3, 6])
    assert ship.tripping_strength(5000, 400, 25, 450, 6, 0, 0, 315, E, stiffener_wastage=lost) == approx(
        E / 2.6 * (6 - lost) ** 3 / (6 * 450**2), rel=1e-3
    )


def test_grillage_of_ssc_368():
    """Appendix 3 takes the coefficient 4: a virtual aspect ratio and a torsion coefficient of 1."""
    along, across = 3.049e13, 1.563e12
    stress = ship.elastic_grillage_buckling(20000 * (along / across) ** 0.25, 20000, 35.715, along, across, 1)
    assert stress == approx(19076, rel=1e-4)
    assert round(ship.inelastic_plate_buckling(stress, 259)) == 259


@pytest.mark.parametrize(("clamped", "twist", "edge"), [(0, 2, 1), (1, 2.5, 5)])
def test_grillage_takes_the_weakest_number_of_half_waves(clamped, twist, edge):
    length, waves = np.linspace(2000, 90000, 50), np.arange(1, 60)[:, None]
    aspect = length / 10000 * 0.5**0.25
    k = (waves**2 / aspect**2 + twist * 0.3 + edge * aspect**2 / waves**2).min(0)
    expected = k * np.pi**2 * np.sqrt(2e20) / (25 * 10000**2)
    assert ship.elastic_grillage_buckling(length, 10000, 25, 2e10, 1e10, 0.3, clamped=clamped) == approx(
        expected
    )


def test_empirical_panels_by_hand():
    span = 0.5 * np.pi * 100 * np.sqrt(E / 315)
    assert ship.herzog_strength(span, 100, 900, [30, 12], 315, E) == approx([315 * 0.75, 315 * 0.75 * 0.79])
    fit = 0.995 + 0.234 + 0.68 + 0.188 - 0.067 / 16
    assert ship.paik_thayamballi_strength([0.5, 0, 5], [2, 0, 2], 315) == approx(
        [315 / fit**0.5, 315, 315 / 25]
    )


def test_damage_factors_keep_the_published_fits():
    assert ship.pitting_factor([0, 0.2]) == approx([1, 0.56271], abs=1e-5)
    assert ship.paik_pitting_factor([0, 0.3, 1.2]) == approx([1, 0.7**0.73, 0])
    sizes = [0, 400, 1000, 5000]
    assert ship.crack_compression_factor(sizes, 1000) == approx([1, 0.663436, 0, 0])
    assert ship.crack_compression_factor(sizes, 1000, edge=1) == approx([1, 0.5547, 0, 0])
    assert ship.crack_tension_factor(sizes, 1000) == approx([1, 0.763276, 0, 0])
    assert ship.crack_tension_factor(sizes, 1000, edge=1) == approx([1, 0.6986248, 0, 0])


@pytest.mark.parametrize("edge", [0, 1])
def test_critical_crack_size_inverts_the_factors(edge):
    usage = np.linspace(0.05, 0.99, 20)
    for tension, factor in enumerate([ship.crack_compression_factor, ship.crack_tension_factor]):
        size = ship.critical_crack_size(800, usage, edge=edge, tension=tension)
        assert factor(size, 800, edge=edge) == approx(usage)
    assert ship.critical_crack_size(800, 1.1, edge=edge) == 0


def test_cracked_panel_of_two_steels():
    """The panel of Bai's Table 4.8, with a crack over 40% of plate and of web."""
    panel, extra = (
        (200, 4.4, 70, 8, 0, 0, 245.45),
        {"stiffener_yield": 296.1, "plate_crack": 80, "web_crack": 28},
    )
    tension = (0.763276 * 245.45 * 880 + 0.6986248 * 296.1 * 560) / 1440
    assert ship.panel_tensile_strength(*panel, **extra) == approx(tension)
    mean_yield = (245.45 * 880 + 296.1 * 560) / 1440
    radius = np.sqrt(ship.panel_inertia(200 * 0.663436, 4.4, 70 * 0.5547, 8, 0, 0) / 1440)
    column = 900 / (np.pi * radius) * np.sqrt(mean_yield / 197500)
    expected = ship.paik_thayamballi_strength(column, 200 / 4.4 * np.sqrt(245.45 / 197500), mean_yield)
    assert ship.panel_compressive_strength(900, *panel, 197500, **extra) == approx(expected)


def test_paik_mansour_worked_figures():
    section = 2.0, 2.2, 1.9, 1.3, 31, 3, 315
    assert round(ship.paik_mansour_sagging(*section, 240, 220), 1) == 26141.9
    assert round(ship.paik_mansour_hogging(*section, 265, 255, 220), 1) == 27814.7


def integrated(tension_force, compression_force, inner, side_area, side_yield, side_strength):
    """Collapse moment of a hull 30 m deep from its stresses, with y measured from the yielded flange."""
    y = (np.arange(200_000) + 0.5) * 30 / 200_000

    def forces(elastic):
        def stress(at):
            return np.maximum(side_yield - (side_yield + side_strength) * at / elastic, -side_strength)

        height, force = inner(stress)
        sides = stress(y) * 2 * side_area / len(y)
        return np.r_[tension_force, -compression_force, force, sides], np.r_[0, 30, height, y]

    force, height = forces(optimize.brentq(lambda elastic: forces(elastic)[0].sum(), 1e-3, 30))
    return -force @ height


@pytest.mark.parametrize("deck_area", [3, 1.5, 0.2])  # the last puts the inner bottom in the collapsed zone
def test_sagging_against_integration_of_the_stresses(deck_area):
    expected = integrated(3 * 355, deck_area * 250, lambda stress: (5, 0.2 * stress(5)), 2.5, 235, 200)
    assert ship.paik_mansour_sagging(deck_area, 2.5, 3, 0.2, 30, 5, 355, 250, 200, side_yield=235) == approx(
        expected
    )


def test_hogging_against_integration_of_the_stresses():
    expected = integrated(3 * 355, 2 * 250, lambda stress: (27, -1 * 210), 2.5, 235, 200)
    assert ship.paik_mansour_hogging(3, 2.5, 2, 1, 30, 3, 355, 250, 210, 200, side_yield=235) == approx(
        expected
    )


def test_paik_mansour_holds_only_while_the_elastic_zone_is_inside_the_hull():
    with pytest.warns(UserWarning, match="range"):
        assert np.isnan(ship.paik_mansour_hogging(1.9, 2.2, 1.9, 1.3, 31, 3, 315, 265, 255, 220))
    with pytest.warns(UserWarning, match="range"):
        assert np.isnan(ship.paik_mansour_sagging(6, 2.2, 1.9, 1.3, 31, 3, 315, 240, 220))
