"""One random variable: a draw of a family, which may be truncated, sometimes absent, and the extreme of many.

They apply in that order, so the largest of n loads that are each sometimes absent is the model of Ferry
Borges and Castanheta.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sweep.formula.derivative import monotone
from sweep.formula.graph import Array, Node, apply, is_constant, lift, where
from sweep.reliability.variables import normal
from sweep.reliability.variables.arguments import BOUNDED_BELOW, MODIFIERS, moments
from sweep.reliability.variables.distributions import DISTRIBUTIONS, Condition, Distinct, Shape

_LEAST_KEPT = 1e-200  # of the probability, by truncation
_INSIDE = 1e-9  # keeps a point clear of the rounding at the end of a stretch
_JUST_BELOW_ONE = -1e-300  # as a logarithm


class State(NamedTuple):
    """One way for a variable to be, in which it is a smooth function of a standard normal one."""

    probability: Node
    value: Callable[[Node], Node]
    image: Callable[[Node], Node]  # where that value lies in the variable's own standard normal space


@dataclass(frozen=True, eq=False)
class Marginal:
    """A random variable. `mean`, `std` and `shape` are those of one draw, the first two before truncation."""

    mean: Node
    std: Node
    shape: Shape
    limits: tuple[Node, Node] | None
    conditions: tuple[Condition, ...]
    own: bool = False  # given by the family's own parameters
    present: Node | None = None
    count: Node | None = None  # of draws
    side: int = 1  # 1 for the largest of them, and -1 for the smallest

    @property
    def plain(self) -> bool:
        """Whether `mean` and `std` are those of the variable itself."""
        return self.limits is None and self.present is None and self.count is None

    def has_moment(self, moment: Node) -> Node:
        """Whether the variable's mean or spread is finite, given that of one draw before truncation."""
        return lift(np.isfinite(moment) | (self.limits is not None and self.limits[1] < np.inf))

    def value(self, z: Node) -> Node:
        if self.present is None:
            return self.draw(self.of_draw(z))
        low, high = self.absent_between()
        x = where(z > high, self._beyond_zero(z, 1), 0)
        return x if is_constant(low, -np.inf) else where(z < low, self._beyond_zero(z, -1), x)

    def quantile(self, probability: Node) -> Node:
        return self.value(normal.quantile(probability, 1 - probability))

    def draw(self, z: Node) -> Node:
        """One draw, when present."""
        x = self.shape.location + self.shape.scale * self.shape.form(z)
        if self.limits is not None:
            low, high = self.limits
            x = monotone(lambda x: np.clip(x, low, high), x, lambda _: lift(1))
        # Zero spread makes a constant. A form that is the same in every case then has a scale of 0 anyway.
        if self.std.op != "constant" and self.limits is None and (self.own or self._one_form()):
            return x
        return where(self.std == 0, self.mean, x)

    def of_draw(self, z: Node) -> Node:
        """The normal image of the draw that is the extreme."""
        return z if self.count is None else _extreme(z, self.count, self.side)

    def absent_between(self) -> tuple[Node, Node]:
        """The stretch of the normal image over which the variable is zero."""
        zero = self.shape.inverse(lift(-self.shape.location / self.shape.scale))
        zero = where(self.std == 0, where(self.mean > 0, -np.inf, np.inf), zero)
        low, high = self._among_absent(zero, -1), self._among_absent(zero, 1)
        if self.count is None:
            return low, high
        return _extreme(low, 1 / self.count, self.side), _extreme(high, 1 / self.count, self.side)

    def states(self) -> list[State]:
        """The variable as a mixture of smooth ones: one, unless it is sometimes absent."""
        if self.present is None:
            return [State(lift(1), self.value, lambda u: u)]
        low, high = self.absent_between()
        nearest = lift(np.clip(0, low + _INSIDE, high - _INSIDE))
        if self.count is None:

            def image(u: Node) -> Node:
                return where(self.draw(u) > 0, self._among_absent(u, 1), self._among_absent(u, -1))

            absent = State(1 - self.present, lambda _: lift(0), lambda _: nearest)
            return [absent, State(self.present, self.draw, image)]

        def beyond(ends: tuple[Node, Node], sign: int) -> State:
            return State(
                normal.mass(*ends),
                lambda u: self._beyond_zero(normal.truncated(u, *ends)[0], sign),
                lambda u: normal.truncated(u, *ends)[0],
            )

        absent = State(normal.mass(low, high), lambda _: lift(0), lambda _: nearest)
        both = beyond((high, lift(np.inf)), 1), beyond((lift(-np.inf), low), -1)
        return [state for state in (absent, *both) if not is_constant(state.probability, 0)]

    def _among_absent(self, z: Node, sign: int) -> Node:
        """Where a present draw above zero (`sign` 1) or below it lies, once the absent ones count too."""
        return -sign * apply("ndtri_exp", apply("log", self.present) + apply("log_ndtr", -sign * z))

    def _beyond_zero(self, z: Node, sign: int) -> Node:
        """The variable above zero (`sign` 1) or below it. It rests at 0 where that is not so."""

        def value(z: Node) -> Array:
            log_tail = apply("log_ndtr", -sign * self.of_draw(z)) - apply("log", self.present)
            x = self.draw(-sign * apply("ndtri_exp", np.minimum(log_tail, _JUST_BELOW_ONE)))
            return np.maximum(x, 0) if sign > 0 else np.minimum(x, 0)

        return monotone(value, z)

    def _one_form(self) -> bool:
        form = self.shape.form(lift(0))
        return form.op == "constant" and bool(np.isfinite(form.value))


