"""A panel of means and ranges along one axis of a fleet."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from sweep.analysis.groups import Groups
from sweep.views.figures import FLOOR, is_geometric, literal

_NAMED = 24  # labels, beyond which only those at the two ends of the ranking are drawn
_MARKERS = "osD^vPX"


class Series(NamedTuple):
    name: str
    values: np.ndarray  # one for each member of the fleet
    colour: str


def draw_along(axes: Axes, title: str, groups: Groups, series: Sequence[Series]) -> None:
    """A line in a band along numbers, and dots on bars along names."""
    numeric = groups.labels.dtype.kind in "fiu" and np.isfinite(groups.labels).all()
    order = np.argsort(groups.labels) if numeric else np.arange(len(groups.labels))
    if not numeric and len(order) > _NAMED:
        ranked = np.argsort(groups.mean(series[0].values))
        order = np.r_[ranked[: _NAMED // 2], ranked[-_NAMED // 2 :]]
        title += f": the {_NAMED // 2} lowest and highest of {len(ranked):,}"
    for at, (name, values, colour) in enumerate(series):
        mean, low, high = (
            np.maximum(part[order], FLOOR) for part in (groups.mean(values), *groups.ends(values))
        )
        low, high = (np.where(np.isfinite(end), end, mean) for end in (low, high))
        style: dict[str, Any] = {
            "color": colour,
            "marker": _MARKERS[at % len(_MARKERS)],
            "label": literal(name, 30),
        }
        if numeric:
            x = groups.labels[order]
            axes.fill_between(x, low, high, color=colour, alpha=0.16, linewidth=0)
            axes.plot(x, mean, markersize=4, markevery=-(-len(x) // 13), linewidth=1.6, **style)
        else:
            x = np.arange(len(order)) + (at - (len(series) - 1) / 2) * 0.6 / len(series)
            axes.vlines(x, low, high, color=colour, alpha=0.35, linewidth=min(6, 70 / len(series) / len(x)))
            axes.plot(x, mean, markersize=5, linestyle="", **style)
    if numeric and is_geometric(groups.labels[order]):
        axes.set_xscale("log")
    if not numeric:
        names = [literal(str(label), 18) for label in groups.labels[order]]
        slanted = len(names) * max(map(len, names)) > 36
        axes.set_xticks(range(len(names)), names, size=7 if len(names) > 14 else 9)
        for tick in axes.get_xticklabels() if slanted else ():
            tick.set(rotation=45, ha="right", rotation_mode="anchor")
        axes.set_xlim(-0.6, len(names) - 0.4)
    axes.set_xlabel(literal(title))
    axes.grid(axis="y")
