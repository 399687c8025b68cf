"""A fit in words: the notes on it, and the lines that put it into a study."""

import json
import re
from collections.abc import Iterator, Sequence

from sweep.analysis.gaugings.curves import CURVES, FittedModel
from sweep.analysis.gaugings.groups import LISTED, Group
from sweep.analysis.gaugings.readings import FEWEST, Outlier, Survey
from sweep.tables.headers import fold

_WIDE = 1.3  # an interval whose ends differ by more than this factor gets a note


def remarks(
    survey: Survey, columns: Sequence[str], groups: list[Group], outliers: list[Outlier]
) -> Iterator[str]:
    data = survey.gaugings
    if data.units is None:
        yield "The header gives no unit, so the readings are taken as mm."
    if len(groups) > 1:
        worst = max(groups, key=lambda group: group.forecast.mean)
        yield f"Fitted by {' and '.join(columns)}. Of these, {worst.name} is forecast to lose most."
    for name, labels in survey.words.items():
        kinds = len({labels[row] for row in data.index})
        is_place = name in survey.form.places() or kinds * FEWEST <= len(data)
        if groups and name not in columns and kinds > 1 and is_place:
            yield f"Readings that differ in {name!r} are fitted together. Group by it if they corrode apart."
    for one in outliers[:LISTED]:
        yield f"Outlier left out: row {one.row}, {one.column}: {one.reason}"
    if outliers[LISTED:]:
        yield f"More outliers are left out in rows {', '.join(str(one.row) for one in outliers[LISTED:])}."
    for group in groups:
        subject, ahead = "The gaugings" + f" of {group.name}" * (len(groups) > 1), group.forecast
        if group.model.undetermined and group.ages[1] - group.ages[0] >= 1:
            names = " or ".join(group.model.undetermined)
            yield f"{subject} do not pin down {names} of {group.chosen}: do not use it beyond their ages."
        if ahead.age > group.ages[1] and ahead.upper > _WIDE * ahead.lower:
            yield (
                f"{subject} end at {group.ages[1]:g} years. At {ahead.age:g}, curves that fit them give a "
                f"mean from {ahead.lower:.3g} to {ahead.upper:.3g} {data.units or 'mm'}."
            )


def study_lines(groups: list[Group], columns: Sequence[str], units: str | None) -> str:
    """One group gives parameters, and several an axis with a level for each."""
    in_units = f" Wastage is in {units}." if units and units.isprintable() else ""
    if len(groups) == 1:
        group, fitted = groups[0], groups[0].model
        call = _call(fitted, [f"fitted_{name}" for name in fitted.parameters])
        ages = " to ".join(dict.fromkeys(f"{age:g}" for age in group.ages))
        lines = [
            f"# {fitted.model}, from {group.gaugings:,} gaugings at {ages} years.{in_units}",
            "[parameters]",
            *(f"fitted_{name} = {value:.6g}" for name, value in fitted.parameters.items()),
            f'wastage = "wastage_scatter * {call}"',
        ]
        cov = f"{round(fitted.cov, 3):g}"
    else:
        axis = fold(columns[0]) if re.fullmatch(r"[a-z]\w*", fold(columns[0]), re.ASCII) else "location"
        lines = [f"# From {sum(group.gaugings for group in groups):,} gaugings.{in_units}"]
        lines.append(f"[axes.{'location' if axis == 'headings' else axis}.levels]")
        for group in groups:
            call = _call(group.model, [f"{value:.6g}" for value in group.model.parameters.values()])
            level = f'fitted_wastage = "{call}", fitted_cov = {round(group.model.cov, 3):g}'
            lines.append(f"{json.dumps(group.name, ensure_ascii=False)} = {{ {level} }}")
        lines += ["", "[parameters]", 'wastage = "wastage_scatter * fitted_wastage"']
        cov = '"fitted_cov"'
    lines += ["", "[variables]", f'wastage_scatter = {{ distribution = "lognormal", mean = 1, cov = {cov} }}']
    return "\n".join(lines) + "\n"


def _call(fitted: FittedModel, arguments: Sequence[str]) -> str:
    return f"{CURVES[fitted.model].function.__name__}({', '.join(['age', *arguments])})"
