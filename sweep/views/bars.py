"""Ranked bars: of a result by label, of shares of the variance, and of importance factors."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from sweep.analysis.sensitivity.drivers import Sensitivity
from sweep.cube.select import label_text
from sweep.errors import InputError
from sweep.views.figures import (
    BLUE,
    FLOOR,
    INK,
    PALE,
    QUIET,
    RED,
    TARGET,
    Picture,
    frame,
    literal,
    logarithmic_floor,
    short,
)
from sweep.views.slices import Slice, titled, words

MAX_BARS = 25


def ranking(part: Slice) -> np.ndarray:
    """Positions from the worst: no answer, then the lowest beta or the highest of anything else."""
    values = part.values.values
    return np.lexsort((values if part.values.name == "beta" else -values, ~np.isnan(values)))


def ranked_bars(part: Slice, target: float | None) -> Picture:
    array = part.values
    order = ranking(part)[:MAX_BARS]
    notes = [f"The first {len(order)} of {array.size:,} are shown."] if array.size > len(order) else []
    title = f"{titled(array)} by {words(array.dims[0])}, ranked"
    figure = frame(title, part.caption, [*notes, *part.worst(), *part.notes], height=_height(len(order)))
    draw_ranked(figure.subplots(), part, order, target)
    return figure


def draw_ranked(
    axes: Axes, part: Slice, order: np.ndarray, target: float | None, colours: Any = None
) -> None:
    array = part.values
    values = array.values[order]
    floor = logarithmic_floor(array.name, values)
    logarithmic = floor is not None
    drawn = np.isfinite(values) & (values >= (floor or -np.inf))
    if colours is None:
        colours = BLUE if target is None else np.where(values < target, RED, BLUE)
    lengths = np.where(drawn, np.maximum(values, FLOOR) if array.name == "beta" else values, 0)
    axes.barh(range(len(order)), lengths, 0.7, color=colours, log=logarithmic, ec=QUIET, lw=0.4)
    for row, value in enumerate(values):
        text = short(value, array.name) + (
            " (doubtful, or cases left out)" if part.unsure[order[row]] else ""
        )
        place = (max(value, 0) if drawn[row] else 0, row)
        system = ("data" if drawn[row] or not logarithmic else "axes fraction", "data")
        behind = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
        axes.annotate(text, place, (4, 0), system, "offset points", va="center", size=8.5, bbox=behind)
    if target is not None:
        axes.axvline(target, **TARGET)
        top = ("data", "axes fraction")
        axes.annotate(
            f"target {target:.4g}", (target, 1), (0, 3), top, "offset points", ha="center", size=8.5
        )
    _rows(axes, [label_text(label) for label in array[array.dims[0]].values[order]])
    axes.margins(x=0.12)
    axes.set_xlabel(literal(titled(array)))


def sensitivity_bars(result: Sensitivity, caption: str) -> Picture:
    if not result.variance:
        raise InputError(f"there is no variance to draw: {result.var} is {result.mean:.6g} in every case.")
    names = sorted(result.total, key=lambda name: -result.total[name])[:MAX_BARS]
    caption = "; ".join(
        filter(None, [caption, f"{result.cases:,} cases, standard deviation {short(result.variance**0.5)}"])
    )
    notes = ["Whiskers: 95% intervals."] if result.intervals else []
    figure = frame(
        f"Shares of the variance of {words(result.var)}",
        caption,
        [*notes, *result.notes],
        height=_height(1.4 * len(names)) + 0.3,
    )
    axes = figure.subplots()
    for kind, shift, colour, label in (
        ("first_order", -0.19, BLUE, "alone (first order)"),
        ("total", 0.19, PALE, "with its interactions (total)"),
    ):
        shares = getattr(result, kind)
        axes.barh(
            np.arange(len(names)) + shift, [shares[name] for name in names], 0.36, color=colour, label=label
        )
        for row, name in enumerate(names):
            ends = result.intervals.get(kind, {}).get(name, ())
            axes.plot(ends, [row + shift] * len(ends), color=INK, linewidth=1)
            tip = (max([shares[name], 0, *ends]), row + shift)
            axes.annotate(
                f"{shares[name]:z.1%}", tip, (5, 0), textcoords="offset points", va="center", size=8.5
            )
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0)
    _shares(axes, names, "share of the variance")
    return figure


def importance_bars(result: Sensitivity, caption: str) -> Picture:
    factors = result.importance
    if not factors:
        raise InputError("importance factors need a design point, and alpha in the study's analysis.keep.")
    names = sorted(factors, key=lambda name: -factors[name]["mean"])[:MAX_BARS]
    varies = any(factor["min"] < factor["max"] for factor in factors.values())
    notes = ["Bars: the mean over the cases. Whiskers: the lowest and the highest."] if varies else []
    figure = frame(
        "Importance of the random variables", caption, [*notes, *result.notes], height=_height(len(names))
    )
    axes = figure.subplots()
    axes.barh(range(len(names)), [factors[name]["mean"] for name in names], 0.65, color=PALE)
    for row, name in enumerate(names):
        factor = factors[name]
        text = f"{factor['mean']:.1%}"
        if varies:
            axes.plot([factor["min"], factor["max"]], [row, row], color=INK, linewidth=1, marker="|")
            axes.plot(factor["mean"], row, "o", color=BLUE, markersize=5, clip_on=False)
            text += f"  ({factor['min']:.0%} to {factor['max']:.0%})"
        axes.annotate(
            text, (1, row), (8, 0), ("axes fraction", "data"), "offset points", va="center", size=8.5
        )
    _shares(axes, names, "importance factor α²")
    return figure


def _height(rows: float) -> float:
    return 1.0 + 0.25 * max(rows, 2)


def _rows(axes: Axes, names: Sequence[str]) -> None:
    axes.set_yticks(range(len(names)), [literal(name, 32) for name in names], color=INK)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x")


def _shares(axes: Axes, names: Sequence[str], label: str) -> None:
    _rows(axes, [words(name) for name in names])
    axes.margins(x=0.1)
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.set_xlabel(label)
