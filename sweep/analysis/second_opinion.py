"""Solving stored cases again by `auto`; and the few such that end a run, so that it states its own error."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sweep.cube.blocks import Cube
from sweep.cube.findings import CERTAIN
from sweep.engine.solving import axis_systems
from sweep.engine.solving.evaluate import evaluate_values
from sweep.engine.solving.model import Model, case_values
from sweep.engine.solving.passage import time_axis
from sweep.engine.solving.solution import python_calls
from sweep.engine.solving.systems import gate_of
from sweep.formula.outside import outside_calls
from sweep.reliability.methods import METHODS
from sweep.study.model import Analysis, AxisSeries, Margin, Study

Arrays = Mapping[str, np.ndarray]
Case = tuple[int, ...]

MATTERS = 0.02  # the least error in beta that is worth a remark
_STANDARD_ERRORS = 3
_PIECES = 8  # of a check that shows its progress

_SHARE = 0.1  # of a run's time, that its second opinion may take
_UNNOTICED = 0.1  # seconds of solving that even the shortest run can spare
_RISKED = 1.0  # seconds that calls into Python may take, supposing that they took all of the run's
_ROUNDS = (3, 9)  # cases of each limit state
_DRAWN = 40  # among which those are found
_QUICK = Analysis("auto", target_cov=0.05, max_samples=100_000)  # to about 0.01 in beta
_CALLS = 300  # times as many as FORM, that `auto` makes of a Python function


def auto_model(study: Study, states: Sequence[str], analysis: Analysis) -> Model:
    """Of these limit states first, on random numbers that the cube did not use."""
    names = list(states)
    for name in names:  # grows by the members of systems
        names += [member for member in getattr(study.limit_states[name], "of", ()) if member not in names]
    analysis = dataclasses.replace(analysis, seed=study.analysis.seed + 1 + analysis.seed, keep=())
    limit_states = {name: study.limit_states[name] for name in names}
    return Model(dataclasses.replace(study, analysis=analysis, limit_states=limit_states))


def solve_again(
    model: Model, indices: np.ndarray, solved: Arrays, progress: Callable[[int, int], None] | None = None
) -> dict[str, np.ndarray]:
    """The cases at `indices`. `solved` has what `solve_for` found for them, under its name."""
    study, evaluate = model.study, functools.partial(evaluate_values, model)
    apart = np.delete(indices, axis_systems.spanned(study), axis=1)  # a system across axes stays in one piece
    system = np.unique(np.c_[apart, np.zeros(len(apart))], axis=0, return_inverse=True)[1]
    piece = system * (_PIECES if progress else 0) // (system.max() + 1)
    results, done = {}, 0
    for cases in (np.flatnonzero(piece == number) for number in np.unique(piece)):
        if progress and not done:
            progress(0, len(indices))
        if solved:
            held = {name: values[cases] for name, values in solved.items()}
            found = evaluate({**case_values(study, indices[cases]), **held}, (len(cases),))
        else:
            found = axis_systems.over_cases(study, indices[cases], evaluate)
        for name, values in found.items():
            if name not in results:
                results[name] = np.empty((len(indices), *values.shape[1:]), values.dtype)
            results[name][cases] = values
        done += len(cases)
        if progress:
            progress(done, len(indices))
    return results


def errors(stored: Arrays, again: Arrays) -> tuple[np.ndarray, np.ndarray]:
    """The stored beta minus `auto`'s, and the standard error of that."""
    from sweep.reliability.systems.multinormal import mills  # brings in SciPy

    with np.errstate(all="ignore"):
        error = np.where(stored["beta"] == again["beta"], 0, stored["beta"] - again["beta"])
        scatter = [np.nan_to_num(r.get("pf_cov", 0) / mills(r["beta"]), posinf=0) for r in (stored, again)]
    return np.where(np.isinf(again["pf_cov"]), np.nan, error), np.hypot(*scatter)  # a bound shows no error


def beyond_noise(error: np.ndarray, noise: np.ndarray) -> np.ndarray:
    return abs(error) > np.maximum(_STANDARD_ERRORS * noise, MATTERS)


@dataclass(frozen=True)
class SpotCheck:
    """Errors are the stored beta minus `auto`'s, so a positive one overstates safety."""

    compared: int  # results
    limit_states: list[str]
    mean_error: float
    largest_error: float
    noise: float  # the standard error of the largest
    note: str


