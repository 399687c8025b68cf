"""A heat map over two axes, with the target's contour and a panel for each limit state."""

from __future__ import annotations

import functools

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from sweep.cube.select import label_text
from sweep.views.figures import (
    INK,
    Colours,
    Picture,
    Targets,
    frame,
    grid,
    ink_on,
    literal,
    panels,
    short,
    target_of,
)
from sweep.views.lines import name_ticks
from sweep.views.slices import Slice, is_numeric, titled, words

_FEW = 12  # labels, each of which gets a tick
_MARKED_CELLS = 4000  # beyond this, marks would hide the colours


def heatmap(part: Slice, x: str, y: str, panel: str | None, target: Targets) -> Picture:
    """`part` runs over `panel`, `y` and `x`, in that order. `panel` may be None."""
    array = part.values
    (across, columns), (up, rows) = _places(array[x]), _places(array[y])
    shape = (-1, len(up), len(across))
    values = array.values.reshape(shape)[:, rows][:, :, columns]
    unsure = part.unsure.reshape(shape)[:, rows][:, :, columns]
    smooth = is_numeric(array[x]) and is_numeric(array[y]) and min(shape[1:]) > 1
    wide = grid(len(values))[1]
    written = len(across) <= _FEW // wide and len(up) <= 16 and _even(up)
    title = f"{titled(array)} over {words(x)} and {words(y)}"
    targets = [target_of(target, state) for state in (array[panel].values if panel else [None])]
    notes = [*_key(values, unsure, targets), *part.worst(), *part.notes]
    height = max(3.0 if len(values) > 1 else 3.6, 0.16 * min(len(up), 45) * (not is_numeric(array[y])))
    figure = frame(title, part.caption, notes, height=0.6 + height * grid(len(values))[0])
    for index, axes in enumerate(panels(figure, len(values), sharey=True)):
        cells, own = values[index], targets[index]
        colours = Colours(array[index] if panel else array, own)
        fills = colours(cells)
        axes.pcolormesh(_edges(across), _edges(up), fills, rasterized=True)
        last = (index + 1) % wide == 0 or index == len(values) - 1
        colours.bar(axes, titled(array) if last else "", pad=0.02, aspect=28)
        if own is not None:
            _contour(axes, across, up, cells, own, smooth and not written)
        draw = functools.partial(_write, array.name) if written else _mark
        draw(axes, across, up, cells, unsure[index], ink_on(fills))
        axes.set_xlabel(literal(titled(array[x])))
        if index % wide == 0:
            axes.set_ylabel(literal(titled(array[y])))
        if panel:
            axes.set_title(literal(words(array[panel].values[index]), 36))
        if not is_numeric(array[x]):
            name_ticks(axes, array[x])
        elif len(across) <= _FEW:
            step = -(-len(across) * wide // _FEW)
            axes.set_xticks(across[::step], [label_text(label) for label in array[x].values[columns][::step]])
        if not is_numeric(array[y]):
            shown = up[:: -(-len(up) // 45)]
            axes.set_yticks(shown, [literal(str(name), 26) for name in array[y].values[shown]])
            axes.set_ylim(len(up) - 0.5, -0.5)
        elif len(up) <= _FEW:
            axes.set_yticks(up, [label_text(label) for label in array[y].values[rows]])
    return figure


def _places(labels: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
    """Rising positions on the page, and the labels' order along them."""
    places = labels.values if is_numeric(labels) else np.arange(labels.size)
    order = np.argsort(places)
    # Cells as wide as a few uneven steps would have no room for their values.
    spaced = len(places) > _FEW or _even(places[order])
    return places[order] if spaced else np.arange(len(places)), order


def _even(places: np.ndarray) -> bool:
    return len(places) < 3 or np.diff(places).min() > 0.3 * np.diff(places).max()


def _edges(places: np.ndarray) -> np.ndarray:
    if len(places) == 1:
        return places[0] + np.array([-0.5, 0.5])
    middles = (places[1:] + places[:-1]) / 2
    return np.r_[2 * places[0] - middles[0], middles, 2 * places[-1] - middles[-1]]


def _contour(
    axes: Axes, x: np.ndarray, y: np.ndarray, cells: np.ndarray, target: float, smooth: bool
) -> None:
    """Interpolated between numbers. Between names, written values or gaps, it follows the cells' edges."""
    if not ((cells < target).any() and (cells >= target).any()):
        return
    if smooth and np.isfinite(cells).all():
        axes.contour(x, y, cells, [target], colors=INK, linewidths=1.6, linestyles="-").set_gid("target")
        return
    side = np.where(np.isnan(cells), np.nan, cells < target)
    xs, ys = _edges(x), _edges(y)
    upright = [
        [(xs[j + 1], ys[i]), (xs[j + 1], ys[i + 1])] for i, j in np.argwhere(abs(np.diff(side, axis=1)) == 1)
    ]
    level = [
        [(xs[j], ys[i + 1]), (xs[j + 1], ys[i + 1])] for i, j in np.argwhere(abs(np.diff(side, axis=0)) == 1)
    ]
    axes.add_collection(LineCollection(upright + level, colors=INK, linewidths=1.6, gid="target"))


def _write(
    var: object,
    axes: Axes,
    x: np.ndarray,
    y: np.ndarray,
    cells: np.ndarray,
    unsure: np.ndarray,
    inks: np.ndarray,
) -> None:
    for (i, j), value in np.ndenumerate(cells):
        text = "×" if np.isnan(value) else short(value, var) + "?" * bool(unsure[i, j])
        axes.text(x[j], y[i], text, ha="center", va="center", size=8, color=str(inks[i, j]))


def _mark(
    axes: Axes, x: np.ndarray, y: np.ndarray, cells: np.ndarray, unsure: np.ndarray, inks: np.ndarray
) -> None:
    """A sign on each cell that is not a plain number."""
    size = 30 if cells.size <= _MARKED_CELLS else 1
    for marker, at in (
        ("x", np.isnan(cells)),
        (r"$\infty$", np.isinf(cells)),
        ("$?$", unsure & np.isfinite(cells)),
    ):
        i, j = np.nonzero(at)
        if len(i):
            axes.scatter(x[j], y[i], size, inks[at].tolist(), marker=marker, linewidths=0.4, rasterized=True)


def _key(values: np.ndarray, unsure: np.ndarray, targets: list[float | None]) -> list[str]:
    parts = []
    if known := set(targets) - {None}:
        target = np.array(targets, float)[:, None, None]
        below, above = (values < target).sum(), (values >= target).sum()
        name = f"the target of {known.pop():.4g}" if len(known) == 1 else "its limit state's target"
        whose = " with an answer" * bool(np.isnan(values).any())
        parts.append(f"Red: below {name} ({below:,} of {below + above:,} values{whose}).")
        if ((values < target).any((1, 2)) & (values >= target).any((1, 2))).any():
            parts.append("Dark line: the target.")
    if np.isnan(values).any():
        parts.append("Grey, ×: no answer.")
    if np.isinf(values).any():
        parts.append("∞: infinite.")
    if unsure.any():
        parts.append("?: doubtful, or some cases left out.")
    return [" ".join(parts)] if parts else []
