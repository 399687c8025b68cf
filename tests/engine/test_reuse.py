"""`--reuse` gives the cube of a fresh run, whatever was edited."""

import copy
import tempfile
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import sweep
from sweep.engine.computation import Catalogue, Computation
from sweep.engine.run import execute
from tests.rig import files

STUDY = {
    "name": "girder",
    "axes": {
        "length": [150, 250],
        "care": {"levels": {"low": {"loss": "0.001 * length", "bias": 1}, "high": {"loss": 0.05, "bias": 1}}},
        "route": {"levels": {"calm": {"sea": 0.8, "share": 1}, "rough": {"sea": 1.1, "share": 3}}},
    },
    "parameters": {
        "modulus": "2 * demand",
        "demand": "wave_coefficient(length)",
        "loss": {"value": 0.1, "max": 0.5},
        "unread": 1,
    },
    "variables": {
        "r": {"distribution": "lognormal", "mean": "bias * modulus * (1 - loss)", "cov": 0.1},
        "s": {"distribution": "normal", "mean": "sea * demand", "cov": 0.15},
    },
    "limit_states": {"yield": "r - s", "buckling": "0.9 * r - s"},
    "analysis": {"keep": ["alpha", "loss"]},
    "calibration": {
        "design": "modulus",
        "rule": "gamma * demand / phi",
        "factors": {"gamma": [1, 3], "phi": 0.9},
        "target_beta": 3,
        "weight": "share",
    },
}
EDITS = [
    ("axes.length", [250, 200, 150]),
    ("axes.care.levels.none", {"loss": "0.0015 * length", "bias": "sea"}),
    ("axes.care.levels.plain", {"bias": 0.9}),
    ("axes.care.levels.low.loss", "0.0005 * length"),
    ("axes.care.levels.low.loss", 0),
    ("axes.care.levels.high.loss", "0.001 * length"),
    ("axes.care.levels.high.bias", 1.1),
    ("axes.route.levels.calm.sea", "length / 300"),
    ("axes.route.levels.calm.share", 2),
    ("parameters.modulus", "2.1 * demand"),
    ("parameters.loss.value", 0.2),
    ("parameters.loss.max", 0.2),
    ("parameters.unread", 2),
    ("variables.r.distribution", "weibull"),
    ("variables.s.cov", 0.2),
    ("variables.s.truncate", [0, 14]),
    ("correlations", [{"between": ["r", "s"], "rho": 0.3}]),
    ("limit_states.yield", "r - 1.1 * s"),
    ("limit_states", {"buckling": "0.9 * r - s", "yield": "r - s"}),
    ("limit_states.fleet", {"series": ["yield"], "over": "care"}),
    ("analysis.method", "mvfosm"),
    ("analysis.keep", ["alpha", "demand"]),
    ("analysis", {"solve_for": "modulus", "target_beta": 3}),
    ("analysis", {"solve_for": "modulus", "target_beta": "3 * sea"}),
    ("calibration.adopt", {"gamma": 1.5}),
    ("calibration.adopt", {"gamma": 0.8}),
    ("calibration.factors.phi", 0.8),
    ("calibration.rule", "gamma * sea * demand / phi"),
]
ADOPT = EDITS[-4]


def edited(*edits):
    study = copy.deepcopy(STUDY)
    for path, value in edits:
        *outer, last = path.split(".")
        place = study
        for key in outer:
            place = place[key]
        place[last] = copy.deepcopy(value)
    return study


def reused(folder, old, new):
    """How many cases were taken, once the cube has proved equal to a fresh one."""
    execute(old, folder / "old")
    count = execute(new, folder / "new", reuse=folder / "old").reused
    execute(new, folder / "fresh")
    assert files(folder / "new") == files(folder / "fresh")
    return count


def with_each_edit(test):
    for edit in EDITS:
        test = example([], [edit])(test)
    return example([ADOPT], [EDITS[-2]])(example([ADOPT], [EDITS[-1]])(test))


