"""A study's random variables as functions of independent standard normal ones, and what must hold of them."""

import copy
import functools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from sweep.formula.evaluate import evaluate
from sweep.formula.graph import Node, apply, lift, substitute
from sweep.formula.kernel import Compile
from sweep.reliability.methods import METHODS
from sweep.reliability.problem import Problem
from sweep.reliability.result import Options
from sweep.reliability.variables.joint import Check, Joint, all_hold, refuse_impossible
from sweep.reliability.variables.marginals import marginal
from sweep.reliability.variables.summaries import as_normal, joint_moments
from sweep.study import own_functions
from sweep.study.model import FirstPassage, Study

Values = Mapping[str, Any]
"""The value of each symbol that is not random, as arrays that broadcast against each other."""

_COMPILE_FROM = 60_000  # FORM cases, below which compiling costs more than it saves
_OPTIMISE_FROM = 1_500_000  # and below which hasty code is done sooner
_SOLVES_A_ROOT = 8  # about, under solve_for
_MOST_SCANNED = 100_000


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
        solves = study.cases * len(study.limit_states)
        self.compiled: Compile = solves * self.method.worst_cost >= _COMPILE_FROM
        usual = solves * self.method.cost * (_SOLVES_A_ROOT if analysis.solve_for else 1)
        if self.compiled and usual < _OPTIMISE_FROM:
            self.compiled = "hastily"
        self.marginals = {
            name: marginal(variable.distribution, variable.arguments, variable.truncate, self.distinct)
            for name, variable in study.variables.items()
        }
        seen = {name: as_normal(m) if self.method.moments_only else m for name, m in self.marginals.items()}
        self.joint = Joint(seen, [(pair.between, pair.rho) for pair in study.correlations])
        self.in_pattern = False
        self._standard: dict[Node, Node] = {}
        self.checks = [*self._range_checks(), *self._argument_checks(), *self.joint.checks]
        self.valid = all_hold(self.checks)

    def given(self, x: dict[str, Node]) -> "Model":
        """The model in one pattern of presence, whose variables are `x`."""
        model = copy.copy(self)
        model.joint, model._standard, model.in_pattern = copy.copy(self.joint), {}, True
        model.joint.x = x
        return model

    def at_means(self, node: Node) -> Node:
        read = node.symbols & self.marginals.keys()
        return substitute([node], {name: self._mean(name) for name in read})[0]

    def _mean(self, name: str) -> Node:
        """That of a truncated variable is the mean before truncation, or the nearer limit."""
        own = self.marginals[name]
        if own.present is None and own.count is None and not self.joint.parents[name]:
            return own.mean if own.limits is None else lift(np.clip(own.mean, *own.limits))
        return joint_moments(Joint(self.marginals, self.joint.correlations), name)[0]

    def standard(self, node: Node) -> Node:
        """`node` over the standard normal symbols; undefined where a variable that it reads is."""
        if node not in self._standard:
            result = substitute([node], self.joint.x)[0]
            own = [check for check in self.checks if check.holds.symbols <= result.symbols]
            self._standard[node] = apply("require", all_hold(own), result)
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
        refuse_impossible(self.checks, self.study.source)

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
            checks += self.joint.argument_checks(name, variable.arguments)
            if self.marginals[name].own and {"delta", "eta"} & set(self.study.analysis.keep):
                message = "its spread is infinite, so it has no delta or eta. Take them out of analysis.keep."
                checks.append(
                    Check(
                        self.joint.at_medians(lift(np.isfinite(self.marginals[name].std))),
                        f"variables.{name}",
                        message,
                    )
                )
        return checks


@functools.lru_cache(maxsize=8)
def model_of(study: Study) -> Model:
    return Model(study)
