"""Targets, objectives and ties, each against a direct minimisation of the closed form."""

import copy
import json

import numpy as np
import pytest
from scipy import optimize, special

import sweep
from sweep.analysis.calibration.calibrate import fit_factors
from tests.analysis.calibration.beams import (
    BEAMS,
    beams,
    beta_of,
    calibrate,
    fitted,
    live,
    lowest,
    minimiser,
    sized,
)
from tests.support import CASES


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    return beams(tmp_path_factory.mktemp("beams"))


@pytest.fixture(scope="module")
def eurocode(tmp_path_factory):
    return sweep.run(CASES / "eurocode.toml", tmp_path_factory.mktemp("eurocode") / "c.zarr")


def test_the_published_factors_of_the_eurocode(eurocode):
    """Köhler, Hingorani and Sørensen (2021)."""
    found = sweep.calibrate(eurocode)
    assert found.before["mean"] == pytest.approx(3.7415, abs=2e-4)
    assert list(found.factors.values()) == pytest.approx([1.19, 1.94, 2.35, 1.60], abs=0.006)
    assert list(found.present_factors.values()) == [1.35, 1.5, 1.5, 1.5]

    # 3.78 is the weighted mean with all 810 situations solved by sampling.
    check = found.crosscheck["limit_states"]["failure"]
    assert check["mean_beta"] == found.after["mean"]
    assert 0 < check["standard_error"] < 0.01
    assert check["mean_beta_auto"] == pytest.approx(3.78, abs=0.005 + 2 * check["standard_error"])
    assert check["lowest_beta_auto"] <= min(row["beta_auto"] for row in found.crosscheck["rows"])
    assert "weighted mean beta of 3.815 is truly about 3.7" in found.notes[-1]
    assert len(repr(found)) < 400
    assert "<td>before</td><td>1.35</td>" in found._repr_html_()


def test_the_second_opinion_weighs_the_ships(tmp_path):
    """FORM is exact for the many light ships, and far off for the heavy one."""
    source = {
        "axes": {"ship": {"start": 0, "stop": 99, "step": 1}},
        "parameters": {"size": 2, "bend": "0.15 * (ship == 50)"},
        "variables": {name: {"distribution": "normal", "mean": 0, "std": 1} for name in "uv"},
        "limit_states": {"g": "size - u - bend * v^2"},
        "calibration": {"design": "size", "rule": "k", "factors": {"k": 3}, "target_beta": 3},
    }
    source["calibration"]["weight"] = "where(ship == 50, 99, 1)"
    v, weights = special.roots_hermitenorm(99)
    heavy = -special.ndtri(weights @ special.ndtr(0.15 * v**2 - 3) / weights.sum())
    check = fit_factors(sweep.run(source, tmp_path / "c.zarr")).crosscheck["fleet"]
    assert check["mean_beta_auto"] == pytest.approx((3 + heavy) / 2, abs=0.01)
    assert check["lowest_beta_auto"] == pytest.approx(heavy, abs=0.015)


@pytest.mark.parametrize("present", ["2 * (1 + live)", 0.05])
def test_the_asymmetric_objective(tmp_path, present):
    best = minimiser(lambda f: (4.35 * (lowest(f) - 3) + np.exp(-4.35 * (lowest(f) - 3)) - 1).sum())
    found = calibrate(beams(tmp_path, {"size": present}), objective="asymmetric")
    assert fitted(found) == pytest.approx(best, abs=2e-3)


def test_tied_factors(cli, cube):
    best = minimiser(lambda k: ((lowest([k[0], 1.2 * k[0]]) - 3) ** 2).sum(), [2])[0]
    found = calibrate(cube, factors={"g_live": "g_dead * 1.08 / phi"}, round=0.5)
    assert found.factors == pytest.approx({"g_dead": best, "g_live": 1.2 * best, "phi": 0.9}, abs=1e-3)
    assert (found.free, found.tied) == (["g_dead"], {"g_live": "g_dead * 1.08 / phi"})
    assert found.rounded["factors"]["g_live"] == pytest.approx(1.2 * round(2 * best) / 2)

    flags = ["--factor", "g_dead=g_live", "--target-pf", special.ndtr(-2.5), "--no-crosscheck"]
    done = json.loads(cli("calibrate", cube.encoding["source"], *flags, "--format", "json").stdout)
    best = minimiser(lambda k: ((lowest([k[0], k[0]]) - 2.5) ** 2).sum(), [2])[0]
    assert done["factors"] == pytest.approx({"g_dead": best, "g_live": best, "phi": 0.9}, abs=1e-3)


