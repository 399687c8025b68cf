"""Pictures of a cube, with defaults that follow from the cube alone."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import matplotlib as mpl
import xarray as xr

from sweep.analysis.query import Cube, check_variable
from sweep.analysis.sensitivity.drivers import shares
from sweep.analysis.target import one_target, stated_targets
from sweep.cube import opening
from sweep.cube.select import Where, check_dimension, conditions, without_systems
from sweep.errors import InputError, suggest
from sweep.study.model import Study
from sweep.views import bars, files, slices
from sweep.views.figures import STYLE, Picture, Targets
from sweep.views.heatmap import heatmap
from sweep.views.lines import lines
from sweep.views.section import component_axis, section

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The options that each kind reads, beside `where`.
KINDS = {
    "lines": ("var", "x", "by", "rest", "target"),
    "heatmap": ("var", "x", "y", "rest", "target"),
    "bars": ("var", "x", "rest", "target"),
    "section": ("var", "x", "rest", "target"),
    "sensitivity": ("var",),
    "importance": (),
    "calibration": ("target",),
}
MAX_PANELS = 18


def plot(
    cube: Cube,
    output: str | os.PathLike[str] | None = None,
    *,
    kind: str | None = None,
    var: str | None = None,
    x: str | None = None,
    y: str | None = None,
    by: str | None = None,
    where: Where = None,
    rest: str | None = None,
    target: float | None = None,
    target_pf: float | None = None,
) -> Figure:
    """Draw a cube.

    Args:
        cube: A cube's folder or s3:// URL, or what `open` returned.
        output: A .png, .svg or .pdf file to write.
        kind: "lines", "heatmap", "bars", "section", "sensitivity", "importance" or "calibration".
        var: The result to draw.
        x: The axis across.
        y: The axis up a heat map.
        by: The axis with one line for each label.
        where: The cases to take, as in `query`.
        rest: How axes that are neither drawn nor fixed are reduced: "min", "max" or "mean". By default it
            is the lowest beta, the highest pf, and else the mean.
        target: A beta to mark, by default the study's own.
        target_pf: The same as a probability of failure. Lines of pf can mark it too.

    Returns:
        The Matplotlib figure. It says all this, and which cases have no answer.

    Example:
        >>> cube = sweep.run("abs-rule")
        >>> figure = sweep.plot(cube, "beta.png", x="length")
    """
    path = None if output is None else files.check_output(output, (".png", ".svg", ".pdf"))
    if kind is not None and kind not in KINDS:
        raise InputError(f"there is no picture {kind!r}.{suggest(kind, KINDS)}", key="--kind")
    target = one_target(target, target_pf)
    dataset = opening.open(cube)
    figure = draw(
        dataset,
        kind=kind,
        var=var,
        x=x,
        y=y,
        by=by,
        where=where,
        rest=rest,
        target=target,
        target_pf=target_pf,
    )
    if path is not None:
        files.write(path, figure.render(path.suffix[1:].lower()))
    return figure


def draw(
    dataset: xr.Dataset,
    *,
    kind: str | None,
    where: Where,
    var: str | None = None,
    x: str | None = None,
    y: str | None = None,
    by: str | None = None,
    rest: str | None = None,
    target: float | None = None,
    target_pf: float | None = None,
    targets: Mapping[str, float] | None = None,
) -> Picture:
    """`plot` without the file. `targets`, by limit state, take the place of the study's own."""
    study = opening.study_of(dataset)
    shown = var or study.analysis.solve_for or "beta"
    check_variable(dataset, shown)
    for option, dim in (("--x", x), ("--y", y), ("--by", by)):
        if dim is not None:
            check_dimension(dataset, dim, option)
    sizes = {dim: len(labels) for dim, labels in slices.selected(dataset, shown, where).items()}
    kind = kind or _usual_kind(dataset, sizes, x, y, by)
    for option, value in {"var": var, "x": x, "y": y, "by": by, "rest": rest, "target": target}.items():
        if value is not None and option not in KINDS[kind]:
            raise InputError(f"the picture {kind!r} takes no {option}. Leave it out.", key=f"--{option}")
    on_pf = target_pf is not None and (shown, kind) == ("pf", "lines")
    if target is not None and shown != "beta" and kind != "calibration" and not on_pf:
        raise InputError(f"a target is a beta, so it cannot be drawn on {shown}.", key="--target")

    with mpl.rc_context(STYLE):
        if kind == "calibration":
            figure = _calibration(dataset, where, target)
        elif kind in ("sensitivity", "importance"):
            draw = bars.sensitivity_bars if kind == "sensitivity" else bars.importance_bars
            figure = draw(shares(dataset, var=var, where=where), slices.describe(dataset, where))
        elif not sizes:
            raise InputError(f"{shown} is a single number here, with nothing to draw.", key="--var")
        else:
            each: Targets = target
            if target is None and shown == "beta":
                stated = stated_targets(study) if targets is None else targets
                target = _common(stated, slices.selected(dataset, "beta", where).get("limit_state", stated))
                each = (stated or None) if target is None else target
            elif on_pf:
                each = target_pf
            if kind in ("bars", "section"):
                figure = _ranked(dataset, study, kind, shown, sizes, x, where, rest, target)
            else:
                figure = _grid(dataset, study, kind, shown, sizes, x, y or by, where, rest, each)
    return figure


