"""The contract that every method keeps, on problems with exact answers."""

import functools

import numpy as np
import pytest
from scipy.special import ndtr

from sweep.engine.solving.evaluate import evaluate_block, evaluate_cases
from sweep.engine.solving.model import Model
from sweep.reliability.methods import METHODS
from sweep.reliability.result import Options, Status
from sweep.reliability.sampling import importance
from sweep.study.loading import load
from sweep.study.reading import schema
from tests.reliability.shapes import NORMAL, SHAPES, names, standard, total
from tests.support import CASES, solve

SAMPLERS = [name for name, method in METHODS.items() if method.samples]
SMALL = [name for name, shape in SHAPES.items() if len(shape.variables) <= 10]
PLANES = ["plane", "likely", "rare", "plane_100"]

# What docs/reference/methods.md says that a sampler can get wrong without knowing.
BLIND = {
    "importance": {"hidden_step"},
    "directional": {"thin_slab", "island", "hidden_window", "before_pole", "near_pole"},
    "subset": {"misleading", "jump", "pole", "before_pole"}
    | {f"hidden_{name}" for name in ("corner", "step", "speck", "window", "knock")},
}
BUDGETS = {"monte_carlo": 200_000, "directional": 4096, "subset": 600_000}


def outcome(study, **settings):
    return {name: array.ravel()[0] for name, array in solve(study, keep=[], **settings).items()}


def errors_off(result, pf):
    """The error in the estimate's own standard errors."""
    return abs(result["pf"] - pf) / (result["pf"] * result["pf_cov"])


@functools.cache
def compiled(name):
    study = load(SHAPES[name].study())
    model = Model(study)
    model.compiled = True
    return model.problem(study.limit_states["g"].formula, {})[0]


def test_studies_offer_every_method():
    assert set(schema.METHODS) == set(METHODS)


@pytest.mark.parametrize("name", SHAPES)
def test_auto_is_right_on_every_shape(name):
    result = outcome(SHAPES[name].study(), method="auto")
    assert result["status"] == Status.OK
    assert result["pf_cov"] <= 0.05
    assert errors_off(result, SHAPES[name].pf) < 4


@pytest.mark.parametrize("method", [name for name in SAMPLERS if name != "auto"])
@pytest.mark.parametrize("name", SMALL)
def test_a_sampler_is_right_or_doubtful(method, name):
    result = METHODS[method].solve(compiled(name), Options(0.1, BUDGETS.get(method)))
    found = {"pf": ndtr(-result.beta[0]), "pf_cov": result.extras["pf_cov"][0]}
    assert 0 < found["pf"] < 1
    if result.status[0] == Status.OK:
        assert found["pf_cov"] <= 0.1
        assert name in BLIND.get(method, ()) or errors_off(found, SHAPES[name].pf) < 4
    else:
        assert result.status[0] == Status.DOUBTFUL
        assert name not in ("plane", "likely", "saddle", "two_points", "convex")


@pytest.mark.parametrize("method", ["form", "mvfosm", "sorm"])
@pytest.mark.parametrize("name", PLANES)
def test_approximations_are_exact_on_planes(method, name):
    result = outcome(SHAPES[name].study(), method=method)
    assert result["status"] == Status.OK
    assert result["pf"] == pytest.approx(SHAPES[name].pf, rel=1e-5)


@pytest.mark.parametrize("name", [name for name in SMALL if name != "hidden_step"])
def test_sorm_is_close_or_says_that_it_is_not(name):
    result = METHODS["sorm"].solve(compiled(name), Options())
    if result.status[0] == Status.OK:
        assert ndtr(-result.beta[0]) == pytest.approx(SHAPES[name].pf, rel=0.15)
    else:
        assert name not in ("plane", "convex", "concave", "skewed")


def test_form_does_not_call_a_case_safe_for_having_missed_its_jump():
    corner = standard(f"where({' and '.join(f'{u} > 0.5' for u in names(15))}, -1, 1)", 15, ndtr(-0.5) ** 15)
    assert outcome(corner.study(), method="form")["status"] == Status.NOT_CONVERGED


@pytest.mark.parametrize("method", METHODS)
def test_certain_and_invalid_cases(method):
    study = {
        "name": "edges",
        "axes": {"spread": [1, 0, -1]},
        "variables": {"x": {"distribution": "normal", "mean": 1, "std": "spread"}},
        "limit_states": {"safe": "x", "failed": "-x", "fixed": "2"},
    }
    result = solve(study, method=method)
    assert result["beta"][0, :2] == pytest.approx([1, -1], abs=0.1)
    assert result["beta"][1].tolist() == [np.inf, -np.inf, np.inf]
    assert result["status"].tolist() == [[Status.OK] * 3] * 2 + [[Status.INVALID_INPUT] * 3]
    if METHODS[method].samples:
        assert result["pf_cov"][1].tolist() == [0, 0, 0]


