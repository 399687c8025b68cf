"""Systems of limit states over the cases of a block."""

import functools
import math
from collections.abc import Callable

import numpy as np

from sweep.engine.solving.model import Model, Values
from sweep.engine.solving.solution import Solution, solve_margin
from sweep.formula.derivative import gradient
from sweep.formula.graph import Node, lift, substitute
from sweep.reliability.result import WORSENING
from sweep.reliability.systems.failure_logic import Gate
from sweep.study.model import Margin, Study, System

BOUNDS = {"pf_lower": "Ditlevsen's lower bound on pf", "pf_upper": "Ditlevsen's upper bound on pf"}
SYSTEM_COST = 30  # relative to one FORM case, for each pair of members


def gate_of(study: Study, name: str) -> tuple[Gate, list[str]]:
    """A system's logic, and the limit states at its leaves, which the gate knows by their places."""
    leaves: dict[str, int] = {}

    @functools.cache
    def part(name: str) -> Gate | int:
        state = study.limit_states[name]
        if isinstance(state, System):
            return Gate(state.at_least, tuple(map(part, state.of)))
        return leaves.setdefault(name, len(leaves))

    top = part(name)
    return (top if isinstance(top, Gate) else Gate(1, (top,))), list(leaves)


def solve_system(model: Model, name: str, values: Values, member: Callable[[str], Solution]) -> Solution:
    """A system of margins. `member` gives the solution of one of them."""
    if model.method.samples:
        return solve_margin(model, _combined(model, name), values)
    from sweep.reliability.systems.linearised import linear_system  # brings in SciPy

    gate, leaves = gate_of(model.study, name)
    solutions = [member(leaf) for leaf in leaves]
    shape = np.broadcast_shapes(*(solution.beta.shape for solution in solutions))

    def columns(arrays: list[np.ndarray]) -> np.ndarray:
        return np.stack([np.broadcast_to(array, shape).ravel() for array in arrays], axis=1)

    beta, statuses = columns([s.beta for s in solutions]), columns([s.status for s in solutions])
    names = [u for u in model.joint.u.values() if any(u in solution.alpha for solution in solutions)]
    alpha = np.zeros((len(names), math.prod(shape), len(leaves)))
    for row, u in zip(alpha, names, strict=True):
        row[:] = columns([solution.alpha.get(u, np.zeros(())) for solution in solutions])
    result = linear_system(gate, beta, np.nan_to_num(alpha, copy=False), model.options.seed)
    for status in WORSENING:
        result.status[(statuses == status).any(axis=1)] = status
    return Solution.of(result, (), shape)


@functools.lru_cache(maxsize=64)
def _combined(model: Model, name: str) -> Node:
    """One g for the system. Members are scaled alike, or the smallest units would lead every search."""
    gate, leaves = gate_of(model.study, name)
    margins = []
    for leaf in leaves:
        state = model.study.limit_states[leaf]
        assert isinstance(state, Margin)
        g = model.standard(state.formula)
        names = [u for u in model.joint.u.values() if u in g.symbols]
        median, *slopes = substitute([g, *gradient(g, names)], dict.fromkeys(names, 0))
        scale = np.maximum(np.sqrt(lift(sum(slope * slope for slope in slopes))), abs(median) / 8)
        margins.append(g / np.where((scale > 0) & (scale < np.inf), scale, 1))
    return gate.margin(margins)
