import numpy as np
import pytest

import sweep
from sweep.engine.solving.evaluate import evaluate_cases
from sweep.reliability.result import Status
from tests.support import CASES, solve


def beam(axes=None, parameters=None, **limit_states):
    """beta = (size - 1) / hypot(0.1 size, 0.2), which never reaches 10."""
    return {
        "name": "beam",
        "axes": axes or {"target": [-1, 3, 9.5, 11]},
        "parameters": {"size": 1, **(parameters or {})},
        "variables": {
            "strength": {"distribution": "normal", "mean": "size", "cov": 0.1},
            "load": {"distribution": "normal", "mean": 1, "std": 0.2, "nominal": 1.25},
        },
        "limit_states": limit_states or {"margin": "strength - load"},
        "analysis": {"solve_for": "size", "target_beta": "target"},
    }


def size_for(beta):
    return (1 + beta * np.sqrt(0.05 - 0.0004 * beta**2)) / (1 - 0.01 * beta**2)


@pytest.mark.parametrize("source", [CASES / "plate-factors.toml", "plate-factors"])
def test_assakkaf_and_ayyub_tables_4_and_5(source):
    found = solve(source)
    assert found["beta"] == pytest.approx(3, abs=1e-6)
    table_4 = [[3.43035, 3.5695, 3.70977], [3.6375, 3.7817, 3.9271]]
    np.testing.assert_allclose(found["mean_strength"][::2], table_4, atol=0.002)
    assert found["mean_strength"][1, 1] == pytest.approx(3.66, abs=0.005)
    table_5 = [
        [[0.960338, 0.961079, 0.961747], [0.863684, 0.86526, 0.86679]],
        [[1.301221, 1.283616, 1.267817], [1.28566, 1.270806, 1.257081]],
        [[1.328696, 1.341832, 1.352955], [1.237262, 1.250783, 1.262827]],
    ]
    np.testing.assert_allclose(np.moveaxis(found["partial_factor"][::2, :, 0], -1, 0), table_5, atol=0.006)


def test_a_target_out_of_reach_is_a_status():
    found = solve(beam())
    assert found["size"][:3] == pytest.approx(size_for(np.array([-1, 3, 9.5])), rel=1e-5)
    assert found["status"][:, 0].tolist() == [Status.OK] * 3 + [Status.NOT_CONVERGED]
    assert all(np.isnan(found[name][3]).all() for name in ("size", "beta", "pf", "alpha", "partial_factor"))


def test_partial_factors_are_over_nominal_values():
    size, spread = size_for(3), np.hypot(0.1 * size_for(3), 0.2)
    expected = [1 - 3 * 0.01 * size / spread, (1 + 3 * 0.04 / spread) / 1.25]
    assert solve(beam())["partial_factor"][1, 0] == pytest.approx(expected, rel=1e-5)


def test_the_search_keeps_within_the_parameters_limits():
    found = solve(beam(parameters={"size": {"value": 1, "min": 0.9, "max": 5}}))
    assert found["size"] == pytest.approx([np.nan, size_for(3), np.nan, np.nan], rel=1e-5, nan_ok=True)


def test_the_lowest_limit_state_meets_the_target():
    source = beam(
        {"target": [3], "k": [1, 2]}, yielding="strength - load", buckling="1.5 * strength / k - load"
    )
    found = solve(source)
    assert found["size"][0] == pytest.approx([size_for(3), size_for(3) / 0.75], rel=1e-5)
    assert found["beta"][0].argmin(1).tolist() == [0, 1]


def test_impossible_inputs_stay_invalid_and_a_jump_is_doubtful():
    found = solve(beam({"target": [3], "k": [-1, 1]}, margin="floor(size) * sqrt(k) - load"))
    assert found["status"][0, :, 0].tolist() == [Status.INVALID_INPUT, Status.DOUBTFUL]
    assert (found["size"][0, 1], found["beta"][0, 1, 0]) == pytest.approx((2, 5))


def test_a_case_does_not_depend_on_its_block():
    alone = evaluate_cases(sweep.load("plate-factors"), np.array([[2, 1]]))
    assert alone["mean_strength"][0] == solve("plate-factors")["mean_strength"][2, 1]


def test_sampling_methods_can_be_steered():
    found = solve(beam({"target": [3]}), method="importance", target_cov=0.02)
    assert found["status"].item() == Status.OK
    assert found["size"].item() == pytest.approx(size_for(3), rel=0.005)


def sized(margin, starts, load=2000, **parameter):
    """The load is normal, so beta is 3.7 where the margin is zero at 2.11 times its mean."""
    return {
        "name": "sized",
        "axes": {"start": starts},
        "parameters": {"x": {"value": "start", **parameter}},
        "variables": {"s": {"distribution": "normal", "mean": load, "cov": 0.3}},
        "limit_states": {"g": margin},
        "analysis": {"solve_for": "x", "target_beta": 3.7},
    }


RATIO = 2.11 * 2000 / 300


