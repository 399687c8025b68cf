"""Lines over one axis, split by another, with a panel for each limit state."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from sweep.cube.select import label_text
from sweep.errors import InputError
from sweep.views.figures import (
    FLOOR,
    INK,
    SERIES,
    TARGET,
    Picture,
    Targets,
    frame,
    grid,
    is_geometric,
    literal,
    logarithmic_floor,
    panels,
    span,
    target_of,
)
from sweep.views.slices import Slice, is_numeric, titled, words

MAX_LINES = 60
_LISTED = 12
_MARKERS = "osD^vPX"  # so that lines differ in grey print too
_SIGNS = {  # label: marker, and whether it sits at the top of the panel
    "no answer": ("x", False),
    "+∞": ("^", True),
    "−∞": ("v", False),
    "below the scale": ("v", False),
}
_UNSURE = "doubtful, or cases left out"


def lines(part: Slice, x: str, by: str | None, panel: str | None, target: Targets) -> Picture:
    """`part` runs over `panel`, `by` and `x`, in that order, with any that is None left out."""
    array = part.values
    shape = (array.sizes[panel] if panel else 1, array.sizes[by] if by else 1, array.sizes[x])
    if shape[1] > MAX_LINES:
        raise InputError(
            f"{shape[1]:,} lines are too many to read. Select fewer of {by}, or draw a heat map."
        )
    values, unsure = array.values.reshape(shape), part.unsure.reshape(shape)
    numeric = is_numeric(array[x])
    places = array[x].values if numeric else np.arange(shape[2])
    order = np.argsort(places)
    title = f"{titled(array)} against {words(x)}" + (f", by {words(by)}" if by else "")
    figure = frame(
        title,
        part.caption,
        [*part.worst(), *part.notes],
        height=0.9 + 2.6 * grid(shape[0])[0] + 0.7 * (not numeric),
    )
    ordered = bool(by) and is_numeric(array[by])
    marked: set[str] = set()
    for index, axes in enumerate(panels(figure, shape[0])):
        floor = logarithmic_floor(array.name, values[index])
        finite = values[index][np.isfinite(values[index])]
        if is_geometric(places[order]):
            axes.set_xscale("log")
        if floor:
            axes.set_yscale("log")
        elif finite.size:
            floor = FLOOR if array.name == "beta" and finite.min() < FLOOR else None
            ends = span(np.maximum(finite, floor or -np.inf))
            axes.update_datalim([(places[0], end) for end in ends], updatex=False)
        for row in range(shape[1]):
            style = _style(row, shape[1], shape[2], numeric, ordered)
            inset = 0.02 + 0.035 * (row % 4)  # so that one line's signs do not hide the next one's
            marked |= _line(
                axes, places[order], values[index, row, order], unsure[index, row, order], style, inset, floor
            )
        if (own := target_of(target, array[panel].values[index] if panel else None)) is not None:
            axes.axhline(own, **TARGET)
        whole = finite.size == values[index].size and finite.min() >= (floor or -np.inf)
        axes.margins(y=0.06 if whole else 0.2)
        axes.grid(axis="y")
        axes.set_xlabel(literal(titled(array[x])))
        if index % grid(shape[0])[1] == 0:
            axes.set_ylabel(literal(titled(array)))
        if panel:
            axes.set_title(literal(words(array[panel].values[index]), 36))
        if not numeric:
            name_ticks(axes, array[x])

    entries: list[tuple[Line2D, str]] = []
    for row in np.unique(np.linspace(0, shape[1] - 1, _LISTED).round().astype(int)) if by else ():
        text = literal(label_text(array[by].values[row]), 24)
        entries.append((Line2D([], [], **_style(row, shape[1], shape[2], numeric, ordered)), text))
    if target is not None:
        entries.append(
            (Line2D([], [], **TARGET), "target" if isinstance(target, Mapping) else f"target {target:.4g}")
        )
    for name in sorted(marked):
        marker, face = (_SIGNS[name][0], INK) if name in _SIGNS else ("o", "white")
        entries.append(
            (Line2D([], [], color=INK, linestyle="", marker=marker, mfc=face), name.replace(", ", ",\n"))
        )
    if entries:
        handles, texts = zip(*entries, strict=True)
        heading = literal(titled(array[by]), 26) if by else None
        corner = figure.axes[grid(shape[0])[1] - 1]
        corner.legend(
            handles, texts, title=heading, alignment="left", loc="upper left", bbox_to_anchor=(1.02, 1)
        )
    return figure


def name_ticks(axes: Axes, labels: xr.DataArray) -> None:
    """Names along x, as many as fit."""
    places = np.arange(0, labels.size, -(-labels.size // 16))
    names = [literal(str(name), 22) for name in labels.values[places]]
    slanted = len(names) * max(map(len, names)) > 30
    style: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
    axes.set_xticks(places, names, **style)
    axes.set_xlim(-0.5, labels.size - 0.5)


def _style(row: int, rows: int, points: int, joined: bool, ordered: bool) -> dict:
    # Names have no order for a scale of colour to show, so their colours come round again, dotted.
    few = rows <= (_LISTED if joined and not ordered else len(SERIES))
    return {
        "color": SERIES[row % len(SERIES)] if few else mpl.colormaps["viridis"](0.9 * row / (rows - 1)),
        "marker": _MARKERS[row % len(_MARKERS)] if rows <= _LISTED else "o",
        "markersize": 3.5 if joined else 6,
        "markevery": -(-points // 13) if joined else 1,
        "linestyle": (":" if few and row >= len(SERIES) else "-") if joined else "",
        "linewidth": 1.6,
    }


def _line(
    axes: Axes,
    x: np.ndarray,
    y: np.ndarray,
    unsure: np.ndarray,
    style: dict,
    inset: float,
    floor: float | None,
) -> set[str]:
    """Draw one line, broken where it has no finite value. Returns the names of the marks that it needed."""
    tiny = y < (floor or -np.inf)
    drawn = np.isfinite(y) & ~tiny
    padded = np.r_[False, drawn, False]
    alone = drawn & ~padded[:-2] & ~padded[2:]  # with no neighbour, only a marker shows it
    dotted = alone | (np.arange(len(x)) % style["markevery"] == 0)
    axes.plot(x, np.where(drawn, y, np.nan), **{**style, "markevery": dotted.tolist()})
    axes.update_datalim([(x[0], 1), (x[-1], 1)], updatey=False)
    found = {
        "no answer": np.isnan(y),
        "+∞": y == np.inf,
        "−∞": y == -np.inf,
        "below the scale": tiny,
        _UNSURE: unsure & drawn,
    }
    marked = {name for name, at in found.items() if at.any()}
    for name in sorted(marked):
        at, common = found[name], {"color": style["color"], "linestyle": "", "gid": name}
        if name == _UNSURE:
            axes.plot(x[at], y[at], marker="o", mfc="white", markersize=6, **common)
        else:
            marker, top = _SIGNS[name]
            height = 1 - inset if top else inset
            axes.plot(
                x[at],
                np.full(at.sum(), height),
                marker=marker,
                markersize=5,
                transform=axes.get_xaxis_transform(),
                **common,
            )
    return marked