def spot_check(cube: Cube, study: Study, worst: Sequence[int], seconds: float) -> SpotCheck | None:
    """The result at `worst` and some at random, for a run that took `seconds`. None if it was sampled.

    The first few are always solved, and more for as long as a tenth of the run's time allows. Where they
    overran that, the note says so.
    """
    began = time.perf_counter()
    names = list(study.limit_states)
    states = [
        n for n in names if not isinstance(study.limit_states[n], AxisSeries) and not time_axis(study, n)
    ]
    if METHODS[study.analysis.method].samples or not states or not worst:
        return None
    states.sort(key=lambda name: (not isinstance(study.limit_states[name], Margin), name != names[worst[-1]]))
    affordable = max(_SHARE * seconds, _RISKED) / (_ROUNDS[0] * seconds / study.cases)
    states = [name for name in states if _python_work(study, name) <= affordable]
    if not states or study.analysis.max_calls:
        return _unchecked("none made, as it would take too many calls of a costly function")
    _ = METHODS["auto"].solve  # its import is no guide to the time of a case
    deadline = max(began + _SHARE * seconds, time.perf_counter() + _UNNOTICED)

    drawn = np.random.default_rng(0).choice(study.cases, min(_DRAWN, study.cases), replace=False)
    cases = [tuple(worst[:-1]), *(tuple(map(int, np.unravel_index(at, study.shape))) for at in drawn)]
    waiting = {state: _worth_checking(cube, names.index(state), dict.fromkeys(cases)) for state in states}
    found: list[tuple[str, float, float]] = []
    pace = 0.0  # seconds for a case
    for count, state in itertools.product(_ROUNDS, states):
        begin = time.perf_counter()
        if pace and begin + pace * count > deadline:
            break
        if stored := dict(itertools.islice(waiting[state], count)):
            found += _check(cube, study, state, stored)
            pace = (time.perf_counter() - begin) / count
    if not found:
        return _unchecked("none of the cases tried could be compared")
    checked, taken = _summed(study, found), time.perf_counter() - began
    if taken > max(_SHARE * seconds, _UNNOTICED):
        note = f"{checked.note}; this took {taken:.1f} s, which --no-crosscheck saves"
        return dataclasses.replace(checked, note=note)
    return checked


def _read(cube: Cube, name: str, place: Case) -> float:
    return float(cube.read(name, [np.array([at]) for at in place]).item())


def _worth_checking(cube: Cube, state: int, cases: Iterable[Case]) -> Iterator[tuple[Case, float]]:
    """Those in which the limit state can both fail and hold, with its stored beta."""
    betas = ((case, _read(cube, "beta", (*case, state))) for case in cases)
    return ((case, beta) for case, beta in betas if CERTAIN <= beta < math.inf)


def _check(
    cube: Cube, study: Study, state: str, betas: Mapping[Case, float]
) -> list[tuple[str, float, float]]:
    """The limit state, the error and its noise, for each case that can be compared."""
    indices = np.array(list(betas), np.intp).reshape(len(betas), len(study.axes))
    stored, name = {"beta": np.array(list(betas.values()))}, study.analysis.solve_for
    solved = {name: np.array([_read(cube, name, case) for case in betas])} if name else {}
    if "pf_cov" in cube.layout.outputs:  # of the fallback
        at = list(study.limit_states).index(state)
        stored["pf_cov"] = np.array([_read(cube, "pf_cov", (*case, at)) for case in betas])
    model = auto_model(study, [state], _QUICK)
    model.compiled = False  # too few cases to repay it
    again = {name: array[:, 0] for name, array in solve_again(model, indices, solved).items()}
    pairs = zip(*errors(stored, again), strict=True)
    return [(state, float(error), float(noise)) for error, noise in pairs if not math.isnan(error)]


def _python_work(study: Study, name: str) -> int:
    """The calls into Python that checking a case takes, as a multiple of those that solving it took."""
    leaves = [study.limit_states[leaf] for leaf in gate_of(study, name)[1]]
    graphs = [leaf.formula for leaf in leaves if isinstance(leaf, Margin)]
    graphs += [node for variable in study.variables.values() for node in variable.arguments.values()]
    if any(not call.symbols.isdisjoint(study.variables) for call in python_calls(graphs)):
        return _CALLS
    return 1 if outside_calls(graphs) else 0


def _unchecked(why: str) -> SpotCheck:
    return SpotCheck(0, [], math.nan, math.nan, math.nan, f"{why}; `sweep crosscheck` takes the time")


def _summed(study: Study, found: list[tuple[str, float, float]]) -> SpotCheck:
    states = list(dict.fromkeys(state for state, _, _ in found))
    error, noise = (np.array([entry[at] for entry in found]) for at in (1, 2))
    beyond = beyond_noise(error, noise)
    at = int(np.where(beyond | ~beyond.any(), abs(error), -1).argmax())
    mean, method = float(error.mean()), study.analysis.method
    results = f"{len(found)} result{'s' * (len(found) != 1)}"
    if len(states) < len(study.limit_states):
        results += f" of {', '.join(states)}"
    if beyond.any():
        way = "high" if error[at] > 0 else "low"
        verdict = f"{method}'s beta is up to {abs(error[at]):.2f} too {way} ({mean:+.2f} on average)"
    else:
        verdict = f"beta agrees within {max(abs(error[at]), 0.01):.2f}"
    note = f"auto on {results}: {verdict}"
    if others := [name for name in study.limit_states if name not in states]:
        note += f"; {', '.join(others) if len(others) < 4 else 'the others'} not checked"
    return SpotCheck(len(found), states, mean, float(error[at]), float(noise[at]), note)
