import itertools

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

from sweep.engine.solving.evaluate import evaluate_cases
from sweep.reliability.methods import METHODS
from sweep.reliability.result import Status
from sweep.reliability.systems.failure_logic import Gate
from sweep.reliability.systems.multinormal import both_exceed
from sweep.study.loading import load
from tests.reliability.shapes import NORMAL, mean_of, names
from tests.support import CASES, solve

EXACT = [0.003857956, 5.696366e-05, 0.0004359262]  # any, all and two of systems.toml, by quadrature


def sharing_a_load(betas, rho, **systems):
    """Members m1, m2, … that are independent once the load is known. Their units differ widely."""
    members = {
        f"m{i}": f"1e{i % 3 * 4} * ({beta} - {rho**0.5} * load - {(1 - rho) ** 0.5} * u{i})"
        for i, beta in enumerate(betas, 1)
    }
    variables = dict.fromkeys(["load", *names(len(betas))], NORMAL)
    return {"name": "system", "variables": variables, "limit_states": members | systems}


def given(beta, rho, load):
    return ndtr((rho**0.5 * load - beta) / (1 - rho) ** 0.5)


@pytest.mark.parametrize("method", METHODS)
def test_three_modes_with_one_load(method):
    result = solve(CASES / "systems.toml", method=method, target_cov=0.1)
    tolerance = 4 * result["pf_cov"][3:] if METHODS[method].samples else 0.01
    assert (abs(result["pf"][3:] / EXACT - 1) < tolerance).all()
    assert (result["status"] == Status.OK).all()


def test_ditlevsens_bounds_are_stored_for_a_series():
    result = solve(CASES / "systems.toml")
    assert 0.98 * EXACT[0] < result["pf_lower"][3] < EXACT[0] < result["pf_upper"][3] < 1.02 * EXACT[0]
    assert np.isnan(result["pf_lower"][[0, 4, 5]]).all()


@pytest.mark.parametrize(
    ("k", "n", "beta", "rho"),
    [(1, 30, 3.5, 0.6), (30, 30, 1, 0.5), (3, 7, 3, 0.4), (6, 6, 4, 0.7), (1, 4, -2, 0.3), (5, 12, 2.5, 0.5)],
)
def test_k_of_n_against_quadrature(k, n, beta, rho):
    study = sharing_a_load([beta] * n, rho, system={"at_least": k, "of": [f"m{i + 1}" for i in range(n)]})
    result = solve(study, keep=[])
    failed = mean_of(lambda load: stats.binom.sf(k - 1, n, given(beta, rho, load)))
    assert result["status"][-1] == Status.OK
    assert abs(result["pf"][-1] - failed) < 0.01 * min(failed, 1 - failed)


@pytest.mark.parametrize("method", ["form", "auto"])
def test_nested_systems_count_a_shared_member_once(method):
    betas = [2, 2.2, 2.5, 4]
    study = sharing_a_load(
        betas,
        0.3,
        left={"parallel": ["m1", "m2"]},
        right={"parallel": ["m1", "m3"]},
        top={"series": ["left", "right", "m4"]},
    )

    def top(load):
        a, b, c, d = (given(beta, 0.3, load) for beta in betas)
        return d + (1 - d) * a * (b + c - b * c)

    result = solve(study, method=method)
    tolerance = 4 * result["pf_cov"][-1] if method == "auto" else 0.01
    assert result["pf"][-1] == pytest.approx(mean_of(top), rel=tolerance)


def test_members_that_coincide_oppose_or_cannot_move():
    states = {"a": "3 - u1", "same": "6 - 2 * u1", "mirror": "3 + u1", "never": "1", "always": "-1"}
    systems = {
        "twice": ({"series": ["a", "same"]}, ndtr(-3)),
        "both": ({"parallel": ["a", "same"]}, ndtr(-3)),
        "either": ({"series": ["a", "mirror", "same"]}, 2 * ndtr(-3)),
        "or_never": ({"series": ["never", "a"]}, ndtr(-3)),
        "and_always": ({"parallel": ["always", "a"]}, ndtr(-3)),
        "and_never": ({"parallel": ["a", "never"]}, 0),
        "or_always": ({"series": ["a", "always"]}, 1),
        "alone": ({"series": ["a"]}, ndtr(-3)),
    }
    states |= {name: system for name, (system, _) in systems.items()}
    result = solve({"name": "edges", "variables": {"u1": NORMAL}, "limit_states": states})
    assert result["pf"][5:] == pytest.approx([pf for _, pf in systems.values()], rel=0.002)
    assert (result["status"] == Status.OK).all()


@pytest.mark.parametrize("method", ["form", "auto"])
def test_an_invalid_member_makes_its_system_invalid(method):
    states = {"a": "2 - u1", "b": "sqrt(size) - u1", "any": {"series": ["a", "b"]}}
    study = {"name": "s", "axes": {"size": [-1, 9]}, "variables": {"u1": NORMAL}, "limit_states": states}
    result = solve(study, method=method)
    assert result["status"][:, 2].tolist() == [Status.INVALID_INPUT, Status.OK]
    assert np.isnan(result["beta"][0, 2])


def test_a_case_does_not_depend_on_its_companions():
    members = [f"m{i}" for i in range(1, 10)]
    study = sharing_a_load(
        [f"level + {i / 9}" for i in range(9)], 0.5, any={"series": members}, all={"parallel": members}
    )
    study = load(study | {"axes": {"level": [-1, 1, 2, 5]}})
    whole = solve(study)
    for case in range(4):
        for name, values in evaluate_cases(study, np.array([[case]])).items():
            np.testing.assert_array_equal(values[0], whole[name][case], err_msg=name)


def test_a_gates_margin_paths_and_dual_agree_with_its_truth_table():
    gate = Gate(2, (0, Gate(1, (1, 2)), Gate(2, (0, 3)), Gate(3, (1, 2, 3, 4))))
    for f in itertools.product([False, True], repeat=5):
        fails = f[0] + (f[1] or f[2]) + (f[0] and f[3]) + (sum(f[1:]) >= 3) >= 2
        assert (gate.margin([-1 if failed else 1 for failed in f]) < 0) == fails
        assert sum(all(f[m] == state for m, state in path) for path in gate.paths(99)) == fails
        assert sum(all(f[m] != state for m, state in path) for path in gate.dual().paths(99)) != fails


@pytest.mark.parametrize(
    ("a", "b", "rho"), [(0, 0, 0.5), (3, 2, 0.9), (-1, 2, -0.6), (6, 6.5, 0.95), (0, -1, 0)]
)
def test_two_normals_against_quadrature(a, b, rho):
    exact = mean_of(lambda x: ndtr((rho * x - b) / (1 - rho * rho) ** 0.5), a, a + 12)
    assert both_exceed(*np.array([[a], [b], [rho]], float)) == pytest.approx([exact], rel=1e-7)
