"""Numbers that sum a random graph up in each case: moments, and the mean that gives a fractile."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sweep.formula.evaluate import Evaluator
from sweep.formula.graph import Node, call, lift, ordered, substitute, symbol, unrestricted, where
from sweep.reliability.problem import hoist
from sweep.reliability.variables import normal
from sweep.reliability.variables.joint import Joint
from sweep.reliability.variables.marginals import Marginal, marginal

_HELD = 2**18  # cases times points, at a time
_GRID_POINTS = 2**17  # the most in a product grid
_GRID_DIMENSIONS = 4  # beyond this, such a grid is too coarse, and Sobol points take over
_STEP, _REACH = 0.0625, 37.0  # of the trapezoid rule on one variable; a heavy tail needs the whole reach
# Families that a new mean only shifts, if their std stays.
_MOVED_ALONG = ("normal", "gumbel", "gumbel_min", "gev", "exponential", "rayleigh", "uniform")

Reducer = Callable[["Summary", dict[str, np.ndarray]], np.ndarray]


class Summary:
    """A call that reduces graphs over their `moving` symbols, once for each distinct case.

    `reducer` gets the other inputs as columns, a row for each case, and gives a number for each row.
    """

    def __init__(self, reducer: Reducer, graphs: Sequence[Node], moving: tuple[str, ...], rows: int) -> None:
        hoisted, fixed = hoist(graphs, moving)
        self.graphs, self.moving, self.inputs = tuple(hoisted), moving, fixed
        self.__name__ = reducer.__name__.strip("_")
        self.identity = f"{self.__name__} over {moving}"
        self.absent = any(getattr(node.value, "absent", False) for node in ordered(hoisted))
        self.evaluate = Evaluator(hoisted)
        self._reducer, self._rows = reducer, rows

    def __call__(self, *columns: Any) -> np.ndarray:
        arrays = np.broadcast_arrays(0.0, *columns)
        rows, back = np.unique(np.stack([a.ravel() for a in arrays], axis=1), axis=0, return_inverse=True)
        parts = [np.empty(0)]
        for start in range(0, len(rows), self._rows):
            chunk = rows[start : start + self._rows]
            values = {name: chunk[:, [index]] for index, name in enumerate(self.inputs, 1)}
            with np.errstate(all="ignore"):
                parts.append(np.broadcast_to(self._reducer(self, values), len(chunk)))
        return np.concatenate(parts)[back].reshape(arrays[0].shape)


@functools.lru_cache(maxsize=256)  # so that equal questions give the same node
def summarised(reducer: Reducer, graphs: tuple[Node, ...], moving: tuple[str, ...], rows: int = 1) -> Node:
    summary = Summary(reducer, graphs, moving, rows)
    return call(summary, *summary.inputs.values())


def normal_points(dim: int, count: int, seed: int) -> np.ndarray:
    """(dim, count): scrambled Sobol points in standard normal space."""
    from scipy import special
    from scipy.stats import qmc

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")
        unit = qmc.Sobol(dim, rng=np.random.default_rng(seed)).random(count)
    return np.ascontiguousarray(special.ndtri(unit + 2.0**-31).T)  # the middles of their cells


@functools.lru_cache(maxsize=4)
def _rule(dim: int) -> tuple[np.ndarray, np.ndarray]:
    """Points and weights for a mean over standard normal variables."""
    if dim > _GRID_DIMENSIONS:
        return normal_points(dim, _GRID_POINTS, 0), np.full(_GRID_POINTS, 1 / _GRID_POINTS)
    count = int(_GRID_POINTS ** (1 / dim))
    line = np.arange(-_REACH, _REACH + _STEP, _STEP) if dim == 1 else np.linspace(-8, 8, count)
    points = np.stack([axis.ravel() for axis in np.meshgrid(*[line] * dim)])
    weights = np.exp(-0.5 * (points * points).sum(axis=0))
    return points, weights / weights.sum()


def _expectation(summary: Summary, values: dict[str, np.ndarray]) -> np.ndarray:
    points, weights = _rule(len(summary.moving))
    (x,) = summary.evaluate({**values, **dict(zip(summary.moving, points[:, None], strict=True))})
    # Where a variable overflows, or its parents are impossible, at a probability of no account.
    return np.asarray(np.where(np.isfinite(x) | (weights > 1e-12), x * weights, 0).sum(axis=-1))


def expectation(node: Node, names: Sequence[str]) -> Node:
    """The mean of a graph over the standard normal symbols `names`."""
    moving = tuple(name for name in names if name in node.symbols)
    if not moving:
        return node
    rows = max(_HELD // len(_rule(len(moving))[1]), 1)
    return summarised(_expectation, (unrestricted(node),), moving, rows)


def own_moments(variable: Marginal) -> tuple[Node, Node]:
    """The mean and standard deviation, after truncation, absence and extremes; given its parents, if any."""
    if variable.plain:
        return variable.mean, variable.std
    u = symbol("normal image")
    states = [(state.probability, state.value(u)) for state in variable.states()]

    def mean_of(function: Callable[[Node], Node]) -> Node:
        return lift(sum(where(p == 0, 0, p * expectation(function(x), [u.value])) for p, x in states))

    mean = mean_of(lambda x: x)
    std = lift(np.sqrt(mean_of(lambda x: (x - mean) ** 2)))
    if variable.present is None:
        mean, std = where(variable.std == 0, variable.mean, mean), where(variable.std == 0, 0, std)
    # The smallest of several may have moments where one draw has none, but that is not relied on.
    infinite = np.inf if variable.side > 0 else np.nan
    return (
        where(variable.has_moment(variable.mean), mean, infinite),
        where(variable.has_moment(variable.std), std, infinite),
    )


def joint_moments(joint: Joint, name: str) -> tuple[Node, Node]:
    """The mean and standard deviation of a variable over all values of its parents."""
    mean, std = own_moments(joint.marginals[name])
    if not joint.parents[name]:
        return mean, std
    centres, spreads = [], []
    for probability, states in joint.patterns(joint.ancestors(name)):
        centre, spread = substitute([mean, std], joint.values(states))
        centres.append((probability, centre))
        spreads.append(spread)
    names = list(joint.u.values())
    mean = lift(sum(where(p == 0, 0, p * expectation(centre, names)) for p, centre in centres))
    variance = sum(
        where(p == 0, 0, p * expectation((centre - mean) ** 2 + spread**2, names))
        for (p, centre), spread in zip(centres, spreads, strict=True)
    )
    return mean, lift(np.sqrt(variance))


def default_nominal(joint: Joint, name: str) -> Node:
    """The mean as the variable's keys give it; but for an extreme or a conditional one, its own mean."""
    own = joint.marginals[name]
    return own.mean if own.count is None and not joint.parents[name] else joint_moments(joint, name)[0]


