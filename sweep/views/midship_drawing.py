"""A section's plating and stiffeners to scale, beside its curves of moment over curvature."""

from __future__ import annotations

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from sweep.analysis.midship.assessment import Midship, component_names
from sweep.ship.arrays import TINY
from sweep.ship.sections.rows import PARTS, areas
from sweep.ship.sections.section import Section
from sweep.ship.strength.collapse.curves import KINDS
from sweep.views.figures import BLUE, INK, QUIET, RED, STYLE, Picture, frame, literal

_LEVEL = ("deck", "bottom", "stringer", "platform")  # in a name, these lie flat
_MOST_LABELLED = 60  # rows
_MOST_STIFFENERS = 200  # drawn in one row


def draw(section: Section, result: Midship, title: str) -> Picture:
    own = {name: line[0] for name, line in section.single().columns.items()}
    own["y_extent"] = np.array(section.column("y_extent")) if "y_extent" in section else 0 * own["z"]
    placed = "y" in section
    note = "Numbers on the right are plate thicknesses in mm; heavy lines are hard corners. "
    note = note if placed else "Give the table a column y to have its members drawn. "
    caption = (
        f"Area {result.area:.4g} m², deck modulus {result.deck_modulus:.4g} m³, "
        f"neutral axis {result.neutral_axis:.4g} m above the keel"
    )
    with mpl.rc_context(STYLE):
        figure = frame(
            title, caption, [note + "The members that fail first are coloured."], height=4.3, width=12
        )
        left, right = figure.subplots(1, 2, width_ratios=[1.7, 1])
        colours = {f.row: RED for f in result.hogging.first_to_fail}
        colours |= {f.row: BLUE for f in result.sagging.first_to_fail}
        if placed:
            _members(left, own, _ends(section, own), colours, result.neutral_axis)
        else:
            left.hlines(
                own["z"], 0, areas(own), [colours.get(row, QUIET) for row in range(len(own["z"]))], lw=3
            )
            left.set_xlabel("area of each row (m²)")
        left.axhline(result.neutral_axis, color=QUIET, linestyle="-.", linewidth=0.8)
        left.set_ylabel("height (m)")
        _curves(right, result)
    return figure


def _ends(section: Section, own: dict[str, np.ndarray]) -> np.ndarray:
    """By row, end and coordinate. What a table does not say of a row's direction is guessed."""
    y, z = np.array(section.column("y")), own["z"]
    girth, up = own["count"] * own["plate_width"] / 1000, own["z_extent"]
    keel, deck = (z - up / 2).min(), (z + up / 2).max()
    across = own["y_extent"]
    named = [any(word in name.casefold() for word in _LEVEL) for name in component_names(section.members)]
    level = (up == 0) & (named | (abs(z - (deck + keel) / 2) > 0.47 * (deck - keel)))
    unsaid = (across == 0) & (up == 0)
    across = np.where(unsaid & level, girth, across)
    up = np.where(unsaid & ~level, girth, up)
    ends = np.stack([y, z], 1)[:, None] + np.array([[-0.5], [0.5]]) * np.stack([across, up], 1)[:, None]
    side = max(abs(y).max(), ends[~unsaid, :, 0].max(initial=0))
    return np.clip(ends, [0, keel], [side if abs(y).max() else np.inf, deck])


def _members(
    axes: Axes, own: dict[str, np.ndarray], ends: np.ndarray, colours: dict[int, str], axis: float
) -> None:
    half, depth = ends[..., 0].max(), np.ptp(ends[..., 1])
    plate, web, flanges = (own[breadth] * own[thickness] for breadth, thickness in PARTS)
    offsets = 1e-3 * own["web_height"] * (web / 2 + flanges) / np.maximum(plate + web + flanges, TINY)
    for row, (start, end) in enumerate(ends):
        length, middle = np.hypot(*(end - start)), (start + end) / 2
        if not length:
            continue
        normal = np.array([start[1] - end[1], end[0] - start[0]]) / length
        # Stiffeners point inward from the shell, and elsewhere away from the cargo.
        on_shell = middle[0] > 0.99 * half or abs(middle[1] - ends[..., 1].min() - depth / 2) > 0.48 * depth
        normal *= 1 if (normal @ (np.array([0, axis]) - middle) > 0) == on_shell else -1
        if own["y_extent"][row] and not own["z_extent"][row]:  # its z is its centroid, off the plate
            start, end = start - normal * offsets[row], end - normal * offsets[row]
        count = int(np.clip(round(1000 * length / own["plate_width"][row]), 1, _MOST_STIFFENERS))
        feet = start + (end - start) * (np.arange(count)[:, None] + 0.5) / count
        tips = feet + normal * own["web_height"][row] / 1000
        flange = (end - start) / length * own["flange_width"][row] / 2000
        gaps = np.full(feet.shape, np.nan)
        stiffeners = np.stack([feet, tips, gaps, tips - flange, tips + flange, gaps], 1).reshape(-1, 2)
        colour, corner = colours.get(row, INK), own["kind"][row] == KINDS.index("corner")
        for side in (-1, 1):
            axes.plot(
                [side * start[0], side * end[0]], [start[1], end[1]], color=colour, lw=2.6 if corner else 1.2
            )
            axes.plot(side * stiffeners[:, 0], stiffeners[:, 1], color=colour, lw=0.6)
        if len(ends) <= _MOST_LABELLED and length > 0.12 * depth:
            y, z = middle - normal * 0.035 * depth
            axes.text(
                y, z, f"{own['plate_thickness'][row]:.3g}", size=6.5, color=QUIET, ha="center", va="center"
            )
    axes.set(aspect="equal", xlabel="from the centreline (m)")
    axes.margins(0.04, 0.06)


def _curves(axes: Axes, result: Midship) -> None:
    keys = []
    for name, bending, colour in (("sagging", result.sagging, BLUE), ("hogging", result.hogging, RED)):
        curvatures = 1000 * np.array(bending.curve["curvature"])
        axes.plot(curvatures, bending.curve["moment"], color=colour)
        label = f"{name}: {bending.ultimate_moment:,.5g} MN·m"
        if len(curvatures) and 1000 * bending.curvature <= curvatures[-1]:
            axes.plot(1000 * bending.curvature, bending.ultimate_moment, "o", color=colour, ms=5)
        for first in bending.first_to_fail[:1]:
            axes.plot(1000 * first.curvature, first.moment, "o", mec=colour, mfc="white", ms=5)
            label += f"\nfirst: {first.component[:30]}, {first.mode}"
        keys.append(Line2D([], [], color=colour, label="\n".join(map(literal, label.split("\n", 1)))))
    axes.legend(handles=keys, loc="lower right", fontsize=8)
    axes.set(xlabel="curvature (1/km)", ylabel="moment (MN·m)", xlim=0, ylim=0)
    axes.grid()
