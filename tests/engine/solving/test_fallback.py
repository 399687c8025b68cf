import numpy as np
import pytest
from scipy import optimize, special

import sweep
from sweep.engine.solving.evaluate import evaluate_cases
from sweep.reliability.result import Status
from tests.support import solve

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}


def two_sided(analysis=None, **limit_states):
    """`both` fails at x > size and at x < -far * size. SORM is in doubt where the second matters."""
    return {
        "name": "two-sided",
        "axes": {"far": [1, 1.02, 4], "offset": [0, 1]},
        "parameters": {"size": 3},
        "variables": {"x": NORMAL, "y": NORMAL},
        "limit_states": {
            "both": "min(size - x, far * size + x)",
            "plane": "size + 1 + offset - y",
            **limit_states,
        },
        "analysis": {"method": "sorm", "fallback": "auto", "target_cov": 0.02, **(analysis or {})},
    }


def both_pf(size, far):
    return special.ndtr(-size) + special.ndtr(-far * size)


FAR = np.array([1, 1.02, 4])


def test_only_doubtful_results_are_solved_again_and_the_cube_says_which(tmp_path):
    cube = sweep.run(two_sided(), tmp_path / "cube")
    assert (cube.status == Status.OK).all()
    both = cube.sel(limit_state="both", offset=1)
    assert both.pf.values == pytest.approx(both_pf(3, FAR), rel=0.03)
    names = np.array(cube.method.flag_meanings.split())
    assert names[both.method].tolist() == ["auto", "auto", "sorm"]
    assert np.isnan(both.pf_cov.values).tolist() == [False, False, True]
    plane = cube.sel(limit_state="plane", far=1)
    assert plane.beta.values == pytest.approx([4, 5]) and names[plane.method].tolist() == ["sorm"] * 2


@pytest.mark.parametrize("analysis", [{}, {"solve_for": "size", "target_beta": 3.5}])
def test_a_result_does_not_depend_on_its_block(analysis):
    source = two_sided(analysis, either={"series": ["both", "plane"]})
    whole, cases = solve(source), np.array([[2, 0], [1, 1]])
    for name, values in evaluate_cases(sweep.load(source), cases).items():
        np.testing.assert_array_equal(values, whole[name][tuple(cases.T)], name)


def test_systems_fall_back_whole():
    found = solve(two_sided(either={"series": ["both", "plane"]}, fleet={"series": ["both"], "over": "far"}))
    either = 1 - (1 - both_pf(3, FAR)) * special.ndtr(4)
    assert found["pf"][:, 0, 2] == pytest.approx(either, rel=0.03)
    assert found["method"][:, 0, 2:].tolist() == [[2, 2], [2, 2], [1, 2]]
    assert np.isnan(found["pf_upper"][:, 0, 2]).tolist() == [True, True, False]
    assert found["pf"][0, 0, 3] == pytest.approx(1 - np.prod(1 - both_pf(3, FAR)), rel=0.03)
    assert 0 < found["pf_cov"][0, 0, 3] < 0.02 and (found["status"] == Status.OK).all()


def test_solve_for_meets_the_true_target():
    found = solve(two_sided({"solve_for": "size", "target_beta": 3.5}))
    sizes = [optimize.brentq(lambda s, f=f: both_pf(s, f) - special.ndtr(-3.5), 1, 9) for f in FAR]
    assert found["size"][:, 0] == pytest.approx(sizes, abs=0.012)
    assert found["size"][2, 0] == pytest.approx(3.5, abs=1e-5)
    assert found["method"][:, 0, 0].tolist() == [2, 2, 1] and (found["status"] == Status.OK).all()


def test_a_doubtful_limit_state_that_does_not_govern_leaves_the_root_exact():
    found = solve(two_sided({"solve_for": "size", "target_beta": 2}, weak="size - 1 - y"))
    assert found["size"] == pytest.approx(3, abs=1e-5)
    assert found["method"][0, 0].tolist() == [2, 1, 1]


def test_a_first_passage_is_not_repeated():
    source = two_sided(life={"crossing_rate": "0.01", "over": "offset"})
    found = solve(source)
    assert found["pf"][0, 1, 2] == pytest.approx(-np.expm1(-0.01))
    assert found["method"][0, 1].tolist() == [2, 1, 1]


def test_a_design_point_is_that_of_the_method_that_found_it():
    source = {
        "name": "flat",
        "axes": {"k": [0, 1]},
        "variables": {"x": {"distribution": "lognormal", "mean": 1, "cov": 0.5}},
        "limit_states": {"g": "4 - where(k > 0, max(x, 2), x)"},  # no slope at the mean
    }
    found = solve(source, method="mvfosm", fallback="form")
    assert found["method"][:, 0].tolist() == [1, 2]
    assert found["design_point"][:, 0, 0] == pytest.approx(4, rel=1e-4)
    assert found["beta"][:, 0] == pytest.approx([6, np.log(4 * 1.25**0.5) / np.log(1.25) ** 0.5], rel=1e-4)


def test_the_array_gives_way_to_an_axis_of_its_name_and_no_answer_has_no_method():
    source = two_sided(root="sqrt(method) + 3 - y")
    source["axes"]["method"] = [-1, 1]
    assert solve(source)["method_"][0, 0, :, 2].tolist() == [0, 1]


def test_calibration_sizes_by_the_fallback(tmp_path):
    source = two_sided()
    source["axes"]["far"] = [1, 1.02]
    source["calibration"] = {"design": "size", "rule": "k", "factors": {"k": [1, 9]}, "target_beta": 3.5}
    result = sweep.calibrate(sweep.run(source, tmp_path / "cube"), crosscheck=False)
    true = optimize.brentq(lambda s: special.ndtri(both_pf(s, FAR[:2])).mean() + 3.5, 1, 9)
    assert result.factors["k"] == pytest.approx(true, abs=0.012)