def _common(targets: Mapping[str, float], states: Iterable[str]) -> float | None:
    """The target that all these limit states have."""
    found = {targets.get(name) for name in states}
    return found.pop() if len(found) == 1 else None


def _usual_kind(
    dataset: xr.Dataset, sizes: dict[str, int], x: str | None, y: str | None, by: str | None
) -> str:
    numeric = [dim for dim, size in sizes.items() if size > 1 and slices.is_numeric(dataset[dim])]
    if y or by:
        return "heatmap" if y else "lines"
    if x:
        return "lines" if slices.is_numeric(dataset[x]) else "bars"
    if not numeric:
        return "bars"
    sampled = [axis.name for axis in opening.study_of(dataset).axes if axis.kind == "sampled"]
    if any(sizes.get(name, 1) > 1 for name in sampled):
        return "sensitivity"
    return "heatmap" if len(numeric) > 1 and "age" not in numeric else "lines"


def _grid(
    dataset: xr.Dataset,
    study: Study,
    kind: str,
    var: str,
    sizes: dict[str, int],
    x: str | None,
    second: str | None,
    where: Where,
    rest: str | None,
    target: Targets,
) -> Picture:
    ranked = [dim for dim in slices.default_axes(dataset, sizes) if dim != second] or list(sizes)
    if kind == "heatmap" and {"length", "block_coefficient"} <= {dim for dim in ranked if sizes[dim] > 1}:
        ranked.sort(key=lambda dim: dim not in ("length", "block_coefficient"))
    x = x or ranked[0]
    others = [dim for dim in ranked if dim != x and sizes[dim] > 1]
    if kind == "lines":  # names, such as levels of maintenance, make the best lines
        others = [dim for dim in others if sizes[dim] <= 12 and dim != "limit_state"]
        others.sort(
            key=lambda dim: (dim != "variable", dim != "maintenance", slices.is_numeric(dataset[dim]))
        )
    second = second or next(iter(others), None)
    if kind == "heatmap" and second is None:
        raise InputError("a heat map needs two axes with several labels. Draw lines instead.", key="--kind")
    split = "limit_state" not in (x, second) and 1 < sizes.get("limit_state", 1) <= MAX_PANELS
    panel = "limit_state" if split else None
    target = None if isinstance(target, Mapping) and not panel else target
    part = slices.take(dataset, var, [dim for dim in (panel, second, x) if dim], where, rest)
    part = dataclasses.replace(
        part, bounds=[name for name in study.limit_states if study.combined_over(name)]
    )
    if kind == "heatmap" and second:
        return heatmap(part, x, second, panel, target)
    return lines(part, x, second, panel, target)


def _ranked(
    dataset: xr.Dataset,
    study: Study,
    kind: str,
    var: str,
    sizes: dict[str, int],
    x: str | None,
    where: Where,
    rest: str | None,
    target: float | None,
) -> Picture:
    if kind == "section":
        x = x or component_axis(study)
    x = x or max(sizes, key=lambda dim: (sizes[dim] > 1, not slices.is_numeric(dataset[dim]), sizes[dim]))
    if "limit_state" in sizes:  # a system across axes is a bound, and would head any ranking
        where = without_systems(dataset, study, [axis.name for axis in study.axes], where)
    if kind == "bars":
        return bars.ranked_bars(slices.take(dataset, var, [x], where, rest), target)
    notes: list[str] = []
    if var in ("beta", "pf") and rest is None and x != "age" and "age" not in conditions(where):
        where, notes = _while_most_stand(dataset, x, where)
    part = slices.take(dataset, var, [x], where, rest)
    return section(dataclasses.replace(part, notes=[*notes, *part.notes]), study, target)


def _while_most_stand(dataset: xr.Dataset, x: str, where: Where) -> tuple[Where, list[str]]:
    """Leave out the ages at which most components have failed: their order then says nothing of risk."""
    if "age" not in dataset["beta"].dims or not slices.is_numeric(dataset["age"]):
        return where, []
    beta = slices.take(dataset, "beta", ["age", x], where).values
    fallen = beta["age"][(beta < 0).mean(x) > 0.5]
    if not fallen.size or fallen.min() == beta["age"].min():
        return where, []
    first = float(fallen.min())
    ages = dataset["age"].values
    note = f"Ages from {first:g} are left out, as most components have pf over 0.5."
    return {**conditions(where), "age": ages[ages < first].tolist()}, [note]


def _calibration(dataset: xr.Dataset, where: Where, target: float | None) -> Picture:
    # Only this picture solves anything, and the engine is slow to import.
    from sweep.analysis.calibration.calibrate import fit_factors
    from sweep.views.calibration import before_and_after

    result = fit_factors(dataset, target=target, where=where, crosscheck=False)
    return before_and_after(result, slices.describe(dataset, where), result.notes)
