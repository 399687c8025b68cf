"""`sweep.compare`, and its picture."""

from __future__ import annotations

import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sweep.analysis.compare import Compared, Comparison, side_by_side
from sweep.analysis.query import Cube, Names
from sweep.analysis.target import Target
from sweep.analysis.weights import Weight
from sweep.cube.select import Where
from sweep.views import export, files

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from sweep.views.figures import Picture

_PICTURES = (".png", ".svg", ".pdf")
_DOTS = 20_000  # of each colour, evenly spaced through the results


def compare(
    old: Cube,
    new: Cube,
    target: Target = None,
    *,
    target_pf: Target = None,
    where: Where = None,
    old_where: Where = None,
    new_where: Where = None,
    worst_over: Names = None,
    weight: Weight = None,
    output: str | os.PathLike[str] | None = None,
) -> Comparison:
    """Set two cubes side by side over the cases that they have in common.

    Args:
        old: A cube's folder or s3:// URL, or what `open` returned.
        new: The other, such as the same ships under another rule or in another climate.
        target: A beta, or one for each limit state named. By default the studies' own.
        target_pf: The same as probabilities of failure.
        where: The cases to take from both, as in `query`.
        old_where: A selection in `old` alone. With `new_where`, it compares two parts of one cube.
        new_where: A selection in `new` alone.
        worst_over: Axes over which a ship's lowest beta counts, such as age.
        weight: Of each case in the means, as in `query`. By default that of the study's calibration.
        output: A picture to draw (.png, .svg, .pdf), or a table of every result (.csv, .xlsx, .parquet, .nc).

    Returns:
        Counts and means in `limit_states`, and the largest `gains`, `losses` and `crossings` of the target.
        Results that are doubtful or have no answer raise a warning.

    Example:
        >>> old = sweep.run("abs-rule")
        >>> rule = sweep.calibrate(old, crosscheck=False, output="redesigned.zarr")
        >>> losses = sweep.compare(old, "redesigned.zarr", output="change.png").losses
    """
    path = check_output(output)
    found = side_by_side(
        old,
        new,
        target=target,
        target_pf=target_pf,
        where=where,
        old_where=old_where,
        new_where=new_where,
        worst_over=worst_over,
        weight=weight,
    )
    if path:
        write(found, path)
    if found.troubled:
        warnings.warn(" ".join(found.result.notes), stacklevel=2)
    return found.result


def check_output(output: str | os.PathLike[str] | None) -> Path | None:
    if output is None:
        return None
    path = files.check_output(output, [*_PICTURES, *export.endings()])
    return path if path.suffix.lower() in _PICTURES else export.check_target(path)


def write(found: Compared, path: Path) -> None:
    if path.suffix.lower() in _PICTURES:
        files.write(path, picture(found).render(path.suffix[1:].lower()))
    else:
        export.export(found.table, path)


def picture(found: Compared) -> Picture:
    """The new beta against the old, and the change along the two axes that matter most to it."""
    import matplotlib as mpl  # slow to import, and most comparisons draw nothing

    from sweep.views.along_axes import Series, draw_along
    from sweep.views.figures import INK, SERIES, STYLE, frame
    from sweep.views.slices import titled, words

    result, along = found.result, list(found.axes)[:2]
    totals = {
        key: sum(state[key] or 0 for state in result.limit_states.values())
        for key in ("compared", "gain", "lose")
    }
    caption = f"Of {totals['compared']:,} results, {totals['gain']:,} gain and {totals['lose']:,} lose."
    mean = f"mean, weighted by {result.weight}" if result.weight else "mean"
    key = "Results above the diagonal gain. Dashed: the target, if there is one."
    key += f" Right: the {mean}, and the range from the lowest to the highest." * bool(along)
    with mpl.rc_context(STYLE):
        sides = (
            f"two parts of {result.old}" if result.old == result.new else f"{result.new} against {result.old}"
        )
        title = f"Reliability index β: {sides}"
        figure = frame(title, caption, [key, *result.notes], height=4.8, width=9.6 if along else 6)
        panels = figure.subplot_mosaic([["both", dim + " "] for dim in along] or [["both"]])
        _scatter(panels["both"], found)
        change = found.table["beta_change"].values.reshape(result.cases, -1)
        series = [
            Series(words(name), column, SERIES[at % len(SERIES)])
            for at, (name, column) in enumerate(zip(result.limit_states, change.T, strict=True))
        ]
        for dim in along:
            axes = panels[dim + " "]
            axes.axhline(0, color=INK, linewidth=0.8)
            draw_along(axes, titled(found.table[dim]), found.axes[dim], series[: len(SERIES)])
            axes.set_ylabel("change of β")
        if along and len(series) > 1:
            panels[along[0] + " "].legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0)
    return figure


def _scatter(axes: Axes, found: Compared) -> None:
    from sweep.views.figures import BLUE, FLOOR, MISSING, QUIET, RED, TARGET, span

    old, new, crosses = (found.table[name].values.ravel() for name in ("beta_old", "beta_new", "crosses"))
    finite = np.isfinite(old) & np.isfinite(new)
    old, new = np.maximum(old, FLOOR), np.maximum(new, FLOOR)
    aims = {state["target_beta"] for state in found.result.limit_states.values()} - {None}
    for word, colour, text in (
        ("", MISSING if aims else BLUE, "stay on their side of the target" if aims else "results"),
        ("rises", BLUE, "rise to the target"),
        ("falls", RED, "fall below it"),
    ):
        at = np.flatnonzero(finite & (crosses == word))
        count = int(((crosses == word) & ~np.isnan(old)).sum())
        if aims or not word:
            at = at[:: max(-(-len(at) // _DOTS), 1)]
            axes.scatter(
                old[at],
                new[at],
                9 if len(old) > 200 else 28,
                colour,
                linewidths=0,
                rasterized=True,
                label=f"{count:,} {text}",
            )
    low, high = span(np.r_[old[finite], new[finite], list(aims) or ([] if finite.any() else [0])])
    axes.plot([low, high], [low, high], color=QUIET, linewidth=0.8)
    for aim in aims:
        axes.axhline(aim, **TARGET)
        axes.axvline(aim, **TARGET)
    axes.set_xlabel("old β")
    axes.set_ylabel("new β")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0, markerscale=1.5, handletextpad=0.2)