@with_each_edit
@settings(derandomize=True, deadline=None, database=None, max_examples=40)
@given(st.lists(st.sampled_from(EDITS), max_size=3), st.lists(st.sampled_from(EDITS), min_size=1, max_size=2))
def test_any_edit_is_refused_or_gives_the_cube_of_a_fresh_run(before, after):
    try:
        old, new = sweep.load(edited(*before)), sweep.load(edited(*before, *after))
    except sweep.InputError:
        assert len(before + after) > 1  # some edits exclude each other
        return
    with tempfile.TemporaryDirectory() as folder:
        try:
            reused(Path(folder), old, new)
        except sweep.InputError as error:
            assert "computes other results" in str(error) and not Path(folder, "new").exists()


@pytest.mark.parametrize(
    ("edit", "count"),
    [
        (("axes.care.levels.none", {"loss": "0.0015 * length", "bias": "sea"}), 8),
        (("axes.care.levels.low.loss", "0.0005 * length"), 4),
        (("axes.route.levels.calm.sea", "length / 300"), 4),
        (("axes.route.levels.calm.share", 2), 8),
        (("parameters.unread", 2), 8),
        (("variables.r.units", "MPa"), 8),
        (("parameters.modulus", "(2)*wave_coefficient( length )"), 8),
        (("calibration.factors.phi", 0.8), 8),
    ],
)
def test_what_is_computed_alike_is_taken(tmp_path, edit, count):
    assert reused(tmp_path, STUDY, edited(edit)) == count


def test_adopted_factors_are_solved_again(tmp_path, caplog):
    study = sweep.load("abs-rule", set={"calibration.adopt": {"gamma_sw": 0.8, "gamma_w": 0.8}})
    assert reused(tmp_path, "abs-rule", study) == 0
    assert "no case is computed as it was there" in caplog.text
    beta = sweep.open(tmp_path / "new").beta
    assert [float(beta.min()), float(beta.max())] == pytest.approx([0.65, 0.71], abs=0.005)


def test_a_changed_python_function_is_another_study(tmp_path):
    def study(factor, lengths):
        source = edited(("parameters.modulus", "size(demand)"), ("axes.length", lengths))
        return sweep.load(source, functions={"size": lambda demand: factor * float(demand)})

    assert reused(tmp_path, study(2, [150]), study(2, [150, 250])) == 4
    with pytest.raises(sweep.InputError, match=r"differs in \[functions\]"):
        execute(study(3, [150, 250]), tmp_path / "other", reuse=tmp_path / "old")


@pytest.mark.parametrize("name", sweep.studies())
def test_each_bundled_study_is_known_again(name):
    """Its calls hold sections, climates and simulations, which are made anew at each load."""
    catalogue = Catalogue()
    first, second = (Computation(sweep.load(name), catalogue).number({}) for _ in range(2))
    assert first == second


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("quantile(s + w, 0.9)", "quantile(s + w, 0.8)"),
        ("quantile(s + w, 0.9)", "quantile(s + 2 * w, 0.9)"),
        ("mean(w)", "std(w)"),
        ("interpolate(curve, length)", "interpolate(other_curve, length)"),
        (
            "wave_moment(length, 40, 14, 0.8, wave_climate('rec34-rev1'), 1e-8)",
            "wave_moment(length, 40, 14, 0.8, wave_climate('rec34-rev2'), 1e-8)",
        ),
        ("ultimate_sagging(section, length, 4)", "ultimate_sagging(other_section, length, 4)"),
        ("ultimate_sagging(section, length, 4)", "ultimate_hogging(section, length, 4)"),
    ],
)
def test_what_a_call_holds_counts(tmp_path, first, second):
    head = "name,z,plate_width,plate_thickness,count,web_height,web_thickness,flange_width,flange_thickness\n"
    tables = {
        "curve": "x,y\n100,1\n300,2\n",
        "other_curve": "x,y\n100,1\n300,3\n",
        "section": f"{head}deck,10,800,20,20,300,10,0,0\nbottom,0,800,20,20,300,10,0,0\n",
        "other_section": f"{head}deck,10,800,21,20,300,10,0,0\nbottom,0,800,20,20,300,10,0,0\n",
    }
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text)

    def number(formula):
        source = edited(
            ("tables", {name: f"{name}.csv" for name in tables}),
            ("variables.w", {"distribution": "gumbel", "mean": 1, "std": 0.2}),
            ("limit_states.yield", f"r - s - {formula}"),
        )
        return Computation(sweep.load(source, root=tmp_path), catalogue).number({})

    catalogue = Catalogue()
    assert number(first) == number(first) != number(second)
