import math

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr, ndtri

from sweep.formula.graph import opaque
from sweep.reliability.form.first_order import design_points
from sweep.reliability.form.paraboloid import fit
from sweep.reliability.form.second_order import sorm
from sweep.reliability.result import Options, Status
from tests.reliability.problems import problem_of
from tests.reliability.shapes import mean_of, standard
from tests.support import CASES, solve

# A paraboloid at distance 3 with curvatures 0.3 and -0.1, turned so that no axis is special.
PARABOLOID = "3 - (u1 + u2) / sqrt(2) + 0.15 * (u1 - u2)^2 / 2 - 0.05 * u3^2"


def by_hand(formula, beta=3.0, curvatures=(0.3, -0.1)):
    def factor(x):
        return np.prod([(1 + x * k) ** -0.5 for k in curvatures])

    tail, density = ndtr(-beta), stats.norm.pdf(beta)
    gap = beta * tail - density
    return {
        "breitung": tail * factor(beta),
        "hohenbichler": tail * factor(density / tail),
        "tvedt": tail * factor(beta)
        + gap * (factor(beta) - factor(beta + 1))
        + (beta + 1) * gap * (factor(beta) - factor(beta + 1j).real),
    }[formula]


@pytest.mark.parametrize("formula", ["breitung", "hohenbichler", "tvedt"])
def test_each_formula_on_both_sides_of_the_surface(formula):
    safe, failed = (
        solve(standard(g, 3, 0).study(), method="sorm", sorm_formula=formula)
        for g in (PARABOLOID, f"-({PARABOLOID})")
    )
    assert safe["pf"] == pytest.approx([by_hand(formula)], rel=1e-4)
    assert failed["beta"] == pytest.approx(-safe["beta"])
    assert safe["status"] == failed["status"] == Status.OK


def test_tvedt_against_quadrature():
    result = solve(standard("3 - u1 + 0.15 * u2^2", 2, 0).study(), method="sorm")
    assert result["pf"] == pytest.approx([mean_of(lambda v: ndtr(-3 - 0.15 * v * v))], rel=0.005)


def test_tanker_of_ssc_368_appendix_7():
    assert solve(CASES / "tanker-sorm.toml")["beta"] == pytest.approx([1.776], abs=0.005)


@pytest.mark.parametrize("g", ["3 - u1 - 0.16 * u2^2", "9 - u1^2 - u2^2", "3 - u1 * u2", "3 - abs(u1)"])
def test_doubtful_where_curvature_or_a_second_point_rules_it_out(g):
    result = solve(standard(g, 2, 0).study(), method="sorm")
    assert result["status"] == Status.DOUBTFUL
    assert np.isfinite(result["beta"])


def test_mvfosm_uses_the_moments_and_pearsons_correlation():
    study = {
        "name": "moments",
        "variables": {
            "r": {"distribution": "lognormal", "mean": 10, "std": 2},
            "s": {"distribution": "gumbel", "mean": 2, "std": 0.5},
        },
        "correlations": [{"between": ["r", "s"], "rho": 0.4}],
        "limit_states": {"g": "r - s^2"},
    }
    result = solve(study, method="mvfosm", keep=["delta"])
    spread = math.sqrt(2**2 + (4 * 0.5) ** 2 - 2 * 0.4 * 2 * 4 * 0.5)
    assert result["beta"] == pytest.approx([6 / spread])
    assert result["delta"][0, 0] == pytest.approx(2 / spread, rel=1e-4)


def test_mvfosm_takes_the_moments_after_truncation():
    half = {"distribution": "normal", "mean": 0, "std": 1, "truncate": [0, math.inf]}
    result = solve(
        {"name": "half", "variables": {"x": half}, "limit_states": {"g": "3 - x"}}, method="mvfosm"
    )
    assert result["beta"] == pytest.approx([(3 - stats.halfnorm.mean()) / stats.halfnorm.std()], rel=1e-5)


def test_mvfosm_has_no_answer_where_g_is_flat_at_the_means():
    result = solve(standard("3 - u1 * u2", 2, 0).study(), method="mvfosm")
    assert result["status"] == Status.NOT_CONVERGED
    assert np.isnan(result["beta"])


def turned(curvatures):
    """A paraboloid at distance k, in coordinates that a reflection has mixed."""
    dim = len(curvatures) + 1
    mirror = np.cos(np.arange(dim)) + 0.3
    rows = np.eye(dim) - 2 * np.outer(mirror, mirror) / (mirror @ mirror)
    ways = ["(" + " + ".join(f"{x:.17f} * u{i}" for i, x in enumerate(row)) + ")" for row in rows]
    return f"k - {ways[0]}" + "".join(
        f" + {k / 2} * {way}^2" for k, way in zip(curvatures, ways[1:], strict=True)
    )


