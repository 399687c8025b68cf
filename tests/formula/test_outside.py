"""Outside programs: few calls and none twice, a limit on them, and what a failure does."""

import math
import subprocess
import time

import numpy as np
import pytest

import sweep
from sweep.engine.cluster import dispatch
from sweep.engine.run import execute
from sweep.formula.calls import trace
from sweep.formula.graph import symbol
from sweep.formula.outside import outside_calls
from sweep.reliability.result import Status

STUDY = {
    "axes": {"demand": [40, 50, 60]},
    "variables": {
        "r": {"distribution": "normal", "mean": 100, "std": 6},
        "s": {"distribution": "normal", "mean": "demand", "std": 8},
    },
    "limit_states": {"g": "program(r) - s"},
}
BETAS = [6, 5, 4]  # the design points lie at r = 78.4, 82 and 85.6


@pytest.fixture
def log(tmp_path):
    """A file, since the function that runs may be a copy."""
    (path := tmp_path / "calls.log").touch()
    return path


def logged(log, function):
    def program(r):
        with open(log, "a") as file:
            file.write(f"{r!r}\n")
        return function(r)

    return program


def run(cube, program, workers=None, **analysis):
    study = sweep.load({**STUDY, "analysis": analysis}, functions={"program": program})
    return sweep.run(study, cube, workers=workers).squeeze("limit_state")


@pytest.mark.parametrize("digits", [4, 5, 17])
def test_few_points_are_called_and_none_twice(tmp_path, log, digits):
    cube = run(tmp_path / "cube", logged(log, lambda r: float(f"{r:.{digits}g}")))
    assert cube.beta.values == pytest.approx(BETAS, abs=0.005) and (cube.status == Status.OK).all()
    points = list(map(float, log.read_text().split()))  # so it never got a graph or an array as text
    assert len(points) == len(set(points)) < 300


def test_a_real_program_that_prints_four_digits_and_fails_for_one_case(tmp_path, caplog):
    script = 'BEGIN { if (r < 81) { print "no convergence" > "/dev/stderr"; exit 3 }; printf "%.4g", r }'

    def program(r):
        done = subprocess.run(["awk", "-v", f"r={r}", script], capture_output=True, text=True, check=True)
        return float(done.stdout)

    source = {**STUDY, "axes": {"demand": [40, 70]}}
    cube = sweep.run(sweep.load(source, functions={"program": program}), tmp_path / "cube")
    assert cube.status.values.ravel().tolist() == [Status.CALL_FAILED, Status.OK]
    assert cube.beta.values.ravel() == pytest.approx([np.nan, 3], abs=0.005, nan_ok=True)
    assert caplog.text.count("program(") == 1
    assert "exit status 3" in caplog.text and "It said: no convergence" in caplog.text


def test_failure_nearer_than_the_design_point_makes_it_doubtful(tmp_path):
    def program(r):
        if r > 127:  # 4.5 standard deviations on the safe side
            raise RuntimeError("the mesh is too coarse")
        return r

    cube = run(tmp_path / "cube", program)
    assert cube.status.values.tolist() == [Status.DOUBTFUL, Status.DOUBTFUL, Status.OK]
    assert cube.beta.values == pytest.approx(BETAS)


@pytest.mark.parametrize("workers", [None, 1])
def test_the_next_run_tries_failed_cases_again(tmp_path, caplog, workers):
    licence = tmp_path / "licence"

    def program(r):
        return math.fabs(r) * float(licence.read_text())

    assert (run(tmp_path / "cube", program, workers).status == Status.CALL_FAILED).all()
    assert "FileNotFoundError" in caplog.text
    licence.write_text("1")
    assert run(tmp_path / "cube", program).beta.values == pytest.approx(BETAS)


@pytest.mark.parametrize(
    "change", [{"limit_states.g": "r - s * program(demand)"}, {"variables.s.std": "8 * program(demand)"}]
)
def test_a_program_that_reads_only_an_axis_fails_for_its_own_cases(tmp_path, change):
    def program(demand):
        if demand == 50:
            raise RuntimeError("no mesh")
        return 1.0

    source = {**STUDY, "limit_states": {"g": "r - s"}}
    cube = sweep.run(sweep.load(source, set=change, functions={"program": program}), tmp_path / "cube")
    assert cube.status.values.ravel().tolist() == [Status.OK, Status.CALL_FAILED, Status.OK]
    assert cube.beta.values.ravel() == pytest.approx([6, np.nan, 4], nan_ok=True)


def test_an_undefined_value_is_no_failure(tmp_path):
    cube = run(tmp_path / "cube", lambda r: math.sqrt(-r))
    assert (cube.status == Status.INVALID_INPUT).all()


def test_a_function_of_nothing_but_arrays_may_refuse_some_points(tmp_path):
    def program(r):
        if (r.copy() > 130).any():
            raise ValueError("out of range")
        return r[np.ones(r.shape, bool)]

    assert run(tmp_path / "cube", program).beta.values == pytest.approx(BETAS)


def test_a_slip_in_the_function_stops_the_run(tmp_path):
    with pytest.raises(sweep.RunError, match="NameError"):
        run(tmp_path / "cube", lambda r: math.fabs(r) * undefined)  # noqa: F821


def test_a_function_that_catches_every_error_is_not_taken_for_a_constant(tmp_path):
    def program(r):
        try:
            return math.fabs(r)
        except Exception:
            return 0.0

    assert run(tmp_path / "cube", program).beta.values == pytest.approx(BETAS)


@pytest.mark.parametrize(("method", "limit"), [("form", 25), ("auto", 400)])
def test_the_limit_on_calls_holds_for_each_case(tmp_path, log, caplog, method, limit):
    cube = run(tmp_path / "cube", logged(log, lambda r: round(r, 2)), method=method, max_calls=limit)
    assert (cube.status == Status.NOT_CONVERGED).all() and f"max_calls = {limit}" in caplog.text
    assert 0 < len(log.read_text().split()) <= 3 * limit


def test_under_a_limit_each_case_is_a_block_with_the_same_answer(tmp_path, log):
    program = logged(log, lambda r: round(r, 2))
    study = sweep.load({**STUDY, "analysis": {"max_calls": 200}}, functions={"program": program})
    assert execute(study, tmp_path / "limited").blocks == 3
    points = log.read_text().split()
    assert len(points) == len(set(points))
    limited = sweep.open(tmp_path / "limited").beta.values.ravel()
    assert limited.tolist() == run(tmp_path / "free", program).beta.values.tolist()


def test_our_own_functions_are_never_taken_for_outside_programs():
    def ours(x):
        return math.fabs(x)

    assert outside_calls([trace("theirs", lambda x: math.fabs(x), [symbol("x")], {})])
    ours.__module__ = "sweep.ship.strength"
    assert not outside_calls([trace("ours", ours, [symbol("x")], {})])


def test_an_idle_worker_does_not_repeat_a_slow_program(tmp_path, log, monkeypatch):
    monkeypatch.setattr(dispatch, "_OVERDUE", 0.1)
    program = logged(log, lambda r: time.sleep(0.02) or round(r, 2))
    source = {**STUDY, "axes": {"demand": [50]}, "analysis": {"max_calls": 200}}
    cube = sweep.run(sweep.load(source, functions={"program": program}), tmp_path / "cube", workers=2)
    points = log.read_text().split()
    assert cube.beta.item() == pytest.approx(5, abs=0.005) and len(points) == len(set(points))
