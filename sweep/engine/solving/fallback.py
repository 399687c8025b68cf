"""`analysis.fallback`: the results that the study's method leaves in doubt, solved again by another."""

import dataclasses
import functools
from collections.abc import Callable, Mapping

import numpy as np

from sweep.engine.solving.model import Model, Values
from sweep.engine.solving.passage import time_axis
from sweep.engine.solving.solution import Solution
from sweep.engine.solving.systems import gate_of
from sweep.reliability.result import Status
from sweep.study.model import AxisSeries, Margin, Study

Solve = Callable[[Model, str, Values, dict[str, Solution]], Solution]
"""Solves one limit state by a model's own method. The dict keeps those already found for these values."""

NO_METHOD, BY_METHOD, BY_FALLBACK = range(3)  # the codes of the cube's `method`


def fallback_name(study: Study) -> str | None:
    """None also where it would only repeat the method."""
    analysis = study.analysis
    return None if analysis.fallback == analysis.method else analysis.fallback


@functools.lru_cache(maxsize=8)
def fallback_of(model: Model) -> Model | None:
    name = fallback_name(model.study)
    if name is None:
        return None
    analysis = dataclasses.replace(model.study.analysis, method=name, fallback=None)
    other = Model(dataclasses.replace(model.study, analysis=analysis))
    other.compiled = model.compiled  # it meets few cases, and so shares the method's kernels
    return other


def settled(
    solve: Solve,
    model: Model,
    name: str,
    values: Values,
    solved: dict[str, Solution],
    forced: np.ndarray | None = None,
) -> Solution:
    """One limit state by the method, and by the fallback where that is in doubt or `forced`.

    A system is in doubt where a member is, and is then solved again whole: the member's design point, from
    which it was made, is what cannot be trusted. A first passage is the same by every method.
    """
    first, other = solve(model, name, values, solved), fallback_of(model)
    study = model.study
    if other is None or isinstance(study.limit_states[name], AxisSeries) or time_axis(study, name):
        return first
    again = (first.status == Status.DOUBTFUL) | (first.status == Status.NOT_CONVERGED)
    if forced is not None and forced.any():
        again = again | forced
    if not again.any():
        return first
    leaves = [study.limit_states[leaf] for leaf in gate_of(study, name)[1]]
    graphs = [other.standard(leaf.formula) for leaf in leaves if isinstance(leaf, Margin)]
    read = {key: value for key, value in values.items() if any(key in g.symbols for g in graphs)}
    shape = np.broadcast_shapes(again.shape, *map(np.shape, read.values()))
    again = np.broadcast_to(again, shape)
    second = solve(other, name, {key: np.broadcast_to(v, shape)[again] for key, v in read.items()}, {})
    return _merged(first, second, again)


def _merged(first: Solution, second: Solution, again: np.ndarray) -> Solution:
    """`second` has an entry for each case of `again`. Where it has no number, the first result stays."""
    count = int(np.count_nonzero(again))
    answered = ~np.isnan(np.broadcast_to(second.beta, count))
    taken = np.zeros(again.shape, bool)
    taken[again] = answered

    def merge(whole: np.ndarray | float, some: np.ndarray | float) -> np.ndarray:
        result = np.broadcast_to(whole, again.shape).copy()
        result[taken] = np.broadcast_to(some, count)[answered]
        return result

    def merge_all(
        whole: Mapping[str, np.ndarray], some: Mapping[str, np.ndarray], absent: float
    ) -> dict[str, np.ndarray]:
        return {key: merge(whole.get(key, absent), some.get(key, absent)) for key in {**whole, **some}}

    return Solution(
        merge(first.beta, second.beta),
        merge(first.status, second.status),
        merge(first.distance, second.distance),
        merge_all(first.alpha, second.alpha, 0.0),
        merge_all(first.extras, second.extras, np.nan),
        taken,
    )
