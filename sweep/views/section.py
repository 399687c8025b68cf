"""A midship section coloured by each component's risk, beside the components in rank."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from sweep.study.model import Study
from sweep.tables.reader import Table
from sweep.views.bars import draw_ranked, ranked_bars, ranking
from sweep.views.figures import INK, Colours, Picture, frame, ink_on, literal
from sweep.views.slices import Slice, titled, words

_RANKED = 15


def component_axis(study: Study) -> str | None:
    """The axis of a section's components: a table with positions, or else the one called `component`."""
    placed = [axis.name for axis in study.axes if axis.kind == "table" and {"y", "z"} <= axis.columns.keys()]
    return next(iter(placed), "component" if any(axis.name == "component" for axis in study.axes) else None)


def section(part: Slice, study: Study, target: float | None) -> Picture:
    """Components with no columns `y` and `z` to place them get the ranked bars alone."""
    array = part.values
    axis = next((axis for axis in study.axes if axis.name == array.dims[0]), None)
    if axis is None or not {"y", "z"} <= axis.columns.keys() or not axis.columns["y"].any():
        return ranked_bars(part, target)
    row_of = {label: row for row, label in enumerate(axis.labels.tolist())}
    rows = [row_of[label] for label in array[axis.name].values.tolist()]
    y, z = axis.columns["y"], axis.columns["z"]
    spans = _spans(study, axis.name)
    order = ranking(part)[:_RANKED]
    colours = Colours(array, target)
    fills = colours(array.values)

    notes = ["One side of the ship. Numbers give the rank."]
    if array.size > len(order):
        notes.append(f"The bars show the first {len(order)} of {array.size:,} components.")
    if np.isnan(array.values).any():
        notes.append("Grey: no answer.")
    title = f"Midship section: {titled(array)} by {words(axis.name)}"
    figure = frame(title, part.caption, [" ".join(notes), *part.notes], height=5.4, width=9.4)
    drawing, bars = figure.subplots(1, 2, width_ratios=[1.25, 1])
    _outline(drawing, (y - spans / 2).min(), (y + spans / 2).max(), z.min(), z.max())
    for row, fill in zip(rows, fills, strict=True):
        if spans[row]:
            ends = y[row] + spans[row] * np.array([-0.5, 0.5]), [z[row]] * 2
            drawing.plot(*ends, color=INK, linewidth=7, solid_capstyle="butt")
            drawing.plot(*ends, color=fill, linewidth=5.8, solid_capstyle="butt")
    rank_of = {int(at): rank for rank, at in enumerate(order, 1)}
    for at in ranking(part)[::-1]:  # the worst last, so that nothing covers them
        place, ranked = (y[rows[at]], z[rows[at]]), at in rank_of
        layer = 10 + 2 * (_RANKED - rank_of[at]) if ranked else 4
        drawing.plot(*place, "o", ms=12 if ranked else 8, mfc=fills[at], mec=INK, mew=0.6, zorder=layer)
        if ranked:
            style = {"size": 7, "weight": "bold", "color": str(ink_on(fills[at]))}
            drawing.text(*place, str(rank_of[at]), style, ha="center", va="center_baseline", zorder=layer + 1)
    for name, label, text in (
        ("y", drawing.set_xlabel, "from the centreline"),
        ("z", drawing.set_ylabel, "height"),
    ):
        units = study.parameters[name].units or study.parameters["y"].units
        label(literal(f"{text}, {name} ({units})" if units else f"{text}, {name}"))
    colours.bar(drawing, titled(array), location="bottom", pad=0.02, aspect=35, shrink=0.8)

    draw_ranked(bars, part, order, target, fills[order])
    bars.set_yticks(
        range(len(order)), [f"{n}. {name.get_text()}" for n, name in enumerate(bars.get_yticklabels(), 1)]
    )
    return figure


def _outline(axes: Axes, left: float, right: float, bottom: float, top: float) -> None:
    left = min(left, 0)
    axes.add_patch(Rectangle((left, bottom), right - left, top - bottom, fc="#f3f5f8", ec="#c5ced8"))
    axes.axvline(0, color="#9aa6b2", linestyle="-.", linewidth=0.8)
    axes.margins(0.06)
    axes.set_aspect("equal")


def _spans(study: Study, name: str) -> np.ndarray:
    """The breadth in m of each deck or bottom, where the table gives its plates in mm. Else zero."""
    axis = next(axis for axis in study.axes if axis.name == name)
    spec = study.document["axes"][name]
    table = Table.from_document(spec["table"]) if "table" in spec else None
    if table is None or not all(column in table for column in ("region", "count", "plate_width")):
        return np.zeros(len(axis))
    level = [region.endswith(("deck", "bottom")) for region in table.labels("region")]
    spans = table.numbers("count", default=1) * table.numbers("plate_width", default=0) / 1000
    # A row stands for strips around its y. Those that would leave the hull are not all level.
    y = np.abs(axis.columns["y"])
    return np.where(level, np.minimum(spans, 2 * np.minimum(y, y.max() - y)), 0)