@pytest.mark.parametrize(
    ("margin", "root"),
    [
        ("300 - s / x", RATIO),
        ("300 - s * x^-3", RATIO ** (1 / 3)),
        ("300 - s / (x - 2)", 2 + RATIO),
        ("300 - s / 100 / (x - 2)", 2 + RATIO / 100),
        ("300 - s * (x - 2)^(-sign(start))", 2 + RATIO),  # an exponent that is swept
        ("300 - s / (x - 2)^2", 2 + RATIO**0.5),
        ("300 - s / abs(x - 2)", 2 + RATIO),
        ("300 - s / x / (1 - 5 / x)", 5 + RATIO),  # as a beam-column's amplification
        ("300 - s * x", 1 / RATIO),
        ("300 + s / x", -RATIO),
        ("300 - where(x < 3, s / (9 - x), s / x)", RATIO),  # no pole at 9, where that branch is not taken
    ],
)
def test_starts_a_thousand_times_off_find_the_physical_root(margin, root):
    found = solve(sized(margin, sorted(root * np.array([1e-3, 0.03, 0.5, 2, 40, 1e3]))))
    assert found["x"] == pytest.approx(root, rel=1e-5) and (found["status"] == Status.OK).all()


@pytest.mark.parametrize("bounds", [{}, {"min": 0}, {"min": -100, "max": 100}])
def test_a_start_on_a_pole_or_within_wide_bounds_keeps_to_the_physical_side(bounds):
    assert solve(sized("300 - s / x", [0, 1, 90], **bounds))["x"] == pytest.approx(RATIO, rel=1e-5)
    assert solve(sized("300 - s / (x - 2)", [0, 2], **bounds))["x"] == pytest.approx(2 + RATIO, rel=1e-5)


def test_a_root_beyond_a_pole_is_found_only_if_the_bounds_ask_for_it():
    assert solve(sized("300 - s / x", [1], min=-10, max=10))["status"].item() == Status.NOT_CONVERGED
    assert solve(sized("300 - s / x", [1], max=-0.1))["x"].item() == pytest.approx(
        -0.11 * 2000 / 300, rel=1e-5
    )


def test_a_pole_in_a_branch_that_the_start_does_not_take_is_not_crossed():
    found = solve(sized("300 - where(x > 10, s / (x - 1), s / (x - 2))", [15, 100], load=20))
    assert found["x"] == pytest.approx(2 + RATIO / 100, rel=1e-5)


def test_a_divisor_may_be_negative_by_design():
    assert solve(sized("300 + s / (x - 20)", [1, 19]))["x"] == pytest.approx(20 - RATIO, rel=1e-5)


@pytest.mark.parametrize("low", [-1000, "-inf"])
def test_a_change_of_sign_is_doubtful_unless_the_bounds_ask_for_it(low):
    for bounds, status in ({}, Status.DOUBTFUL), ({"max": 9}, Status.DOUBTFUL), ({"min": low}, Status.OK):
        found = solve(sized("5000 + x - s", [1], **bounds))
        assert (found["x"].item(), found["status"].item()) == (pytest.approx(-780, rel=1e-5), status)
    assert solve(sized("5000 + x - s", [1], min=0))["status"].item() == Status.NOT_CONVERGED


def test_a_target_out_of_reach_is_not_met_by_a_negative_modulus():
    source = sized("r - s / x", [0.01, 1, 100])
    source["variables"]["r"] = {"distribution": "normal", "mean": 300, "cov": 0.5}
    found = solve(source)
    assert np.isnan(found["x"]).all() and (found["status"] == Status.NOT_CONVERGED).all()


@pytest.mark.parametrize("load", [20, 2000])
@pytest.mark.parametrize("way", [1, -1])
def test_a_pole_inside_a_python_function_is_not_crossed_and_a_start_beyond_it_returns(load, way):
    def stress(load, x):
        return np.asarray(load) / (way * (np.asarray(x) - 20))  # of a thickness, or of its wastage

    source = sized("300 - stress(s, x)", [0.02, 1, 19, 20.5, 30, 70, 1e4], load=load)
    found = solve(sweep.load(source, functions={"stress": stress}))
    assert found["x"] == pytest.approx(20 + way * RATIO * load / 2000, rel=1e-5)


def test_solve_on_holds_only_the_pair_to_its_target():
    member = {"distribution": "normal", "mean": "size", "std": 1}
    source = {
        "name": "pair",
        "parameters": {"size": 4},
        "variables": {"first": member, "second": member},
        "limit_states": {"a": "first - 2", "b": "second - 2", "both": {"parallel": ["a", "b"]}},
        "analysis": {"solve_for": "size", "solve_on": ["both"], "target_pf": 1e-4},
    }
    found = solve(source)
    assert found["pf"] == pytest.approx([0.01, 0.01, 1e-4], rel=2e-3) and (found["status"] == Status.OK).all()
    assert found["size"] == pytest.approx(2 + 2.326348, abs=1e-3)
