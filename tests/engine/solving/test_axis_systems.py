import numpy as np
import pytest
from scipy.stats import norm

import sweep
from sweep.engine.solving.evaluate import evaluate_block, evaluate_cases, whole_axes
from tests.support import solve


def study(strengths=(1, 2, 3), **states):
    return {
        "axes": {"strength": list(strengths), "age": [0, 1], "load": [0, 0.5]},
        "variables": {"u": {"distribution": "normal", "mean": 0, "std": 1}},
        "limit_states": {
            "a": "strength - age - load - u",
            "b": "2 * strength - u",
            "full": {"series": ["a", "b"], "over": "strength", "dependence": "full"},
            "apart": {"series": ["a", "b"], "over": "strength"},
            "nested": {"series": ["full"], "over": ["load", "strength"]},
            **states,
        },
    }


def test_both_bounds_and_nesting_against_closed_forms():
    pf = solve(study())["pf"]
    strength, age, load = np.ix_([1, 2, 3], [0, 1], [0, 0.5])
    a, b = norm.cdf(age + load - strength), norm.cdf(-2 * strength)
    assert np.allclose(pf[..., 2], a[0], rtol=1e-6)
    assert np.allclose(pf[..., 3], 1 - ((1 - a) * (1 - b)).prod(0), rtol=1e-6)
    # `full` is one event along `strength`, and so counts once there.
    assert np.allclose(pf[..., 4], 1 - (1 - a[0]).prod(1, keepdims=True), rtol=1e-6)


def test_the_far_tails_keep_their_digits():
    beta = solve(study([31, 31.01]))["beta"][0, 0, 0, 3]
    assert norm.logsf(beta) == pytest.approx(np.logaddexp(norm.logsf(31), norm.logsf(31.01)), abs=1e-4)
    beta = solve(study([-5, -6]))["beta"][0, 0, 0, 3]
    assert norm.logcdf(beta) == pytest.approx(norm.logcdf([-5, -6, -10, -12]).sum(), abs=1e-3)


def test_a_member_without_an_answer_leaves_the_system_without_one():
    out = solve(study(b="sqrt(strength - 1.5 * age) - u"))
    assert (out["status"][:, 1, :, 2:] == 3).all() and np.isnan(out["beta"][:, 1, :, 2:]).all()
    assert (out["status"][:, 0] == 1).all()


def test_sampling_errors_of_the_members_carry_over():
    out = solve(study([0, 0.5]), method="monte_carlo")
    pf, cov = out["pf"][:, 1, 1], out["pf_cov"][:, 1, 1]
    assert cov[0, 2] == cov[0, 0]  # the member that governs
    moved = 1 - np.prod(1 - pf[:, :2] * (1 + 1e-6 * cov[:, :2]))
    assert cov[0, 3] == pytest.approx((moved / pf[0, 3] - 1) / 1e-6, rel=1e-3)


def test_results_do_not_depend_on_the_block():
    loaded = sweep.load(study())
    assert whole_axes(loaded) == {"strength", "load"}
    whole = solve(loaded)["beta"]
    block = (slice(1, 2), slice(1, 2), slice(0, 1))
    assert np.array_equal(evaluate_block(loaded, block)["beta"], whole[block])
    cases = np.array([[2, 1, 0], [0, 0, 1], [1, 1, 1]])
    assert np.array_equal(evaluate_cases(loaded, cases)["beta"], whole[tuple(cases.T)])


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"series": ["a"], "over": "strenght"}, "not an axis. Did you mean 'strength'"),
        ({"series": ["a"], "over": []}, "must name an axis"),
        ({"series": ["a"], "over": "load", "dependence": "some"}, "unknown dependence"),
        ({"parallel": ["a"], "over": "load"}, "a limit state is a formula, or one of"),
        ({"series": ["a", "full"]}, "'full' is a system across an axis"),
        ({"series": ["bad"], "over": "load"}, "depends on itself"),
    ],
)
def test_bad_systems_are_refused(entry, message):
    with pytest.raises(sweep.InputError, match=f"limit_states.bad.*{message}"):
        sweep.load(study(bad=entry))
