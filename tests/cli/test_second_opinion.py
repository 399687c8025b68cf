"""The second opinion at the end of a run."""

import json

import numpy as np
import pytest
from scipy import integrate, special, stats

import sweep
from sweep.analysis.second_opinion import spot_check
from sweep.cube.blocks import Cube
from sweep.engine.run import execute
from tests.rig import write_study

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
CURVED = {
    "name": "curved",
    "axes": {"size": {"start": 3, "stop": 3.02, "count": 20}},
    "variables": {"x": NORMAL, "y": NORMAL},
    "limit_states": {"g": "size - x - 0.05 * y^2", "plane": "size + 1 - x"},
}


def form_error(size):
    pf = integrate.quad(lambda y: stats.norm.pdf(y) * special.ndtr(0.05 * y * y - size), -9, 9)[0]
    return size + special.ndtri(pf)


def checked(folder, source, seconds):
    study = sweep.load(source)
    summary = execute(study, folder)
    return spot_check(Cube.open(folder), study, summary.worst_at, seconds)


def test_a_run_states_its_error_unless_told_not_to(cli, tmp_path):
    write_study(tmp_path / "study.toml", CURVED)
    found = json.loads(cli("run", "study.toml", "--format", "json").stdout)["crosscheck"]
    assert found["largest_error"] == pytest.approx(form_error(3), abs=3 * found["noise"])
    assert "too high" in found["note"] and found["limit_states"][0] == "g"
    assert "check " not in cli("run", "study.toml", "--fresh", "--no-crosscheck").stdout


def test_a_long_run_affords_more_cases_and_every_limit_state(tmp_path):
    found = checked(tmp_path, CURVED, seconds=1e4)
    assert (found.compared, found.limit_states) == (24, ["g", "plane"])
    assert found.mean_error == pytest.approx(form_error(3) / 2, abs=0.015)


def test_a_solved_parameter_is_held(tmp_path):
    source = {
        **CURVED,
        "axes": {},
        "parameters": {"size": 1},
        "analysis": {"solve_for": "size", "target_beta": 3},
    }
    found = checked(tmp_path, source, seconds=1e4)
    assert found.largest_error == pytest.approx(form_error(3), abs=3 * found.noise)


def test_a_sampled_run_needs_none(tmp_path):
    assert checked(tmp_path, {**CURVED, "analysis": {"method": "importance"}}, seconds=1e4) is None


def test_a_python_function_is_not_called_beyond_the_runs_share(tmp_path):
    source = {**CURVED, "limit_states": {"g": "size - load(x)"}}
    study = sweep.load(source, functions={"load": lambda x: np.asarray(x)})
    found = checked(tmp_path, study, seconds=1e4)
    assert found.compared == 0 and "sweep crosscheck" in found.note
    assert (
        checked(tmp_path, study, seconds=1e-3).compared >= 3
    )  # so quick a run shows that the calls are cheap


def test_crosscheck_shows_progress_and_finds_the_same(tmp_path):
    cube, seen = sweep.run(CURVED, tmp_path), []
    shown = sweep.crosscheck(cube, cases=3, progress=lambda done, total: seen.append((done, total)))
    assert len(seen) > 2 and seen == sorted(seen) and seen[-1] == (shown.cases, shown.cases)
    assert shown.rows == sweep.crosscheck(cube, cases=3).rows
