"""Several random variables as functions of independent standard normal ones, after Nataf and Rosenblatt."""

from __future__ import annotations

import functools
import graphlib
import itertools
import operator
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sweep.errors import InputError
from sweep.formula.derivative import monotone
from sweep.formula.graph import Array, Node, lift, substitute, symbol, where
from sweep.reliability.variables.correlation import Pair, cholesky
from sweep.reliability.variables.marginals import Marginal, State

Correlations = Sequence[tuple[tuple[str, str], Node]]
"""Pairs of variables, each with Pearson's rho."""


class Check(NamedTuple):
    """Something that must hold of a case. `message` has a `{}` for each of `shown`."""

    holds: Array
    key: str
    message: str
    shown: tuple[Node, ...] = ()


class _Swept:
    def __format__(self, spec: str) -> str:
        return "…"


def all_hold(checks: Iterable[Check]) -> Node:
    return functools.reduce(operator.and_, (check.holds for check in checks), lift(1))


def refuse_impossible(checks: Iterable[Check], file: str | None = None) -> None:
    """Raise for the first check that fails whatever the case."""
    for check in checks:
        if check.holds.op == "constant" and not check.holds.value:
            shown = [node.value if node.op == "constant" else _Swept() for node in check.shown]
            raise InputError(check.message.format(*shown), file, check.key)


class Joint:
    """The joint distribution. Variable `name` is `x[name]`, a graph of the symbols `u[…]`.

    A marginal may read other variables by name, its `parents`. It is then their conditional distribution.
    """

    def __init__(self, marginals: Mapping[str, Marginal], correlations: Correlations = ()) -> None:
        self.marginals, self.correlations = marginals, correlations
        self.u = {name: f"u {name}" for name in marginals}
        self.checks: list[Check] = []
        images = {frozenset(names): self._image(*names, rho) for names, rho in correlations}
        self.factor, consistent = cholesky(list(marginals), images)
        message = "no joint distribution has all these correlations at once. A pair left out has rho = 0."
        self.checks.append(Check(consistent, "correlations", message))
        self.z = {
            name: lift(sum(entry * symbol(self.u[other]) for other, entry in row.items()))
            for name, row in self.factor.items()
        }
        # Each variable, with its parents still as symbols.
        self.given = {name: marginals[name].value(z) for name, z in self.z.items()}
        self.parents = {
            name: sorted(x.symbols.union(*(c.symbols for c, _ in marginals[name].conditions)) & self.u.keys())
            for name, x in self.given.items()
        }
        self.x = self.values()

    def values(self, states: Mapping[str, State] | None = None) -> dict[str, Node]:
        """As `x`, with some variables known to be in one of their states."""
        x = self.given | {name: state.value(self.z[name]) for name, state in (states or {}).items()}
        for name in graphlib.TopologicalSorter(self.parents).static_order():
            if self.parents[name]:
                (x[name],) = substitute([x[name] + self._guard(name)], {p: x[p] for p in self.parents[name]})
        return x

    def ancestors(self, *names: str) -> set[str]:
        """The variables that these are conditional on, however remotely."""
        found, waiting = set(), [parent for name in names for parent in self.parents[name]]
        while waiting:
            if (name := waiting.pop()) not in found:
                found.add(name)
                waiting += self.parents[name]
        return found

    def patterns(self, names: Collection[str]) -> Iterator[tuple[Node, dict[str, State]]]:
        """Each way for those of these variables that are sometimes absent to be, with its probability."""
        states = {
            name: own.states()
            for name, own in self.marginals.items()
            if name in names and own.present is not None
        }
        for chosen in itertools.product(*states.values()):
            probability = functools.reduce(operator.mul, (state.probability for state in chosen), lift(1))
            yield probability, dict(zip(states, chosen, strict=True))

    def at_medians(self, node: Node) -> Node:
        """A graph of the variables, where every u is 0."""
        read = {name: self.x[name] for name in node.symbols & self.u.keys()}
        return substitute(substitute([node], read), dict.fromkeys(self.u.values(), 0))[0] if read else node

    def argument_checks(self, name: str, arguments: Mapping[str, Node]) -> list[Check]:
        """What must hold of a variable's arguments; of random ones, at the median point."""
        listing = f" (given {', '.join(f'{key} = {{:g}}' for key in arguments)})"
        shown = tuple(map(self.at_medians, arguments.values()))
        return [
            Check(self.at_medians(holds), f"variables.{name}", f"{message}{listing}.", shown)
            for holds, message in self.marginals[name].conditions
        ]

    def _guard(self, name: str) -> Node:
        """0, or undefined where the parents give an argument that cannot be. FORM sees no kink in it."""
        random = [holds for holds, _ in self.marginals[name].conditions if holds.symbols & self.u.keys()]
        holds = functools.reduce(operator.and_, random, lift(1))
        return monotone(lambda _: where(holds, 0, np.nan), self.z[name], lambda _: 0)

    def _image(self, first: str, second: str, rho: Node) -> Node:
        for name in (first, second):
            message = f"{name!r} has an infinite spread, so it has no correlation. Give it a lighter tail."
            own = self.marginals[name]
            if own.own:
                self.checks.append(Check((rho == 0) | own.has_moment(own.std), "correlations", message))
        pair = Pair(self.marginals[first], self.marginals[second])
        image = pair.normal_correlation(rho)
        message = f"rho = {{:g}} is impossible for {first!r} and {second!r}: choose {{:.3g}} to {{:.3g}}."
        self.checks.append(Check(~np.isnan(image), "correlations", message, (rho, *pair.reach())))
        return image
