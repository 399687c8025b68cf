"""Fit the corrosion models to thickness measurements, group by group, and update a ship's section."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep import system
from sweep.analysis.gaugings import scatter
from sweep.analysis.gaugings.curves import CURVES, FittedModel
from sweep.analysis.gaugings.forecast import Forecast
from sweep.analysis.gaugings.groups import Group, find_strays, fit_groups, some, split
from sweep.analysis.gaugings.members import Member, Section
from sweep.analysis.gaugings.readings import FEWEST, Outlier, Survey, read_survey
from sweep.analysis.gaugings.remarks import remarks, study_lines
from sweep.errors import InputError, suggest
from sweep.plain import Shown, plain

if TYPE_CHECKING:
    import pandas as pd

_STRAY = {
    1: "far more wastage than the rest. If it is right, it is local damage that needs its own assessment.",
    -1: "far less wastage than the rest, as a renewed plate has.",
}


@dataclass(frozen=True)
class Fit(Shown):
    """`models`, best first, and `forecast` are those of the group that is forecast to lose most."""

    gaugings: int
    ages: tuple[float, float]
    units: str | None
    models: list[FittedModel]
    study_lines: str
    notes: list[str]
    forecast: Forecast | None = None
    gauge_std: float = 0.0
    groups: list[Group] = field(default_factory=list)
    outliers: list[Outlier] = field(default_factory=list)
    members: list[Member] = field(default_factory=list)
    section_csv: str | None = None

    def to_dict(self) -> dict[str, Any]:
        return plain(self)


def fit(
    gaugings: str | os.PathLike[str] | pd.DataFrame,
    *,
    model: str | None = None,
    by: str | Sequence[str] | None = None,
    age: float | None = None,
    forecast: float = 30,
    gauge_std: float | None = None,
    section: str | os.PathLike[str] | pd.DataFrame | None = None,
    output: str | os.PathLike[str] | None = None,
) -> Fit:
    """Fit the corrosion models to each group of gaugings, rank them, and forecast the wastage.

    Args:
        gaugings: A table with `wastage`, or with `original` and gauged thicknesses, such as an IACS form.
        model: The one for `study_lines` and the forecast; by default each group's best.
        by: The columns that group the readings, or "none". By default one such as `location`, if there is.
        age: The ship's age in years at the survey, where the table does not give it.
        forecast: The age in years for which the mean wastage is forecast.
        gauge_std: The deviation in mm of the gauge's error and rolling tolerance; by default estimated.
        section: A section table, whose members' corrosion rates the gaugings update.
        output: A CSV file for the updated section.

    Returns:
        The `groups`, each with its `models` and `forecast`; `study_lines`, the TOML that puts them into a
        study; and the `outliers`. With a section, also its `members` and `section_csv`, the updated table.

    Example:
        >>> lines = sweep.fit("gaugings.csv").study_lines
    """
    _check_options(model, forecast, gauge_std)
    path = _output_path(output, section, gaugings)
    survey = read_survey(gaugings, age, for_curves=section is None)
    table, data, notes = survey.form.table, survey.gaugings, list(survey.notes)
    hull = None if section is None else Section(section)
    columns, labels = survey.groups(by)
    places = _places(hull, survey, columns if by else [], notes) if hull else None
    if places is not None and by is None and not columns:
        columns, labels = survey.form.places()[:1] or ["location"], np.where(places == "", "unnamed", places)
    if offset := scatter.rolling_offset(data):
        data = replace(data, wastage=data.wastage - offset)
        thick = "thick" if offset < 0 else "thin"
        notes.append(
            f"The youngest plates are {abs(offset):.2g} {data.units or 'mm'} {thick}. That is taken out."
        )
    if data.wastage[data.age > 0].mean() <= 0 and not hull:
        raise table.error("on average no thickness is lost. Give wastage as a positive number.")
    error = None if gauge_std is None else gauge_std * data.millimetre
    groups: list[Group] = []
    flags = np.zeros(len(data), int)
    if len(data) >= FEWEST:
        parts, pooled = split(data, labels, notes)
        flags = flags if pooled else find_strays(data, parts, error)
        sound = {name: data.where(chosen & (flags == 0)) for name, chosen in parts.items()}
        try:
            groups, error = fit_groups(sound, model, error, float(forecast), notes)
        except InputError as failure:
            raise failure.at(table.file) from None
    error = scatter.USUAL_ERROR * data.millimetre if error is None else error
    outliers = survey.outliers + [
        Outlier(table.rows[data.index[at]], str(data.column[at]), float(data.wastage[at]), _STRAY[flags[at]])
        for at in np.flatnonzero(flags)
    ]
    outliers.sort(key=lambda one: one.row)
    worst = max(groups, key=lambda group: group.forecast.mean, default=None)
    notes += remarks(survey, columns, groups, outliers)
    result = Fit(
        gaugings=int((flags == 0).sum()),
        ages=(float(data.age.min()), float(data.age.max())),
        units=data.units,
        models=worst.models if worst else [],
        study_lines=study_lines(groups, columns, data.units) if groups else "",
        notes=notes,
        forecast=worst.forecast if worst else None,
        gauge_std=error,
        groups=groups,
        outliers=outliers,
    )
    if hull is None or places is None:
        return result
    members = hull.updated(data.where(flags == 0), places[flags == 0], error)
    if bare := [member.name for member in members if not member.gaugings]:
        notes.append(
            f"{len(bare)} of {len(members)} members have no gaugings, and keep their rates: {some(bare)}."
        )
    notes.append("The new rates assume that the gauged steel has been neither recoated nor renewed.")
    result = replace(result, members=members, section_csv=hull.text(members))
    if path is not None:
        _write(path, result.section_csv or "")
    return result


def _check_options(model: str | None, forecast: float, gauge_std: float | None) -> None:
    if model is not None and model not in CURVES:
        raise InputError(f"there is no model {model!r}.{suggest(model, CURVES)}", key="model")
    if not isinstance(forecast, int | float) or not 0 < forecast <= 100:
        raise InputError("give the age to forecast for, in years, up to 100.", key="forecast")
    if gauge_std is not None and not (isinstance(gauge_std, int | float) and 0 <= gauge_std <= 5):
        raise InputError("give the gauge's standard deviation in mm, such as 0.2.", key="gauge_std")


def _output_path(output: str | os.PathLike[str] | None, section: object, gaugings: object) -> Path | None:
    if output is None:
        return None
    path = Path(output)
    if section is None:
        raise InputError("the output is the updated section. Give the section too.", key="output")
    if path.suffix.lower() != ".csv" or not path.parent.is_dir() or path.is_dir():
        raise InputError("name a .csv file in a folder that exists.", str(path))
    inputs = [one for one in (section, gaugings) if isinstance(one, str | os.PathLike)]
    if any(os.path.realpath(one) == os.path.realpath(path) for one in inputs):
        raise InputError("this is one of the inputs, which would be lost. Name a new file.", str(path))
    return path


def _write(path: Path, text: str) -> None:
    partial = path.with_name(f".{os.getpid()}-{path.name}")
    try:
        partial.write_text(text, "utf-8-sig" if not text.isascii() else "utf-8")
        system.replace(partial, path)
    except OSError as error:
        raise InputError(f"cannot write it: {error.strerror}. Name another file.", str(path)) from None


def _places(hull: Section, survey: Survey, only: Sequence[str], notes: list[str]) -> np.ndarray:
    """The name of the members that each reading is of, or ""."""
    words = {name: labels for name, labels in survey.words.items() if name in only or not only}
    for name in words.keys() - {*only, *survey.form.places()}:  # a serial number names no member
        words[name] = ["" if label.isdigit() else label for label in words[name]]
    places = np.array(hull.places(words or survey.words))[survey.gaugings.index]
    if not (places != "").any():
        raise survey.form.table.error(
            "no reading names a member of the section. Add a column 'member', with names such as "
            f"{hull.names[0]!r}, or regions such as 'deck'."
        )
    if len(lost := np.unique(survey.gaugings.index[places == ""])):
        rows = some([str(survey.form.table.rows[row]) for row in lost])
        notes.append(
            f"{(places == '').sum():,} readings name no member of the section, and update none: rows {rows}."
        )
    notes += [f"{hull.table.file}: {note}" for note in hull.table.notes]
    return places
