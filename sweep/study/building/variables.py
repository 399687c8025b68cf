"""Random variables and their correlations, and the numbers that formulas ask of them."""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import numpy as np

from sweep.errors import InputError
from sweep.formula.graph import Node, substitute, where
from sweep.formula.parser import as_number
from sweep.reliability.variables.arguments import MODIFIERS, check_arguments
from sweep.reliability.variables.joint import Joint, all_hold, refuse_impossible
from sweep.reliability.variables.marginals import marginal
from sweep.reliability.variables.quantiles import quantile
from sweep.reliability.variables.summaries import (
    default_nominal,
    fractile_of_draw,
    joint_moments,
    mean_for_fractile,
)
from sweep.study import limits
from sweep.study.building.scope import check_among, dependency_order, under
from sweep.study.building.simulation_checks import check_simulations
from sweep.study.model import Correlation, Variable

_NOT_ARGUMENTS = ("distribution", "nominal", "nominal_fractile", "truncate", "units")


def not_random(node: Node, random: Collection[str], key: str | None = None) -> Node:
    if read := sorted(node.symbols.intersection(random)):
        raise InputError(
            f"this depends on the random variable {read[0]!r}, but must be one number in each case. Use a "
            f"parameter here, or mean({read[0]}), nominal({read[0]}) or quantile({read[0]}, p).",
            key=key,
        )
    return node


def _probability(node: Node) -> Node:
    """The node, but undefined outside 0 to 1."""
    if node.op == "constant" and not 0 < node.value < 1:
        raise InputError(f"a fractile lies between 0 and 1, as 0.05 or 0.98, and {node.value:g} does not.")
    return where((node > 0) & (node < 1), node, np.nan)


def read_variable(
    key: str, entry: Mapping[str, Any], formula: Callable[[str], Node], random: Collection[str] = ()
) -> Variable:
    """`formula` gives the graph at a key. A fractile that needs no mean worked out is left to the caller."""
    distribution = entry["distribution"]
    given = [word for word in entry if word not in _NOT_ARGUMENTS]
    fixes_mean = {"nominal", "nominal_fractile"} <= entry.keys()
    with under(key):
        if (
            fixes_mean
            and not set(given).isdisjoint(("mean", "scale", "log_mean", "upper"))
            and (distribution != "beta" or "mean" in given)
        ):
            raise InputError(
                "nominal and nominal_fractile together fix the mean, which the other keys fix too. Give them "
                "with std or cov alone, or leave one of the two out."
            )
        check_arguments(distribution, [*given, "mean"] if fixes_mean else given)
    arguments = {word: formula(f"{key}.{word}") for word in given}
    if "present" in arguments:
        not_random(arguments["present"], random, f"{key}.present")
    ends = [formula(f"{key}.truncate.{end}") for end in range(len(entry.get("truncate", ())))]
    truncate = (ends[0], ends[1]) if ends else None
    if "present" in arguments and arguments.keys() & {"largest_of", "smallest_of"}:
        for node in (*arguments.values(), *ends):
            not_random(node, random, key)
    if not fixes_mean:
        return Variable(distribution, arguments, None, truncate, entry.get("units"))
    draw = {word: node for word, node in arguments.items() if word not in MODIFIERS}
    nominal, fractile = (formula(f"{key}.{word}") for word in ("nominal", "nominal_fractile"))
    with under(f"{key}.nominal_fractile"):
        for node in (nominal, fractile, *draw.values(), *ends):
            not_random(node, random)
        mean = mean_for_fractile(distribution, draw, truncate, nominal, _probability(fractile))
        if mean.op == "constant" and np.isnan(mean.value):
            raise InputError(
                f"no {distribution} variable of this spread has {nominal.value:g} as its {fractile.value:g} "
                "fractile. Check nominal, and the other keys."
            )
    return Variable(distribution, {"mean": mean, **arguments}, nominal, truncate, entry.get("units"))


