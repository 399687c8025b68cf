"""Exact shares of the variance over a grid, from the means of groups of cases.

Grouping by some axes explains the sum of squares Σ sum² / count of the centred response. One axis gives
its first-order share, two give their pair's, and all but one leave that one's total share unexplained.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from sweep.analysis.sensitivity.response import Response

Group = frozenset[str]

_HELD = 2**18  # a grouping with more groups than this is summed a few tiles at a time


@dataclass(frozen=True)
class GridShares:
    """In the response's own scale. `means` is its mean at each label of each axis."""

    mean: float
    variance: float
    first_order: dict[str, float]
    total: dict[str, float]
    pairs: dict[tuple[str, str], float]
    means: dict[str, np.ndarray]


def grid_shares(response: Response, axes: list[str]) -> GridShares:
    """The shares of `axes`. The response's other axes add to the variance, and get no share."""
    tiles, every = response.tiles, frozenset(response.axes)
    pairs = list(itertools.combinations(axes, 2))
    singles = [Group([axis]) for axis in axes]
    passes: dict[Group, list[Group]] = defaultdict(list)
    for group in dict.fromkeys([Group(), every, *singles, *map(Group, pairs), *(every - s for s in singles)]):
        held = len(group) < 2 or math.prod(tiles.sizes[dim] for dim in group) <= _HELD
        passes[Group() if held else Group(filter(tiles.is_cut, group))].append(group)

    squares: dict[Group, float] = defaultdict(float)
    means: dict[Group, np.ndarray] = {}
    cases = 0
    for outer, groups in passes.items():
        for tile in tiles.over([dim for dim in response.axes if dim in outer]):
            for group, (total, count) in _sums(response, dict(tile), groups).items():
                mean = total / np.maximum(count, 1)
                squares[group] += float(np.vdot(mean, total))
                if len(group) < 2:
                    means[group], cases = np.where(count > 0, mean, np.nan).ravel(), int(count.sum())

    spread = squares[every] - squares[Group()]
    explained = {
        group: (value - squares[Group()]) / spread if spread > 0 else math.nan
        for group, value in squares.items()
    }
    first = {axis: _share(explained[Group([axis])]) for axis in axes}
    return GridShares(
        mean=float(means[Group()][0]),
        variance=spread / max(cases, 1),
        first_order=first,
        total={axis: _share(1 - explained[every - {axis}]) for axis in axes},
        pairs={(a, b): _share(explained[Group([a, b])] - first[a] - first[b]) for a, b in pairs},
        means={axis: means[Group([axis])] for axis in axes},
    )


def _share(value: float) -> float:
    """Without the rounding error that would make no share at all look like a small one."""
    return 0.0 if value < 1e-13 else min(value, 1.0)


def _sums(
    response: Response, outer: dict[str, slice], groups: list[Group]
) -> dict[Group, tuple[np.ndarray, np.ndarray]]:
    """The sum and count of each group within `outer`, over the whole of the other axes."""
    axes = response.axes
    sizes = {**response.tiles.sizes, **{dim: part.stop - part.start for dim, part in outer.items()}}
    shapes = {group: [sizes[dim] if dim in group else 1 for dim in axes] for group in groups}
    sums = {group: (np.zeros(shape), np.zeros(shape)) for group, shape in shapes.items()}
    for inner in response.tiles.over([dim for dim in axes if dim not in outer]):
        values = response.read({**outer, **inner})
        known = ~np.isnan(values)
        totals = {Group(axes): np.where(known, values, 0)}
        counts = None if known.all() else {Group(axes): known.astype(float)}
        for group, (total, count) in sums.items():
            key = tuple(inner[dim] if dim in group and dim in inner else slice(None) for dim in axes)
            part = _marginal(totals, group, axes)
            total[key] += part
            count[key] += values.size / part.size if counts is None else _marginal(counts, group, axes)
    return sums


def _marginal(found: dict[Group, np.ndarray], group: Group, axes: list[str]) -> np.ndarray:
    """Sum over the axes outside `group`, leading ones first, reusing the sums already found."""
    if group not in found:
        last = max(at for at, dim in enumerate(axes) if dim not in group)
        found[group] = _marginal(found, group | {axes[last]}, axes).sum(last, keepdims=True)
    return found[group]
