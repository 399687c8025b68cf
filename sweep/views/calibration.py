"""A fleet's beta before and after calibration."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sweep.analysis.calibration.result import Calibration
from sweep.views.figures import BLUE, INK, QUIET, RED, SERIES, TARGET, Picture, frame, literal
from sweep.views.slices import words


def before_and_after(result: Calibration, caption: str, notes: Sequence[str] = ()) -> Picture:
    stages = [("present rule", result.before, result.below_target["before"], RED)]
    stages.append(("calibrated", result.after, result.below_target["count"], BLUE))
    if rounded := result.rounded:
        stages.append(("rounded", rounded["after"], rounded["below_target"]["count"], SERIES[2]))
    factors = ", ".join(f"{name} = {value:.3f}" for name, value in result.factors.items())
    change = f"{words(result.design['name'])} {result.design['change']:+.1%}"
    figure = frame(
        "Reliability index β before and after calibration",
        "; ".join(filter(None, [caption, factors, change])),
        ["Bars run from the lowest β to the highest, with a dot at the mean.", *notes],
        height=1 + 0.75 * len(stages),
    )
    axes = figure.subplots()
    axes.axvline(result.target_beta, **TARGET)
    top = ("data", "axes fraction")
    label = f"target {result.target_beta:.4g}"
    axes.annotate(label, (result.target_beta, 1), (0, 3), top, "offset points", ha="center", size=8.5)
    for row, (_, beta, below, colour) in enumerate(stages):
        ends = [value for value in beta.values() if np.isfinite(value)] or [result.target_beta]
        axes.plot(
            [min(ends), max(ends)], [row, row], color=colour, linewidth=13, alpha=0.55, solid_capstyle="butt"
        )
        axes.plot(beta["mean"], row, "o", color=colour, markersize=7, mec="white")
        text = f"{beta['min']:.3f} to {beta['max']:.3f}, mean {beta['mean']:.3f}"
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