def _extreme(z: Node, count: Node, side: int) -> Node:
    return normal.largest(z, count) if side > 0 else -normal.largest(-z, count)


def marginal(
    distribution: str,
    arguments: Mapping[str, Node],
    truncate: tuple[Node, Node] | None = None,
    distinct: Distinct = lambda _: None,
) -> Marginal:
    given = {key: node for key, node in arguments.items() if key not in MODIFIERS}
    mean, std, conditions = moments(distribution, given)
    shape, own = _shape(distribution, given, mean, std, distinct), "mean" not in given
    if not own:
        conditions += [((std == 0) | holds, message) for holds, message in shape.conditions]
    if truncate is not None:
        shape, kept = _truncated(shape, truncate)
        inside = (truncate[0] <= mean) & (mean <= truncate[1])
        conditions.append(
            (where(std == 0, inside, kept), "truncate = [low, high] must keep some of its values")
        )
    present, count = arguments.get("present"), arguments.get("largest_of", arguments.get("smallest_of"))
    if present is not None:
        conditions.append(((present >= 0) & (present <= 1), "present is a probability, from 0 to 1"))
        present = None if is_constant(present, 1) else present
    if count is not None:
        conditions.append(((count > 0) & (count < np.inf), "the number of draws must be above 0, and finite"))
    side = -1 if "smallest_of" in arguments else 1
    return Marginal(mean, std, shape, truncate, tuple(conditions), own, present, count, side)


def _shape(distribution: str, given: Mapping[str, Node], mean: Node, std: Node, distinct: Distinct) -> Shape:
    end = given.get("location", lift(0)) if distribution in BOUNDED_BELOW else lift(0)
    cov = given["cov"] if "cov" in given and is_constant(end, 0) else std / abs(mean - end)
    more = {"mean": mean - end, "std": std, "cov": cov, "own": {} if "mean" in given else given}
    shape = DISTRIBUTIONS[distribution](**{**given, **more}, distinct=distinct)
    return replace(shape, location=end + shape.location)


def _truncated(whole: Shape, limits: tuple[Node, Node]) -> tuple[Shape, Node]:
    """The shape within the limits, and whether anything is left of it."""
    low, high = (whole.inverse((limit - whole.location) / whole.scale) for limit in limits)
    shape = replace(
        whole,
        form=lambda u: whole.form(normal.truncated(u, low, high)[0]),
        inverse=lambda x: normal.untruncated(whole.inverse(x), low, high),
    )
    return shape, (limits[0] < limits[1]) & (normal.mass(low, high) > _LEAST_KEPT)


def with_moments(distribution: str, arguments: Mapping[str, Node], mean: Node, std: Node) -> dict[str, Node]:
    """The arguments of a variable like this one, whose single draw has another mean and spread."""
    kept = {"beta": ("lower", "upper"), "gev": ("shape",), **dict.fromkeys(BOUNDED_BELOW, ("location",))}
    moved = {key: node for key, node in arguments.items() if key in (*MODIFIERS, *kept.get(distribution, ()))}
    if distribution != "triangular":
        return {**moved, "mean": mean, "std": std}
    was = moments(distribution, arguments)
    corners = ("lower", "mode", "upper")
    return {**moved, **{key: mean + (arguments[key] - was.mean) * (std / was.std) for key in corners}}
