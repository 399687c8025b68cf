"""Targets, and the other keys that steer a search or a calibration."""

import json

import pytest
from pytest import approx

from sweep import load
from sweep.study.stored import stored_study
from tests.study.helpers import document, on_grid, refusal

RULE = {"design": "z", "rule": "k", "factors": {"k": [1, 9]}}


def sized(**sections):
    return document("z - u", **{"parameters": {"z": 3}, **sections})


def test_a_probability_serves_as_a_target():
    study = load(
        sized(
            axes={"p": [1.349898e-3, 0.5, 6.220961e-16]},
            analysis={"solve_for": "z", "target_pf": "p"},
            calibration=RULE | {"target_pf": {"margin": 3.167124e-5}},
        )
    )
    assert on_grid(study, study.analysis.target_beta) == approx([3, 0, 8], abs=1e-6)
    assert study.calibration.target_beta["margin"].value == approx(4)


def test_one_target_takes_the_place_of_the_other():
    assert load("abs-rule", set=["calibration.target_pf=0.5"]).calibration.target_beta.value == approx(0)
    child = load({"extends": "abs-rule", "calibration": {"target_pf": 0.5}})
    assert child.calibration.target_beta.value == approx(0)


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"analysis": {"solve_for": "z", "target_pf": 3}}, "between 0 and 1"),
        ({"analysis": {"solve_for": "z", "target_pf": 0.1, "target_beta": 3}}, "not both"),
        ({"analysis": {"solve_for": "z", "target_beta": 1e-4}}, "Write target_pf = 0.0001"),
        ({"analysis": {"solve_for": "z", "target_beta": 3, "solve_on": ["margn"]}}, "Did you mean 'margin'"),
        ({"calibration": RULE}, "add target_beta or target_pf"),
        ({"calibration": RULE | {"target_beta": {"other": 3}}}, "'other' is not a limit state"),
        ({"calibration": RULE | {"target_beta": {"margin": 1e-3}}}, "looks like a probability"),
        ({"calibration": RULE | {"target_beta": 3, "rule": "k < z or k > 2"}}, "this is a check"),
    ],
)
def test_refusals(sections, words):
    assert words in refusal(sized(**sections))


def test_a_stored_study_is_spared_the_checks_for_slips():
    stored = sized(name="old", analysis={"solve_for": "z", "target_beta": 1e-4})
    assert stored_study(json.dumps(stored)).analysis.target_beta.value == 1e-4


def test_false_removes_what_is_inherited():
    base = load("abs-rule")
    child = load(
        {
            "extends": "abs-rule",
            "calibration": False,
            "axes": {"length": False},
            "parameters": {"length": 200},
        }
    )
    assert child.calibration is None and len(child.axes) == len(base.axes) - 1
    assert (
        load(base, set=["calibration=false", "axes.length=false", "parameters.length=200"]).digest
        == child.digest
    )
    assert "Did you mean 'length'" in refusal({"extends": "abs-rule", "axes": {"lenght": False}})
    assert "Did you mean 'length'" in refusal(base, set=["axes.lenght=false"])