def as_normal(variable: Marginal) -> Marginal:
    """The normal variable with the same mean and standard deviation."""
    mean, std = own_moments(variable)
    conditions = variable.conditions
    if variable.own:
        conditions += ((np.isfinite(std), "its spread is infinite, so choose a method other than mvfosm"),)
    return replace(marginal("normal", {"mean": mean, "std": std}), conditions=conditions)


def fractile_of_draw(variable: Marginal, probability: Node) -> Node:
    return variable.draw(normal.quantile(probability, 1 - probability))


def mean_for_fractile(
    distribution: str,
    arguments: Mapping[str, Node],
    truncate: tuple[Node, Node] | None,
    nominal: Node,
    probability: Node,
) -> Node:
    """The mean that, with the other arguments, makes `nominal` that fractile. NaN if there is none."""

    def fractile(mean: Node) -> Node:
        variable = marginal(distribution, {**arguments, "mean": mean}, truncate)
        possible = functools.reduce(np.logical_and, (holds for holds, _ in variable.conditions))
        return where(possible, fractile_of_draw(variable, probability), np.nan)

    if truncate is None and "std" in arguments and distribution in _MOVED_ALONG:
        return nominal - fractile(lift(0))
    if truncate is None and arguments.keys().isdisjoint(("std", "location", "lower")):
        above, below = fractile(lift(1)), fractile(lift(-1))  # the mean takes the sign of the nominal value
        mean = where(nominal < 0, where(below < 0, -nominal / below, np.nan), nominal / above)
        return where((nominal > 0) & (above <= 0), np.nan, mean)
    spread = arguments["std"] if "std" in arguments else abs(nominal) * arguments.get("cov", 1)
    offset = symbol("offset of the mean")
    excess = fractile(nominal + spread * offset) - nominal
    found = summarised(_rising_root, (excess,), (offset.value,), _HELD // len(_OFFSETS))
    return where(spread == 0, nominal, nominal + spread * found)


_OFFSETS = np.sinh(np.linspace(-8, 8, 641))  # in standard deviations: close together near the nominal value


def _rising_root(summary: Summary, values: dict[str, np.ndarray]) -> np.ndarray:
    """The last root on a rise, which is the mean with the least CoV."""

    def excess(offset: np.ndarray) -> np.ndarray:
        return summary.evaluate({**values, summary.moving[0]: offset})[0]

    scan = excess(_OFFSETS[None])
    # A root may lie between a possible mean and an impossible one, so undefined counts as too low.
    rises = (~(scan[:, :-1] > 0) & (scan[:, 1:] > 0)) | ((scan[:, :-1] <= 0) & np.isnan(scan[:, 1:]))
    proper = (scan[:, :-1] <= 0) & (scan[:, 1:] > 0)
    rises = np.where(proper.any(axis=1, keepdims=True), proper, rises)
    last = rises.shape[1] - 1 - rises[:, ::-1].argmax(axis=1)
    low, high = _OFFSETS[last, None], _OFFSETS[last + 1, None]
    undefined_below = np.isnan(excess(low))
    for _ in range(60):
        middle = (low + high) / 2
        found = excess(middle)
        under = (found <= 0) | (np.isnan(found) & undefined_below)
        low, high = np.where(under, middle, low), np.where(under, high, middle)
    return np.where((excess(low) <= 0) & (excess(high) > 0), low, np.nan)[:, 0]
