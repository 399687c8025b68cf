"""Each function, traced in a formula, gives what its direct call gives, and the right derivatives."""

import inspect

import numpy as np
import pytest
from pytest import approx

from sweep import ship
from sweep.formula.derivative import gradient
from sweep.formula.evaluate import evaluate
from sweep.formula.graph import ordered, symbol
from sweep.formula.parser import parse
from sweep.ship.registry import functions

# Functions of a section, a climate or a word have tests of their own.
APART = "sections", "maintenance", "strength.collapse", "loads.climates", "loads.response"
NAMES = [
    name
    for name, function in functions().items()
    if name in ship.__all__
    and not function.__module__.removeprefix("sweep.ship.").startswith(APART)
    and not {"section", "curve"} & inspect.signature(function).parameters.keys()
]
TABLE = {
    "level": [100, 900],
    "exceedance": [0.5, 1e-4],
    "probability": [3, 1],
    "rms": [90, 200],
    "period": [7, 9],
}

# A valid value for each argument, by its name.
VALUES = {
    "length": 200, "breadth": 800, "block_coefficient": 0.7, "hours": 3, "wave_height": 9, "rms": 100,
    "peaks": 900, "wave": 50, "fraction": 0.3, "still_water": 20, "slamming": 9, "wave_factor": 0.9,
    "slamming_factor": 0.6, "level": 350, "moment": 1234, "scale": 90, "shape": 0.9, "probability": 1e-3,
    "modulus": 40, "slope": 3.2, "thickness": 15, "yield_stress": 315, "elastic_modulus": 2.06e5,
    "coefficient": 4.5, "poisson": 0.28, "elastic": 400, "proportional": 0.65, "side_std": 2,
    "thickness_std": 0.3, "yield_bias": 1.1, "yield_cov": 0.06, "elastic_cov": 0.03, "pitted_share": 0.2,
    "lost_share": 0.2, "crack": 250, "usage": 0.7, "web_height": 300, "web_thickness": 12,
    "flange_breadth": 100, "flange_thickness": 17, "span": 4000, "radius": 110, "shear_stiffness": 2e4,
    "axial_strength": 250, "bending_stress": 60, "torsional": 300, "flexural": 250, "inertia_ratio": 0.8,
    "rigidity_along": 2e8, "rigidity_across": 1e8, "torsion": 0.3, "imperfection": 0.9, "column": 0.5,
    "plate": 1.8, "stiffener_yield": 355, "plate_crack": 200, "web_crack": 90, "flange_crack": 30,
    "deck_area": 3, "side_area": 2.2, "bottom_area": 2.1, "inner_bottom_area": 1.3, "depth": 31,
    "double_bottom": 3, "panel_strength": 250, "deck_strength": 240, "side_strength": 220, "side_yield": 300,
    "bottom_strength": 265, "inner_bottom_strength": 255, "age": 14.5, "coating_life": 3, "interval": 10,
    "rate": 0.1, "limit": 3, "transition": 4, "exponent": 1.2, "mean": 0.1, "cov": 0.6, "deviations": 1.5,
    "stress_range": 40, "constant": 2e-9, "cycles": 1e6, "stress_parameter": 850, "damage_limit": 1.4,
    "stress_bias": 1.1, "damage": 0.3, "initial": 1.5, "final": 200, "geometry": 1.1, "toughness": 100,
    "stress": 150, "wastage": 1.5, "stiffener_wastage": 1, "tensile_ratio": 1.1, "draught": 12,
    "frequency": 0.5, "heading": 140, "speed": 8, "still_mean": 200, "still_std": 90, "voyages": 18.5,
    "m1": 3, "m2": 5, "log_a1": 12.164, "log_a2": 15.606, "knee": 1e7,
}  # fmt: skip
SWITCHES = {"clamped": 1, "edge": 1, "tension": 1, "coating_class": 5, "corrosion_class": 6, "group": 11}
SWITCHES |= {"as_published": 0, "net_section": 1, "on_still_water": 0}
# These need real arrays for one step; every other function joins the graph whole.
OPAQUE = (
    "tabulated_",
    "tanker_",
    "bulk_",
    "scatter_level",
    "plate_strength_",
    "critical_",
    "voyage_",
    "combination_",
    "two_slope_",
)


