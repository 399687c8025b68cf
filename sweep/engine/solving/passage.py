"""First passage over the cases of a block: each distinct history is solved once, for all of its ages."""

import dataclasses
import functools
from collections.abc import Callable, Mapping

import numpy as np

from sweep.engine.solving.model import Model, Values
from sweep.engine.solving.solution import Solution
from sweep.engine.solving.systems import gate_of
from sweep.errors import InputError
from sweep.formula.graph import Node
from sweep.reliability.form.noisy.guard import limited
from sweep.reliability.methods import PF_COV
from sweep.reliability.problem import Problem
from sweep.reliability.result import Result, Status
from sweep.study.model import FirstPassage, LimitState, Margin, Study

OUTPUTS = {**PF_COV, "annual_hazard": "probability of failure in the next year, given survival so far"}
HISTORY_COST = 20_000  # relative to one FORM case
_COMPILE_FROM = 8  # histories


def time_axis(study: Study, name: str) -> str | None:
    """The axis that a first passage runs over, or those in a system do. None for other limit states."""
    leaves = [study.limit_states[leaf] for leaf in gate_of(study, name)[1]]
    axes = sorted({state.over for state in leaves if isinstance(state, FirstPassage)})
    if len(axes) > 1:
        message = f"its first passages run over different axes, {' and '.join(axes)}. Give them one."
        raise InputError(message, study.source, f"limit_states.{name}")
    return axes[0] if axes else None


def solve_passage(model: Model, name: str, values: Values) -> Solution:
    """A first passage, or a system that has one in it. Every method integrates these in the same way."""
    from sweep.reliability.passage.first_passage import first_passage, marks_for, mixed_system
    from sweep.reliability.passage.time_grid import Exposure, rate_of  # these bring in SciPy

    model = _with_distributions(model) if model.method.moments_only else model
    study, time = model.study, time_axis(model.study, name)
    axis = next(axis for axis in study.axes if axis.name == time)
    gate, leaves = gate_of(study, name)
    states = [study.limit_states[leaf] for leaf in leaves]
    timed = [isinstance(state, FirstPassage) for state in states]
    nodes = [model.standard(_formula(state)) for state in states]
    if all(timed) and gate.is_series:  # the rates add up
        nodes, timed = [sum(nodes[1:], nodes[0])], [True]
    read = frozenset().union(*(node.symbols for node in nodes))
    names = tuple(u for u in model.joint.u.values() if u in read)
    compiled = study.cases >= _COMPILE_FROM * len(axis)
    ages = np.unique(np.r_[axis.labels, np.ravel(values[axis.name])])

    def history(given: Mapping[str, float]) -> Result:
        if timed == [True]:
            exposure = Exposure(rate_of(nodes[0], names, axis.name, compiled), given, marks_for(ages))
            return first_passage(exposure, ages, model.options)
        members = [
            Exposure(rate_of(node, names, axis.name, compiled), given, ages)
            if is_rate
            else Problem.build(node, names, {**given, axis.name: ages}, len(ages), compiled)
            for node, is_rate in zip(nodes, timed, strict=True)
        ]
        return mixed_system(gate, members, len(ages), model.options)

    def guarded(given: Mapping[str, float]) -> Result:
        return limited(functools.partial(history, given), len(ages), study.analysis.max_calls)

    columns = {symbol: values[symbol] for symbol in sorted(read.difference(names, [axis.name]))}
    return _each_history(guarded, columns, ages.searchsorted(np.asarray(values[axis.name])), len(ages))


def _formula(state: LimitState) -> Node:
    assert isinstance(state, FirstPassage | Margin)
    return state.crossing_rate if isinstance(state, FirstPassage) else state.formula


@functools.lru_cache(maxsize=8)
def _with_distributions(model: Model) -> Model:
    analysis = dataclasses.replace(model.study.analysis, method="form")
    return Model(dataclasses.replace(model.study, analysis=analysis))


def _each_history(
    history: Callable[[Mapping[str, float]], Result], columns: Values, age: np.ndarray, ages: int
) -> Solution:
    """`age` is each case's place among the ages."""
    shape = np.broadcast_shapes(*map(np.shape, columns.values()))
    table = np.stack([np.broadcast_to(column, shape).ravel() for column in (0, *columns.values())], axis=1)
    rows, row = np.unique(table, axis=0, return_inverse=True)
    found = {name: np.full((len(rows), ages), np.nan) for name in ("beta", *OUTPUTS)}
    status = np.full((len(rows), ages), Status.INVALID_INPUT, np.uint8)
    for index, given in enumerate(rows):
        result = history(dict(zip(columns, given[1:], strict=True)))
        status[index] = result.status
        for name, array in {"beta": result.beta, **result.extras}.items():
            found[name][index] = array
    at = (row.reshape(shape), age)
    extras = {name: found[name][at] for name in OUTPUTS}
    return Solution(found["beta"][at], status[at], np.full((), np.nan), extras=extras)