class RandomVariables:
    """Builds each variable when it is first asked for, as a parameter may need one's mean."""

    def __init__(self, document: Mapping[str, Any], formula: Callable[[str], Node]) -> None:
        self._document, self._entries, self._formula = document, document.get("variables", {}), formula
        self._built: dict[str, Variable] = {}
        self._open: list[str] = []

    def variables(self) -> dict[str, Variable]:
        dependency_order({name: self._parents(name) for name in self._entries}, "variables.{}".format)
        return {name: self._with_nominal(name) for name in self._entries}

    def correlations(self, among: Collection[str] | None = None) -> tuple[Correlation, ...]:
        found: dict[frozenset[str], Correlation] = {}
        for index, entry in enumerate(self._document.get("correlations", ())):
            names = entry["between"]
            if among is not None and not set(names) <= set(among):
                continue
            with under(f"correlations.{index}.between"):
                if len(names) != 2:
                    raise InputError('this must name two variables, as ["a", "b"].')
                check_among(names, self._entries, "a random variable")
                if frozenset(names) in found:
                    raise InputError(f"{names[0]} and {names[1]} are correlated twice. Keep one entry.")
                for name in names:
                    self._check_correlatable(name)
            found[frozenset(names)] = Correlation(tuple(names), self._fixed(f"correlations.{index}.rho"))
        return tuple(found.values())

    def nominal(self, x: Any) -> Node:
        return self._of_variable("nominal", as_number(x), self._nominal)

    def mean(self, x: Any) -> Node:
        return self._of_variable("mean", as_number(x), lambda name: self._moment(name, 0))

    def std(self, x: Any) -> Node:
        return self._of_variable("std", as_number(x), lambda name: self._moment(name, 1))

    def quantile(self, x: Any, p: Any) -> Node:
        x, p = as_number(x), _probability(not_random(as_number(p), self._entries))
        check_simulations(x, self._entries, "monte_carlo")
        joint, valid = self._joint(x.symbols & self._entries.keys())
        if x.op == "symbol" and x.value in self._entries and not joint.parents[x.value]:
            found = joint.marginals[x.value].quantile(p)
        else:
            found = quantile(substitute([x], joint.x)[0], list(joint.u.values()), p)
        if found.op == "constant" and np.isnan(found.value):
            raise InputError(
                "quantile() found no value: the formula is undefined for some values of its variables, or "
                "its tail is too rough to sample. Truncate the variables, or simplify the formula."
            )
        return where(valid, found, np.nan)

    def _of_variable(self, function: str, x: Node, of: Callable[[str], Node]) -> Node:
        if x.symbols.isdisjoint(self._entries):  # as when a study that extends another has fixed it
            return 0 * x if function == "std" else x
        if x.op == "symbol":
            return of(x.value)
        if x.op == "where" and x.args[0].symbols.isdisjoint(self._entries):  # a level's choice of variable
            return where(x.args[0], *(self._of_variable(function, arg, of) for arg in x.args[1:]))
        raise InputError(
            f"{function}() takes one variable, not a formula of them. Write {function}(a) * {function}(b), "
            "say, if that is meant; quantile() takes any formula."
        )

    def _fixed(self, key: str) -> Node:
        return not_random(self._formula(key), self._entries, key)

    def _variable(self, name: str) -> Variable:
        """Its nominal value may be missing."""
        if name not in self._built:
            key = f"variables.{name}"
            self._built[name] = self._once(
                name, key, lambda: read_variable(key, self._entries[name], self._formula, self._entries)
            )
        return self._built[name]

    def _once(self, what: str, key: str, build: Callable[[], Any]) -> Any:
        if what in self._open:
            circle = " → ".join([*self._open[self._open.index(what) :], what])
            raise InputError(f"{what!r} depends on itself: {circle}. Break the circle.", key=key)
        remedy = "Give some of them as parameters."
        limits.at_most(
            len(self._open), limits.STATISTIC_DEPTH, "variables that wait on each other", remedy, key
        )
        self._open.append(what)
        try:
            return build()
        finally:
            self._open.pop()

    def _with_nominal(self, name: str) -> Variable:
        variable = self._variable(name)
        if self._entries[name].keys().isdisjoint(("nominal", "nominal_fractile")):
            return variable
        return Variable(**{**vars(variable), "nominal": self._nominal(name)})

    def _nominal(self, name: str) -> Node:
        entry, key = self._entries[name], f"variables.{name}"
        if "nominal" in entry:  # which the variable's own mean may then read
            return self._once(f"nominal({name})", key, lambda: self._fixed(f"{key}.nominal"))
        joint, valid = self._joint([name])
        if "nominal_fractile" not in entry:
            return where(valid, default_nominal(joint, name), np.nan)
        with under(f"{key}.nominal_fractile"):
            p = _probability(
                self._once(f"nominal({name})", key, lambda: self._fixed(f"{key}.nominal_fractile"))
            )
        draw = joint.marginals[name].draw(joint.z[name])
        if joint.parents[name]:
            return where(valid, quantile(substitute([draw], joint.x)[0], list(joint.u.values()), p), np.nan)
        return where(valid, fractile_of_draw(joint.marginals[name], p), np.nan)

    def _moment(self, name: str, index: int) -> Node:
        joint, valid = self._joint([name])
        return where(valid, joint_moments(joint, name)[index], np.nan)

    def _parents(self, name: str) -> list[str]:
        return sorted(self._variable(name).reads & self._entries.keys())

    def _joint(self, names: Iterable[str]) -> tuple[Joint, Node]:
        """Of these variables and all that they are conditional on; and whether it exists in a case."""
        parents, waiting = {}, list(names)
        while waiting:
            if (name := waiting.pop()) not in parents:
                parents[name] = self._parents(name)
                waiting += parents[name]
        dependency_order(parents, "variables.{}".format)
        variables = {name: self._variable(name) for name in self._entries if name in parents}
        pairs = self._once(
            f"correlations of {', '.join(variables)}", "correlations", lambda: self.correlations(variables)
        )
        joint = Joint(
            {name: marginal(v.distribution, v.arguments, v.truncate) for name, v in variables.items()},
            [(pair.between, pair.rho) for pair in pairs],
        )
        checks = [
            check for name, v in variables.items() for check in joint.argument_checks(name, v.arguments)
        ]
        refuse_impossible([*checks, *joint.checks])
        return joint, all_hold([*checks, *joint.checks])

    def _check_correlatable(self, name: str) -> None:
        if parents := self._parents(name):
            raise InputError(
                f"{name!r} is conditional on {parents[0]!r}, which already says how it depends on the "
                f"others. Correlate {parents[0]!r}, or let the arguments of {name!r} read both."
            )
        if "present" in self._entries[name]:
            raise InputError(
                f"{name!r} is sometimes absent, so a correlation would not say whether it is the presence or "
                "the size that goes together. Let its arguments read the other variable."
            )