@pytest.mark.parametrize("method", METHODS)
def test_a_case_does_not_depend_on_its_companions(method):
    """Bit for bit, across one and two design points, both signs of beta, and every route of auto."""
    study = load(
        {
            "name": "mixed",
            "axes": {"level": [-2.5, 0.5, 3], "bend": [0, 0.3, -2]},
            "variables": dict.fromkeys(names(9), NORMAL),
            "limit_states": {"g": f"level - {total(8)} / sqrt(8) - bend * u9^2"},
            "analysis": {"method": method, "target_cov": 0.2, "max_samples": 40_000},
        }
    )
    whole = evaluate_block(study, (slice(0, 3), slice(0, 3)))
    for indices in ([[2, 1]], [[2, 2]], [[0, 0]], [[2, 0], [1, 1], [0, 1], [2, 1]]):
        for name, values in evaluate_cases(study, np.array(indices)).items():
            np.testing.assert_array_equal(values, whole[name][tuple(np.transpose(indices))], err_msg=name)


@pytest.mark.parametrize("method", SAMPLERS)
def test_the_seed_sets_the_samples(method):
    first, again, other = (METHODS[method].solve(compiled("convex"), Options(0.1, seed=s)) for s in (1, 1, 2))
    assert first.beta == again.beta != other.beta


@pytest.mark.parametrize("method", SAMPLERS)
def test_too_few_samples_are_doubtful(method):
    result = METHODS[method].solve(compiled("convex"), Options(0.001, 5000))
    assert result.status == Status.DOUBTFUL
    assert result.extras["pf_cov"] > 0.001


@pytest.mark.parametrize("method", SAMPLERS)
@pytest.mark.parametrize("most", [1, 7, 100])
def test_a_tiny_budget_is_doubtful(method, most):
    result = METHODS[method].solve(compiled("convex"), Options(0.01, most, points="sobol"))
    assert result.status == Status.DOUBTFUL
    assert np.isfinite(result.beta)


@pytest.mark.parametrize("method", SAMPLERS)
def test_no_failure_seen_gives_a_bound(method):
    never = standard("2.001 + sin(u1) + cos(u2) + u1 - u1", 2, 0)
    result = outcome(never.study(), method=method, max_samples=3000)
    assert result["status"] == Status.DOUBTFUL
    assert 0 < result["pf"] < 0.05
    assert result["pf_cov"] == np.inf


def test_the_bound_of_monte_carlo_is_the_rule_of_three():
    result = outcome(SHAPES["rare"].study(), method="monte_carlo", max_samples=10_000)
    assert result["pf"] == pytest.approx(1 - 0.05 ** (1 / 10_000))


@pytest.mark.parametrize("method", SAMPLERS)
def test_an_undefined_sample_is_doubtful(method):
    result = outcome(standard("sqrt(u1 + 2.5) - 0.5", 1, 0).study(), method=method)
    assert result["status"] == Status.DOUBTFUL


def test_auto_finds_an_undefined_region_away_from_the_design_point():
    result = outcome(standard("4 - u1 + 0.001 * sqrt(4 - u2)", 2, 0).study(), method="auto")
    assert result["status"] == Status.DOUBTFUL


@pytest.mark.parametrize("method", ["importance", "auto"])
def test_beta_far_beyond_what_a_square_can_hold(method):
    assert outcome(standard("35 - u1", 1, 0).study(), method=method)["beta"] == pytest.approx(35, abs=0.01)


@pytest.mark.parametrize(
    ("method", "points"),
    [(name, "random") for name in SAMPLERS if name != "subset"]
    + [("monte_carlo", p) for p in ("latin", "sobol")],
)
def test_intervals_cover_the_truth(method, points):
    """Subset simulation and the hard shapes are left to benchmarks/intervals.py."""
    problem, covered = compiled("two_points"), 0
    for seed in range(200):
        result = METHODS[method].solve(problem, Options(0.1, seed=seed, points=points))
        found = {"pf": ndtr(-result.beta[0]), "pf_cov": result.extras["pf_cov"][0]}
        covered += errors_off(found, SHAPES["two_points"].pf) < 1.96
    assert covered >= 180


def test_sobol_points_beat_random_ones():
    random, sobol = (
        METHODS["monte_carlo"].solve(compiled("convex"), Options(1e-6, 2**19, points=points)).extras["pf_cov"]
        for points in ("random", "sobol")
    )
    assert sobol < random / 2


@pytest.mark.parametrize("case", ["abs-rule", "hull-collapse", "tanker-storm"])
def test_auto_takes_the_cheap_route_on_hull_girders(case, monkeypatch):
    monkeypatch.setattr(importance, "adaptive", lambda *_: pytest.fail("a proposal was learnt"))
    study = load(CASES / f"{case}.toml", set={"analysis.method": "auto"})
    result = evaluate_block(study, tuple(slice(0, min(length, 2)) for length in study.shape))
    assert (result["status"] == Status.OK).all()


def test_curved_study():
    """By quadrature."""
    result = solve(CASES / "curved.toml")
    assert result["pf"] == pytest.approx([0.006670757, 0.009819299, 9.865876e-10, 0.8413447], rel=0.08)
    assert (result["status"] == Status.OK).all()
