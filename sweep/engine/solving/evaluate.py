"""Evaluating cases: a study and a part of its grid in, the cube's arrays out."""

import functools

import numpy as np

from sweep.engine.solving import axis_systems
from sweep.engine.solving.design_point import derived
from sweep.engine.solving.fallback import BY_FALLBACK, BY_METHOD, fallback_name, fallback_of, settled
from sweep.engine.solving.inverse import INVERSE_COST, Inverse
from sweep.engine.solving.model import Model, Values, model_of
from sweep.engine.solving.outputs import PER_STATE, PER_VARIABLE, blank, method_array, outputs
from sweep.engine.solving.passage import HISTORY_COST, solve_passage, time_axis
from sweep.engine.solving.solution import Solution, solve_margin
from sweep.engine.solving.systems import SYSTEM_COST, gate_of, solve_system
from sweep.engine.solving.variables_absent import doubted, patterns_of, solve_patterns
from sweep.formula.evaluate import evaluate
from sweep.reliability.methods import METHODS, Method
from sweep.reliability.result import Status
from sweep.study.model import AxisSeries, Margin, Study

COSTLY = 2**18  # of a case that is worth a block of its own
_FALLING_BACK = 0.05  # the share of results that blocks are sized to solve twice


def check_inputs(study: Study) -> None:
    """Refuse an impossible argument or correlation that depends on no axis."""
    model_of(study).refuse_impossible()
    for model in filter(None, (model_of(study), fallback_of(model_of(study)))):
        for name in study.limit_states:
            patterns_of(model, name)  # refuses too many
    whole_axes(study)  # refuses a system whose first passages run over different axes


def case_cost(study: Study, hard: bool = False) -> float:
    """The time and memory of one case, relative to FORM on one limit state of a few variables.

    `hard` supposes cases that the methods find hard.
    """
    if study.analysis.max_calls:  # only costly calls are worth limiting
        return COSTLY
    lengths = {axis.name: len(axis) for axis in study.axes}

    def by(method: Method, members: int) -> float:
        each = method.worst_cost if hard else method.cost
        return each * members if members == 1 or method.samples else SYSTEM_COST * members**2

    def cost(name: str) -> float:
        members, fallback = len(gate_of(study, name)[1]), fallback_name(study)
        if time := time_axis(study, name):
            return members * HISTORY_COST / lengths[time]
        again = _FALLING_BACK * by(METHODS[fallback], members) if fallback else 0
        return by(METHODS[study.analysis.method], members) + again

    solves = INVERSE_COST if study.analysis.solve_for else 1
    return solves * sum(map(cost, study.limit_states)) * max(len(study.variables) / 6, 1)


def whole_axes(study: Study) -> set[str]:
    """The axes that a block must span whole."""
    times = {time for name in study.limit_states if (time := time_axis(study, name))}
    return times | {study.axes[at].name for at in axis_systems.spanned(study)}


def evaluate_block(study: Study, block: tuple[slice, ...]) -> dict[str, np.ndarray]:
    return axis_systems.over_block(study, block, functools.partial(evaluate_values, model_of(study)))


def evaluate_cases(study: Study, indices: np.ndarray) -> dict[str, np.ndarray]:
    """The cases at `indices`, one row of axis positions each."""
    indices = np.asarray(indices, np.intp)
    return axis_systems.over_cases(study, indices, functools.partial(evaluate_values, model_of(study)))


def solve_state(model: Model, name: str, values: Values, solved: dict[str, Solution]) -> Solution:
    """One limit state, by the model's own method. `solved` keeps those already found for these values."""
    if name not in solved:
        state = model.study.limit_states[name]
        if isinstance(state, AxisSeries):
            return axis_systems.UNSOLVED
        if patterns := patterns_of(model, name):
            solved[name] = solve_patterns(patterns, values, lambda one: solve_state(one, name, values, {}))
        elif isinstance(state, Margin):
            solved[name] = solve_margin(model, state.formula, values)
        elif time_axis(model.study, name):
            solved[name] = solve_passage(model, name, values)
        else:
            solved[name] = solve_system(model, name, values, lambda m: solve_state(model, m, values, solved))
        solved[name] = doubted(model, name, values, solved[name])
    return solved[name]


def evaluate_values(model: Model, values: Values, shape: tuple[int, ...]) -> dict[str, np.ndarray]:
    """Every output, with `shape` first. In memory, limit states and variables are outermost."""
    study = model.study
    inverse = Inverse(model, values, shape, solve_state) if study.analysis.solve_for else None
    values = inverse.values if inverse else values
    wanted = outputs(study)
    lengths = {"limit_state": len(study.limit_states), "variable": len(study.variables)}
    out = {name: np.empty((*(lengths[dim] for dim in o.dims), *shape), o.dtype) for name, o in wanted.items()}
    kept = tuple(name for name, output in wanted.items() if output.dims == PER_VARIABLE)
    method = method_array(study)
    extras = [
        n for n, o in wanted.items() if o.dims == PER_STATE and n not in ("beta", "pf", "status", method)
    ]
    parameters = [name for name, output in wanted.items() if not output.dims]
    valid, *columns = evaluate(
        [model.valid, *(model.at_means(study.parameters[p].value) for p in parameters)], values
    )
    for name, column in zip(parameters, columns, strict=True):
        out[name][...] = column

    solved: dict[str, Solution] = {}
    for index, state in enumerate(study.limit_states):
        forced = inverse.by_fallback if inverse and state in inverse.held else None
        solution = settled(solve_state, model, state, values, solved, forced)
        out["beta"][index], out["status"][index] = solution.beta, solution.status
        if method:
            out[method][index] = np.where(solution.by_fallback, BY_FALLBACK, BY_METHOD)
        for name in extras:
            out[name][index] = solution.extras.get(name, np.nan)
        planes = [
            out["pf"][index, ...],
            *(out[name][index, v, ...] for name in kept for v in range(lengths["variable"])),
        ]
        _derive(model, state, kept, planes, values, out["beta"][index, ...], solution)

    if not valid.all():
        for name, output in wanted.items():
            if output.dims:
                nothing = Status.INVALID_INPUT.value if name == "status" else blank(out[name])
                np.copyto(out[name], nothing, where=valid == 0)
    if inverse:
        inverse.mark({name: out[name] for name, output in wanted.items() if output.dims})
    if method:
        np.copyto(out[method], blank(out[method]), where=np.isnan(out["beta"]))
    return {
        name: np.moveaxis(array, range(len(wanted[name].dims)), range(len(shape), array.ndim))
        for name, array in out.items()
    }


def _derive(
    model: Model,
    state: str,
    kept: tuple[str, ...],
    planes: list[np.ndarray],
    values: Values,
    beta: np.ndarray,
    solution: Solution,
) -> None:
    """Fill pf and the kept outputs. A design point lies in the normal space of the method that found it."""
    derived(model, kept, state).fill(planes, values, beta, solution.distance, solution.alpha)
    other = fallback_of(model)
    if other and other.method.moments_only != model.method.moments_only and np.any(solution.by_fallback):
        seconds = [np.empty_like(plane) for plane in planes]
        derived(other, kept, state).fill(seconds, values, beta, solution.distance, solution.alpha)
        for plane, second in zip(planes, seconds, strict=True):
            np.copyto(plane, second, where=solution.by_fallback)