def test_a_target_for_each_limit_state(tmp_path):
    source = copy.deepcopy(BEAMS)
    source["limit_states"] |= {"sag": "0.5 * size - live_load", "idle": "0.5 - dead_load"}
    source["calibration"]["target_beta"] = {"margin": 3, "sag": 2}
    cube = sweep.run(source, tmp_path / "c.zarr")

    def sag(factors):
        return ((0.5 * sized(factors) - live) / (0.3 * live))[..., 0]

    def misses(factors, target):
        return np.minimum(lowest(factors) - 3, sag(factors) - target)

    for options, target in (
        ({}, 2),
        ({"target": "sag=1"}, 1),
        ({"target_pf": {"sag": special.ndtr(-3.5)}}, 3.5),
    ):
        found = calibrate(cube, **options)
        best = minimiser(lambda f, target=target: (misses(f, target) ** 2).sum())
        assert (misses(fitted(found), target) ** 2).sum() == pytest.approx(
            (misses(best, target) ** 2).sum(), abs=1e-4
        )
        assert found.below_target["count"] == (misses(fitted(found), target) < 0).sum()
        state = found.by_limit_state["sag"]
        assert (state["target_beta"], state["after"]["min"]) == pytest.approx(
            (target, sag(fitted(found)).min())
        )
    assert any("leaves out: idle. The new size is not checked against them." in note for note in found.notes)
    with pytest.raises(sweep.InputError, match="idle has no target"):
        calibrate(cube, where={"limit_state": "idle"})


def test_material_that_is_not_the_design(tmp_path):
    cube = beams(tmp_path, {"area": {"value": "size^0.5 / live^3", "units": "m2"}}, material="area")

    def area(size):
        return (size**0.5 / live**3).mean()

    def g_dead(g_live):
        return optimize.brentq(lambda g: lowest([g, g_live]).min() - 3, -20, 99)

    best = optimize.minimize_scalar(
        lambda g: area(sized([g_dead(g), g])), bounds=(0.5, 6), options={"xatol": 1e-7}
    )
    found = calibrate(cube, objective="material")
    assert fitted(found) == pytest.approx([g_dead(best.x), best.x], abs=2e-3)
    assert (found.material["name"], found.material["units"]) == ("area", "m2")
    assert found.material["change"] == pytest.approx(best.fun / area(2 * (1 + live)) - 1, abs=1e-4)


def test_a_fallback_is_used_in_every_sweep(tmp_path):
    """FORM fails on a g that is flat where it starts, so the fallback gives every beta."""
    source = {
        "axes": {"load": [1, 2]},
        "parameters": {"size": "8 * load"},
        "variables": {"u": {"distribution": "normal", "mean": 0, "std": 1}},
        "limit_states": {"g": "size - load * u^2"},
        "analysis": {"method": "sorm", "fallback": "auto", "target_cov": 0.02},
        "calibration": {"design": "size", "rule": "k * load", "factors": {"k": [4, 30]}, "target_beta": 3},
    }
    found = calibrate(sweep.run(source, tmp_path / "c.zarr"))
    assert -special.ndtri(2 * special.ndtr(-(found.factors["k"] ** 0.5))) == pytest.approx(3, abs=0.02)
    assert found.converged and found.sweeps <= 8


@pytest.mark.parametrize("rule", ["size / 1.1 - g * (1 + live)", "g * (1 + live) / size"])
def test_a_rule_typed_as_a_margin_is_not_taken_in_silence(tmp_path, rule):
    cube = beams(tmp_path, rule=rule, factors={"g": [0.5, 1.5]})
    with pytest.warns(match="reads size itself.*do not meet the target"):
        assert not calibrate(cube).converged


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": 1e-4}, "looks like a probability.*3.719.*--target-pf"),
        ({"target": "margin=0.001"}, "looks like a probability"),
        ({"target_pf": 3.2}, "no probability"),
        ({"target": 3, "target_pf": 1e-3}, "not both"),
        ({"target": {"margn": 3}}, "Did you mean 'margin'"),
        ({"factors": {"g_live": "g_dad"}}, "Did you mean 'g_dead'"),
        ({"factors": {"g_live": "g_dead", "g_dead": "g_live"}}, "depends on itself"),
    ],
)
def test_slips_are_refused(cube, options, message):
    with pytest.raises(sweep.InputError, match=message):
        calibrate(cube, **options)


def test_ships_that_another_requirement_sizes(tmp_path):
    parameters = {"g_dead": 2, "g_live": 2, "needed": "(g_dead + g_live * live) / 0.9"}
    parameters |= {"minimum": "1.7 * g_dead", "size": "max(needed, minimum)"}
    found = calibrate(beams(tmp_path, parameters, design="needed"))

    def cost(factors):
        return ((beta_of(np.maximum(sized(factors), 3.4)).min(2) - 3) ** 2).sum()

    assert cost(fitted(found)) == pytest.approx(cost(minimiser(cost, fitted(found))), rel=1e-4)
    assert "The new factors size only needed: minimum keeps the study's own g_dead." in found.notes
    idle = (sized(fitted(found))[..., 0] < 3.4).sum()
    assert any(f"For {idle} of 9 ships, beta no longer follows needed" in note for note in found.notes)


def test_a_limit_state_fitted_by_the_design_of_another_is_warned_of(tmp_path):
    study = copy.deepcopy(BEAMS)
    study["parameters"] |= {"g_live": 2, "keel": "g_live * live"}
    study["limit_states"]["hog"] = "0.5 * strength + keel - dead_load - live_load"
    study["calibration"]["limit_state"] = "margin"
    cube = sweep.run(study, tmp_path / "two.zarr")
    assert not calibrate(cube).warnings
    with pytest.warns(UserWarning, match="not the factors for hog: the rule sizes size.* such as keel"):
        calibrate(cube, where={"limit_state": "hog"})
