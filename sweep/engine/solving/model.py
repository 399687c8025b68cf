"""A study's random variables as functions of independent standard normal ones, and what must hold of them."""

import functools
import math
import operator
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sweep.errors import InputError
from sweep.formula.evaluate import evaluate
from sweep.formula.graph import Array, Node, apply, lift, substitute, symbol
from sweep.reliability.methods import METHODS
from sweep.reliability.problem import Problem
from sweep.reliability.result import Options
from sweep.reliability.variables.correlation import Pair, cholesky
from sweep.reliability.variables.distributions import Marginal, as_normal, marginal
from sweep.study import own_functions
from sweep.study.model import FirstPassage, Study

Values = Mapping[str, Any]
"""The value of each symbol that is not random, as arrays that broadcast against each other."""

_COMPILE_FROM = 60_000  # FORM cases, below which compiling costs more than it saves
_MOST_SCANNED = 100_000


class Check(NamedTuple):
    """Something that must hold of a case. `message` has a `{}` for each of `shown`."""

    holds: Array
    key: str
    message: str
    shown: tuple[Node, ...] = ()


def grid_values(study: Study, block: tuple[slice, ...]) -> dict[str, np.ndarray]:
    """The axes' columns over a block, each along its own dimension."""
    return {
        name: column[part].reshape([-1 if other is axis else 1 for other in study.axes])
        for axis, part in zip(study.axes, block, strict=True)
        for name, column in axis.columns.items()
    }


def case_values(study: Study, indices: np.ndarray) -> dict[str, np.ndarray]:
    """The axes' columns for the cases at `indices`, one row of axis positions each."""
    return {
        name: column[indices[:, place]]
        for place, axis in enumerate(study.axes)
        for name, column in axis.columns.items()
    }


class Joint:
    """The joint distribution. Variable `name` is `x[name]`, a graph of the symbols `u[…]`."""

    def __init__(self, study: Study, marginals: Mapping[str, Marginal]) -> None:
        self.marginals = marginals
        self.u = {name: f"u {name}" for name in marginals}
        self.checks: list[Check] = []
        images: dict[frozenset[str], Node] = {}
        for correlation in study.correlations:
            first, second = correlation.between
            pair = Pair(marginals[first], marginals[second])
            image = images[frozenset(correlation.between)] = pair.normal_correlation(correlation.rho)
            message = f"rho = {{:g}} is impossible for {first!r} and {second!r}: choose {{:.3g}} to {{:.3g}}."
            self.checks.append(
                Check(~np.isnan(image), "correlations", message, (correlation.rho, *pair.reach()))
            )
        self.factor, consistent = cholesky(list(marginals), images)
        message = "no joint distribution has all these correlations at once. A pair left out has rho = 0."
        self.checks.append(Check(consistent, "correlations", message))
        self.z = {
            name: lift(sum(entry * symbol(self.u[other]) for other, entry in row.items()))
            for name, row in self.factor.items()
        }
        self.x = {name: marginals[name].value(z) for name, z in self.z.items()}


class Model:
    """Everything about a study that all of its blocks share."""

    def __init__(self, study: Study) -> None:
        for name in own_functions.lacking(study.document):
            raise own_functions.needed(name)
        self.study = study
        analysis = study.analysis
        self.method = METHODS[analysis.method]
        self.options = Options(
            analysis.target_cov, analysis.max_samples, analysis.seed, analysis.points, analysis.sorm_formula
        )
        self.compiled = study.cases * len(study.limit_states) * self.method.cost >= _COMPILE_FROM
        marginals = {
            name: marginal(variable.distribution, variable.arguments, variable.truncate, self.distinct)
            for name, variable in study.variables.items()
        }
        seen = (
            {name: as_normal(m) for name, m in marginals.items()} if self.method.moments_only else marginals
        )
        self.joint = Joint(study, seen)
        self.means = {
            name: m.mean if m.limits is None else np.clip(m.mean, *m.limits) for name, m in marginals.items()
        }
        self.checks = [*self._range_checks(), *self._argument_checks(), *self.joint.checks]
        self.valid: Node = functools.reduce(operator.and_, (check.holds for check in self.checks))
        self._standard: dict[Node, Node] = {}

    def at_means(self, node: Node) -> Node:
        return substitute([node], self.means)[0]

    def standard(self, node: Node) -> Node:
        """`node` over the standard normal symbols; undefined where a variable that it reads is."""
        if node not in self._standard:
            result = substitute([node], self.joint.x)[0]
            own = [check.holds for check in self.checks if check.holds.symbols <= result.symbols]
            self._standard[node] = apply("require", functools.reduce(operator.and_, own, lift(1)), result)
        return self._standard[node]

    def problem(self, node: Node, values: Values) -> tuple[Problem, tuple[int, ...]]:
        """The problem `node` < 0, and the shape of its cases, which spans only the values that it reads."""
        g = self.standard(node)
        names = [name for name in self.joint.u.values() if name in g.symbols]
        shape = np.broadcast_shapes(*{np.shape(values[name]) for name in g.symbols.difference(names)})
        return Problem.build(g, names, values, shape, self.compiled), shape

    def distinct(self, node: Node) -> np.ndarray | None:
        """The sorted values of `node` over the whole grid, if they are cheap to list."""
        axes = self.study.axes
        if any(
            isinstance(s, FirstPassage) and s.over in node.symbols for s in self.study.limit_states.values()
        ):
            return None  # a first passage also visits the times between the labels
        read = [not node.symbols.isdisjoint(axis.columns) for axis in axes]
        if math.prod(len(axis) for axis, used in zip(axes, read, strict=True) if used) > _MOST_SCANNED:
            return None
        values = grid_values(self.study, (slice(None),) * len(axes))
        return np.unique(evaluate([node], values)[0]) if node.symbols <= values.keys() else None

    def refuse_impossible(self) -> None:
        """Raise for the first check that fails whatever the case."""
        for check in self.checks:
            if check.holds.op == "constant" and not check.holds.value:
                shown = [node.value if node.op == "constant" else np.nan for node in check.shown]
                raise InputError(check.message.format(*shown), self.study.source, check.key)

    def _range_checks(self) -> list[Check]:
        checks = []
        for name, parameter in self.study.parameters.items():
            for word, limit, holds in (
                ("min", parameter.min, np.greater_equal),
                ("max", parameter.max, np.less_equal),
            ):
                if limit is not None:
                    value = self.at_means(parameter.value)
                    message = f"{{:g}} is beyond its {word} of {limit:g}. Change one of them."
                    checks.append(Check(holds(value, limit), f"parameters.{name}", message, (value,)))
        return checks

    def _argument_checks(self) -> list[Check]:
        checks = []
        for name, variable in self.study.variables.items():
            given = {key: node for key, node in variable.arguments.items() if node.op == "constant"}
            listing = f" (given {', '.join(f'{key} = {{:g}}' for key in given)})" if given else ""
            for holds, message in self.joint.marginals[name].conditions:
                checks.append(
                    Check(holds, f"variables.{name}", f"{message}{listing}.", tuple(given.values()))
                )
        return checks


@functools.lru_cache(maxsize=8)
def model_of(study: Study) -> Model:
    return Model(study)
