"""One limit state solved over the cases of a block."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from sweep.engine.solving.model import Model, Values
from sweep.formula.graph import Node, ordered
from sweep.formula.operations import Lookup, Polynomial
from sweep.reliability.form.noisy.guard import guarded
from sweep.reliability.result import Result


@dataclass(frozen=True, eq=False)
class Solution:
    """A `Result` whose arrays broadcast to the block, with alpha keyed by standard normal symbol."""

    beta: np.ndarray
    status: np.ndarray
    distance: np.ndarray  # NaN where there is no design point
    alpha: Mapping[str, np.ndarray] = field(default_factory=dict)
    extras: Mapping[str, np.ndarray] = field(default_factory=dict)
    by_fallback: np.ndarray | bool = False

    @classmethod
    def of(cls, result: Result, names: tuple[str, ...], shape: tuple[int, ...]) -> "Solution":
        return cls(
            result.beta.reshape(shape),
            result.status.reshape(shape),
            np.full((), np.nan) if result.distance is None else result.distance.reshape(shape),
            {}
            if result.alpha is None
            else {n: a.reshape(shape) for n, a in zip(names, result.alpha, strict=True)},
            {name: extra.reshape(shape) for name, extra in result.extras.items()},
        )


def solve_margin(model: Model, node: Node, values: Values) -> Solution:
    """The probability that `node`, a graph of the study's variables, is below zero, by the study's method."""
    problem, shape = model.problem(node, values)
    result = guarded(model.method, problem, model.options, model.study.analysis.max_calls)
    if model.method.samples:  # a case that is settled without sampling has no error
        cov = np.where(np.isinf(result.beta), 0, result.extras.get("pf_cov", np.nan))
        result = replace(result, extras={"pf_cov": cov})
    return Solution.of(result, problem.names, shape)


def python_calls(graphs: Iterable[Node]) -> list[Node]:
    """The calls in these graphs whose insides no solver can see."""
    return [n for n in ordered(graphs) if n.op == "call" and not isinstance(n.value, Lookup | Polynomial)]