def traced(name):
    """The function's graph, its arguments' values, and its direct call."""
    function = functions()[name]
    parameters = inspect.signature(function).parameters
    values = {key: float((VALUES | SWITCHES)[key]) for key in parameters if key != "table"}
    tables = {"table": TABLE} if "table" in parameters else {}
    words = (f"{key}={key}" if p.kind is p.KEYWORD_ONLY else key for key, p in parameters.items())
    node = parse(f"{name}({', '.join(words)})").build(
        {key: symbol(key) for key in values} | tables, functions()
    )
    return node, values, lambda **changes: getattr(ship, name)(**tables, **(values | changes))


@pytest.mark.parametrize("name", NAMES)
def test_formula_and_direct_call_agree(name):
    node, values, direct = traced(name)
    assert isinstance(direct(), float) and 0 < direct() < np.inf
    spread = {key: value * np.array([0.99, 1, 1.02]) for key, value in values.items() if key in VALUES}
    assert evaluate([node], values | spread)[0] == approx(direct(**spread), rel=1e-12, abs=0)
    assert any(part.op == "call" for part in ordered([node])) == name.startswith(OPAQUE)


@pytest.mark.parametrize("name", [name for name in NAMES if not name.startswith("plate_strength_")])
def test_derivatives_match_differences(name):
    node, values, direct = traced(name)
    keys = [key for key in values if key in VALUES]
    for key, slope in zip(keys, evaluate(gradient(node, keys), values), strict=True):
        low, high = direct(**{key: values[key] * np.array([1 - 1e-6, 1 + 1e-6])})
        assert slope * values[key] == approx((high - low) / 2e-6, rel=1e-4, abs=1e-7 * direct()), key


@pytest.mark.parametrize(
    "name",
    [
        name
        for name in NAMES
        if "thickness" in inspect.signature(getattr(ship, name)).parameters
        and not name.startswith(("plate_strength_", "pit_"))
    ],
)
@pytest.mark.parametrize("thickness", [0.0, -3.0])
def test_value_and_slopes_stay_finite_once_the_steel_is_gone(name, thickness):
    node, values, _ = traced(name)
    values |= {key: thickness for key in values if key.endswith("thickness")}
    assert np.isfinite(evaluate([node, *gradient(node, list(values))], values)).all()


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("abs_still_water_moment", {"length": 80}),
        ("abs_still_water_moment", {"length": 370}),
        ("iacs_wave_sagging", {"length": 510}),
        ("iacs_wave_hogging", {"block_coefficient": 0.5}),
        ("minimum_modulus", {"breadth": -1}),
        ("storm_extreme_mean", {"peaks": 2}),
        ("scatter_level", {"probability": 0}),
        ("wide_plate_buckling", {"length": 900}),
        ("long_plate_buckling", {"elastic_modulus": -1}),
        ("tripping_strength", {"web_height": -1}),
        ("tripping_strength", {"wastage": -1}),
        ("pitting_factor", {"pitted_share": 20}),
        ("crack_tension_factor", {"crack": -1}),
        ("issc_collapse_moment", {"panel_strength": 400}),
        ("paik_mansour_hogging", {"deck_area": 1}),
        ("melchers_power_wastage", {"age": 17}),
        ("bai_cargo_wastage", {"age": 33}),
        ("exponential_wastage", {"age": -1}),
        ("paik_wastage", {"exponent": 2}),
        ("recoated_exposure", {"interval": 0}),
        ("paris_crack_size", {"initial": 0}),
    ],
)
def test_outside_its_range_a_function_gives_no_number(name, changes):
    with pytest.warns(UserWarning, match="range of validity"):
        assert np.isnan(traced(name)[2](**changes))