@pytest.mark.parametrize(("dim", "compiled"), [(5, False), (5, True), (13, "hastily")])
@pytest.mark.parametrize("formula", ["breitung", "hohenbichler", "tvedt"])
def test_determinants_give_what_the_principal_curvatures_do(formula, dim, compiled):
    curvatures, betas = np.linspace(-0.1, 0.3, dim - 1) * 4 / dim, np.array([2.5, 3, 6])
    result = sorm(problem_of(turned(curvatures), compiled, betas), Options(sorm_formula=formula))
    assert ndtr(-result.beta) == pytest.approx([by_hand(formula, b, curvatures) for b in betas], rel=1e-4)
    assert (result.status == Status.OK).all()


@pytest.mark.parametrize("scale", ["1", "1e-60", "1e60"])
def test_the_checks_hold_beyond_the_range_of_single_precision(scale):
    result = sorm(problem_of(f"{scale} * (3 - a + 0.1 * b^2 + k * c^4)", True, np.array([0, 5.0])), Options())
    assert result.status.tolist() == [Status.OK, Status.DOUBTFUL]
    assert ndtr(-result.beta[0]) == pytest.approx(by_hand("tvedt", 3, [0.2]), rel=1e-4)


@pytest.mark.parametrize("compiled", [False, True])
def test_a_second_design_point_on_the_far_side_counts_by_its_probability(compiled):
    result = sorm(problem_of("(3 - a) * (k + a) + 0.1 * b", compiled, np.array([3.2, 3.5, 4, 9])), Options())
    assert result.status.tolist() == [Status.DOUBTFUL] * 2 + [Status.OK] * 2


@pytest.mark.parametrize("dim", [1, 2, 7, 20])
def test_the_compiled_loops_give_what_numpy_does_wherever_a_case_stands(dim):
    random, cases = np.random.default_rng(dim), 37
    beta, slopes = random.uniform(-4, 6, cases), random.normal(size=(dim, cases))
    bends = random.normal(size=(dim * (dim + 1) // 2, cases)) * np.geomspace(1e-3, 1, cases)
    given = beta, -slopes / np.linalg.norm(slopes, axis=0), slopes, bends
    plain, looped = (fit(*given, "tvedt", compiled) for compiled in (False, True))
    assert np.array_equal(plain.sound, looped.sound) and plain.sound.any()
    for ours, theirs in zip(looped.take(plain.sound), plain.take(plain.sound), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=1e-9)
    for part, whole in zip(fit(*(a[..., 5:8] for a in given), "tvedt", True), looped, strict=True):
        assert np.array_equal(part, whole[..., 5:8], equal_nan=True)


@pytest.mark.parametrize(
    ("k", "height", "pace", "phase", "tilt"),
    [(6, -0.3, 2, 0, -0.2), (1.53, 0.31, 1.81, 0.76, 0.02), (2.23, 0.45, 2.76, 6.14, 0.29)],
)
def test_a_wave_is_right_or_doubtful(k, height, pace, phase, tilt):
    result = sorm(
        problem_of(f"k + {height} * sin({pace} * a + {phase}) + {tilt} * a - c", False, k), Options()
    )
    exact = -ndtri(mean_of(lambda a: ndtr(-k - height * np.sin(pace * a + phase) - tilt * a)))
    assert result.status == Status.DOUBTFUL or abs(result.beta - exact) < 0.1


def test_a_formula_that_single_precision_rounds_to_zero_is_probed_in_double():
    problem = problem_of("(1e9 + k + 0.3 * b^4) - (1e9 + c)", "hastily", np.array([0.5, 1, 2]))
    assert (sorm(problem, Options()).status == Status.DOUBTFUL).all()


def test_a_python_function_with_ripples_is_called_sparingly():
    calls = []

    @opaque
    def capacity(x):
        calls.append(x.size)
        return 0.15 * x * x + 1e-6 * np.cos(1000 * x)  # the ripples bend more sharply than the parabola

    problem = problem_of("3 - (a + c + d + e) / 2 + capacity(b)", True, capacity=capacity)
    result = sorm(problem, Options())
    assert ndtr(-result.beta) == pytest.approx([by_hand("tvedt", 3, [0.3])], rel=0.002)
    assert result.status == Status.OK
    spent, calls[:] = sum(calls), []
    design_points(problem)
    assert spent - sum(calls) < 200  # eleven whole searches for a rival alone would take more
