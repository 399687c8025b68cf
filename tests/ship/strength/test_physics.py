"""Damage never adds strength, and strength has no steps on its way to zero."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from sweep import ship
from tests.support import solve

E = 2.06e5
examples = settings(max_examples=25, deadline=None, derandomize=True, database=None)

# Stress from span, breadth, thickness and yield stress.
PLATES = {
    "long buckling": lambda a, b, t, y: ship.long_plate_buckling(b, t, y, E),
    "wide buckling": lambda a, b, t, y: ship.wide_plate_buckling(min(a, b), max(a, b), t, y, E),
    "shear": lambda a, b, t, y: ship.shear_buckling(a, b, t, y, E),
    "ultimate": lambda a, b, t, y: ship.plate_ultimate_strength(a, b, t, y, E),
    "bai": lambda a, b, t, y: ship.bai_plate_strength(b, t, y, E),
    "effective": lambda a, b, t, y: y * ship.effective_breadth(b, t, y, E) / b,
    "herzog": lambda a, b, t, y: ship.herzog_strength(a, 100, b, t, y, E),
}
# Stress from span, scantlings and yield stress.
PANELS = {
    "column": lambda a, s, y: ship.column_buckling(a, ship.panel_radius(*s), y, E),
    "compression": lambda a, s, y: ship.panel_compressive_strength(a, *s, y, E),
    "tension": lambda a, s, y: ship.panel_tensile_strength(*s, y),
}


def falls(values):
    return np.all(np.diff(values) <= 1e-12 * np.max(values))


@pytest.mark.parametrize("model", PLATES)
@examples
@given(st.floats(300, 6000), st.floats(400, 1200), st.floats(200, 500))
def test_a_plate_weakens_smoothly_until_it_is_gone(model, span, breadth, yield_stress):
    thickness = np.linspace(50, -2, 52_001)
    strength = PLATES[model](span, breadth, thickness, yield_stress)
    assert 0 < strength[0] <= yield_stress * (1 + 1e-12)
    assert falls(strength)
    assert np.abs(np.diff(strength)).max() < 1e-3 * yield_stress
    assert np.all(strength[thickness <= 0] == 0)


@pytest.mark.parametrize("model", PANELS)
@examples
@given(
    st.floats(1500, 6000),
    st.floats(8, 25),
    st.floats(150, 550),
    st.floats(8, 25),
    st.sampled_from([0, 90, 150]),
)
def test_a_panel_carries_less_as_it_wastes_away(model, span, plate, web_height, web, flange_breadth):
    lost = np.linspace(0, 30, 601)
    scantlings = 800, plate - lost, web_height, web - lost, flange_breadth, 15 - lost
    stress = PANELS[model](span, scantlings, 315)
    assert np.all((stress >= 0) & (stress <= 315 * (1 + 1e-12)))
    assert falls(stress * ship.panel_area(*scantlings))
    assert stress[0] > 0 == stress[-1]


@pytest.mark.parametrize("stiffener", [(450, 30, 0, 0), (300, 13, 90, 17), (550, 12, 150, 27)])
def test_tripping_load_falls_as_a_panel_wastes_evenly(stiffener):
    """Only for even wastage: the theory rewards a thinner plate under an intact stiffener."""
    lost, (height, web, breadth, flange) = np.linspace(0, 21, 421), stiffener
    scantlings = 860, 21 - lost, height, web - lost, breadth, flange - lost
    stress = ship.tripping_strength(5000, *scantlings, 315, E)
    assert falls(stress * ship.panel_area(*scantlings))
    assert stress[0] > 0 == stress[-1]


@examples
@given(
    st.floats(1500, 6000),
    st.floats(8, 28),
    st.floats(120, 700),
    st.floats(7, 30),
    st.sampled_from([0, 90, 200]),
)
def test_no_wastage_raises_the_tripping_bound(span, plate, height, web, breadth):
    of_plate, of_stiffener = np.linspace(0, 31, 125)[:, None], np.linspace(0, 31, 125)
    bound = ship.tripping_strength(
        span, 800, plate, height, web, breadth, 20, 315, E, wastage=of_plate, stiffener_wastage=of_stiffener
    )
    left = 800, plate - of_plate, height, web - of_stiffener, breadth, 20 - of_stiffener
    assert falls(bound) and falls(bound.T)
    assert np.all(bound <= ship.tripping_strength(span, *left, 315, E) + 1e-9)
    column = ship.column_buckling(span, ship.panel_radius(*left), 315, E)
    assert np.all(bound <= column + 1e-9)
    assert bound[0, 0] > 0 and not bound[-1].any() and not bound[:, -1].any()
    load = column * ship.panel_area(*left)
    assert falls(load) and falls(load.T)


def test_a_flange_is_no_help_once_its_web_is_gone():
    web = np.linspace(12, -1, 130_001)
    for strength in (ship.panel_compressive_strength, ship.tripping_strength):
        stress = strength(4450, 978, 27, 600, web, 150, 20, 353, E)
        assert stress[0] > 100 and not stress[web <= 0].any()
        assert np.abs(np.diff(stress)).max() < 1e-3 * 353


def test_a_slender_flat_bar_trips_by_itself():
    assert ship.tripping_strength(5000, 400, 25, 450, 6, 0, 0, 315, E) == approx(
        E / 2.6 * (6 / 450) ** 2, rel=1e-3
    )


@pytest.mark.parametrize("part", ["plate_crack", "web_crack", "flange_crack"])
def test_a_growing_crack_never_strengthens_a_panel(part):
    panel, crack = (800, 18, 350, 12, 100, 17, 315), {part: np.linspace(0, 900, 901)}
    for strength, intact in [
        (ship.panel_tensile_strength(*panel, **crack), 315),
        (
            ship.panel_compressive_strength(4000, *panel, E, **crack),
            ship.panel_compressive_strength(4000, *panel, E),
        ),
    ]:
        assert strength[0] == approx(intact)
        assert falls(strength)
        assert strength[-1] < strength[0]


@pytest.mark.parametrize(
    "factor",
    [
        lambda x: ship.pitting_factor(0.56 * x),
        ship.paik_pitting_factor,
        *(
            lambda x, f=f, edge=edge: f(x, 1, edge=edge)
            for f in (ship.crack_compression_factor, ship.crack_tension_factor)
            for edge in (0, 1)
        ),
    ],
)
def test_damage_factors_fall_smoothly_from_one(factor):
    kept = factor(np.linspace(0, 1, 20_001))
    assert kept[0] == approx(1, abs=1e-12)
    assert falls(kept)
    assert np.abs(np.diff(kept)).max() < 1e-3


def test_slender_panels_keep_weakening_beyond_the_fits():
    rising, others = np.linspace(0, 20, 2001), np.linspace(0, 12, 25)[:, None]
    for strength in (ship.paik_thayamballi_strength, ship.issc_panel_strength):
        assert falls(strength(rising, others, 1))
        assert falls(strength(others, rising, 1))


@pytest.mark.parametrize("index", [0, 1, 2, 3, 7, 8])
def test_less_steel_or_weaker_panels_never_strengthen_the_hull(index):
    for moment, arguments in [
        (ship.paik_mansour_sagging, [2, 2.2, 2.4, 1.3, 31, 3, 315, 240, 220]),
        (ship.paik_mansour_hogging, [3.4, 2.2, 1.9, 1.3, 31, 3, 315, 265, 255, 220]),
    ]:
        arguments[index] *= np.linspace(1, 0.6, 200)
        assert falls(moment(*arguments))


def test_sagging_strength_falls_smoothly_as_the_deck_is_lost():
    moment = ship.paik_mansour_sagging(np.linspace(2, 0, 2001), 0.5, 2.4, 0.3, 31, 3, 315, 240, 220)
    assert falls(moment)
    assert np.abs(np.diff(moment)).max() < 0.001 * 240 * 31 * 1.001
    assert moment[-1] == approx(0.5 * 220 * 31 + 0.3 * 220 * 3)


@examples
@given(st.floats(0.1, 15), st.floats(0, 5), st.floats(1, 30))
def test_wastage_grows_with_age_and_shrinks_with_care(coating, longer, interval):
    age = np.linspace(0, 40, 401)
    for wastage in [
        lambda life: ship.linear_wastage(age, 0.1, life),
        lambda life: ship.exponential_wastage(age, 3, life, 12),
        lambda life: ship.paik_wastage(age, 0.2, life, 0.8),
        lambda life: ship.qin_cui_wastage(age, 3, life, 9, 2),
        lambda life: ship.logarithmic_wastage(age, 1.5, life),
        lambda life: ship.recoated_exposure(age, life, interval),
    ]:
        assert wastage(coating)[0] == 0
        assert np.all(np.diff(wastage(coating)) >= -1e-12)
        assert np.all(wastage(coating + longer) <= wastage(coating) + 1e-12)
    recoated = ship.recoated_exposure(age, coating, interval)
    assert np.all(recoated <= ship.recoated_exposure(age, coating, interval + longer) + 1e-12)


def test_better_care_never_lowers_beta_in_any_class_of_corrosion_or_coating():
    normal = {"distribution": "normal", "mean": 0, "std": 1}
    life = "cared_coating_life(coating_life_mean(coating), coating_life_cov(coating), care)"
    rate = "cared_rate(corrosion_rate_mean(steel), corrosion_rate_cov(steel), care)"
    result = solve(
        {
            "axes": {
                "care": [-1, -0.4, 0, 0.5, 1],
                "recoat_interval": [100, 15, 6],
                "age": [40, 25, 10],
                "steel": list(range(1, 13)),
                "coating": list(range(1, 7)),
            },
            "parameters": {
                "exposure": f"recoated_exposure(age, {life}, recoat_interval)",
                "wastage": f"exposure * lognormal_quantile({rate}, corrosion_rate_cov(steel), scatter)",
            },
            "variables": {"scatter": normal, "load": normal},
            "limit_states": {
                "thickness": "4.5 - wastage",
                "buckling": "elastic_plate_buckling(800, 18 - wastage, 2.06e5) - 150 - 30 * load",
            },
        }
    )
    assert (result["status"] == 1).all()
    beta = np.clip(result["beta"], -30, 30)
    for axis in range(3):  # more care, more recoating and fewer years
        assert np.diff(beta, axis=axis).min() > -1e-4
        assert np.diff(beta, axis=axis).max() > 1
