"""A fleet's beta before and after calibration."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from sweep.analysis.calibration.result import Calibration
from sweep.analysis.groups import Groups
from sweep.views.along_axes import Series, draw_along
from sweep.views.figures import (
    BLUE,
    FLOOR,
    INK,
    QUIET,
    RED,
    SERIES,
    TARGET,
    Picture,
    beta_text,
    frame,
    grid,
    literal,
)
from sweep.views.slices import words


def before_and_after(result: Calibration, caption: str, notes: Sequence[str] = ()) -> Picture:
    stages = [("present rule", result.before, result.below_target["before"], RED)]
    stages.append(("calibrated", result.after, result.below_target["count"], BLUE))
    if rounded := result.rounded:
        stages.append(("rounded", rounded["after"], rounded["below_target"]["count"], SERIES[2]))
    factors = ", ".join(f"{name} = {value:.3f}" for name, value in result.factors.items())
    amount = result.material or result.design
    change = f"{words(amount['name'])} {amount['change']:+.1%}"
    figure = frame(
        "Reliability index β before and after calibration",
        "; ".join(filter(None, [caption, factors, change])),
        [
            "Bars run from the lowest β to the highest, with a dot at the weighted mean over the ships.",
            *notes,
        ],
        height=1 + 0.75 * len(stages),
    )
    axes = figure.subplots()
    axes.axvline(result.target_beta, **TARGET)
    top = ("data", "axes fraction")
    label = f"target {result.target_beta:.4g}"
    axes.annotate(label, (result.target_beta, 1), (0, 3), top, "offset points", ha="center", size=8.5)
    for row, (_, beta, below, colour) in enumerate(stages):
        ends = [max(value, FLOOR) for value in beta.values() if np.isfinite(value)] or [result.target_beta]
        axes.plot(
            [min(ends), max(ends)], [row, row], color=colour, linewidth=13, alpha=0.55, solid_capstyle="butt"
        )
        axes.plot(max(beta["mean"], FLOOR), row, "o", color=colour, markersize=7, mec="white")
        text = "{min} to {max}, mean {mean}".format(**{key: beta_text(value) for key, value in beta.items()})
        for line, down, ink in ((text, 6, INK), (f"{below:,} of {result.ships:,} below target", -8, QUIET)):
            axes.annotate(
                literal(line), (1, row), (10, down), top[::-1], "offset points", va="center", color=ink
            )
    axes.set_yticks(range(len(stages)), [stage[0] for stage in stages], color=INK)
    axes.set_ylim(len(stages) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x")
    axes.set_xlabel("reliability index β")
    return figure


def along_axes(
    axes: Mapping[str, Groups], series: Sequence[Series], target: float | None, caption: str
) -> Picture:
    """`axes` are by their titles. `target` is drawn if all ships have the same."""
    rows, columns = grid(len(axes))
    mean = "weighted mean" if np.ptp(next(iter(axes.values())).weight) else "mean"
    key = f"Marks: the {mean} of the ships with each label. Shading: from the lowest to the highest."
    figure = frame(
        "Reliability index β along the axes that matter most", caption, [key], height=0.6 + 2.5 * rows
    )
    panels = list(figure.subplots(rows, columns, squeeze=False, sharey=True).flat)
    for at, (panel, (title, groups)) in enumerate(zip(panels, axes.items(), strict=False)):
        draw_along(panel, title, groups, series)
        if target is not None:
            panel.axhline(target, **TARGET, label=f"target {target:.4g}")
        if at % columns == 0:
            panel.set_ylabel("reliability index β")
    legend = panels[0].legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0)
    legend.set_in_layout(False)  # it may run on above the next panel
    panels[0].set_title(" ")  # keeps its room
    return figure
