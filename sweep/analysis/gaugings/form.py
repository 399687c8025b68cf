"""What each column of a table of gaugings holds, and what its titles say. The IACS forms are such tables."""

import re
from collections import Counter
from dataclasses import dataclass, replace

from sweep.tables.cells import value_of
from sweep.tables.headers import fold
from sweep.tables.reader import Column, Table
from sweep.tables.units import same_units

EXPECTED = ("age", "original", "thickness", "gauged", "wastage", "location")
"""Names that tell the header from a title."""
# The words that give a column its role. The first role that a heading has a word of is the one.
_ROLES = {
    "derived": "max maximum min minimum allowable allowed allow alwb limit renewal addition rate class",
    "age": "age years",
    "original": "original orig org built nominal",
    "wastage": "wastage loss diminution dimin dim",
    "thickness": "gauged gauging measured measurement reading readings thickness thk actual remaining",
}
_SIDES = {"p", "s", "port", "starboard", "stbd", "stb", "ps", "sb", "forward", "fwd", "aft"}
_COUNTERS = ("reading", "measurement", "gauging")  # as likely to number the rows as to hold a thickness
_AVERAGES = {"mean", "average", "avg"}
_FILLERS = {"as", "at", "of", "side", "ship", "survey", "plate", "t", "mm", "in", "inch", "corrosion"}
_VOCABULARY = {word for words in _ROLES.values() for word in words.split()} | _SIDES | _AVERAGES | _FILLERS
# Columns that say where a reading was taken, the broadest first.
_PLACES = "location group structure structural_group area zone region space tank category member "
_PLACES += "structural_member component item element strake strake_position"
_POSITION = re.compile(r"\d+(st|nd|rd|th)\b.*|(a?mid ?ships?|forward|aft)\b.*", re.IGNORECASE)
_STRAKE = re.compile(
    r"(?:strake position|location(?: of structure)?|tank description)\W*(\w.*)", re.IGNORECASE
)
_AGE = re.compile(r"\bage\b[^\d;]{0,25}?(\d{1,2}(?:[.,]\d+)?)(?![\d/-]| ?mo)", re.IGNORECASE)
_OLD = re.compile(r"\b(\d{1,2}(?:[.,]\d+)?)[ -]years?[ -]old", re.IGNORECASE)
_YEAR = r"\b[^\d;]{0,20}(?:\d\d?[-/. ]){0,2}(?:[a-z]+[- ])?((?:19|20)\d\d)\b"
_BUILT = re.compile(rf"\b(?:built|build|delivered|delivery){_YEAR}", re.IGNORECASE)
_SURVEYED = re.compile(rf"\b(?:survey|surveyed|measurement|gauged)(?! ?,){_YEAR}", re.IGNORECASE)


@dataclass(frozen=True)
class Form:
    """`table` has a heading of its own for each column, and the rest are lists of those headings."""

    table: Table
    age: list[str]
    original: list[str]
    wastage: list[str]
    thickness: list[str]
    others: list[str]  # neither these nor worked out from them

    @classmethod
    def of(cls, table: Table) -> "Form":
        names = [
            column.heading if len(column.path) < 2 else " ".join(column.path[-3:])
            for column in table.contents
        ]
        counts = Counter(map(fold, names))
        roles: dict[str, list[str]] = {role: [] for role in (*_ROLES, "average", "other")}
        columns = []
        for name, column in zip(names, table.contents, strict=True):
            role = _role(column)
            name = column.heading if role == "other" and len(table.matches(column.heading)) == 1 else name
            name = name if counts[fold(name)] < 2 else f"{name} {column.letter}"
            units = column.units or next((u for u in ("mm", "inch") if u in fold(name).split("_")), None)
            units = "inch" if not units and column.titled == "inch" and role != "age" else units
            units = None if units and same_units(units, "-") else units
            columns.append(replace(column, heading=name, units=units, path=()))
            roles[role].append(name)
        thickness = roles["thickness"] or roles["average"]
        table = replace(table, contents=tuple(columns))
        return cls(table, roles["age"], roles["original"], roles["wastage"], thickness, roles["other"])

    def original_for(self, reading: str) -> str:
        """The nearest to the left, since a form for transverse sections has one for each section."""
        headings = [column.heading for column in self.table.contents]
        before = [name for name in self.original if headings.index(name) < headings.index(reading)]
        return before[-1] if before else self.original[0]

    def years(self) -> tuple[str, str] | None:
        """The columns that give the years of build and of survey, if both are there."""
        built = [name for name in self.others if re.search(r"built|build|deliver", fold(name))]
        surveyed = [
            name for name in self.others if re.fullmatch(r"(survey_?)?(date|year)?(_of_survey)?", fold(name))
        ]
        return (built[0], surveyed[0]) if len(built) == len(surveyed) == 1 else None

    def places(self) -> list[str]:
        """The columns that say where a reading was taken."""
        return [name for place in _PLACES.split() for name in self.others if fold(name) == place]


def _role(column: Column) -> str:
    """The lowest heading over a column that names a role gives it: "Forward reading", "Diminution", "P"."""
    if list(map(value_of, column.cells[:9])) == list(range(1, 10)) and fold(column.heading) in _COUNTERS:
        return "other"
    sided = averaged = False
    for part in reversed(column.path or (column.heading,)):
        words = {word for word in fold(part).split("_") if not re.fullmatch(r"[a-c]?\d+", word)}
        role = next((role for role, known in _ROLES.items() if words & set(known.split())), None)
        if role != "derived" and not words <= _VOCABULARY:
            break
        averaged |= bool(words & _AVERAGES)
        if role == "original" and words == {"built"}:  # a year
            return "other"
        if role == "thickness" and (averaged or same_units(column.units or "", "%")):
            return "average" if averaged else "derived"
        if role is not None:
            return role
        sided |= bool(words & _SIDES)
    return (
        "thickness"
        if sided and any(isinstance(c, float) or c[:1].isdigit() for c in column.cells)
        else "other"
    )


def _titles(table: Table) -> list[str]:
    paths = (" ".join(column.path[:-1]) for column in table.contents)
    return [one.text for one in table.skipped if one.kind != "total"] + list(dict.fromkeys(paths))


def stated_age(table: Table) -> float | None:
    """The age that the titles give, itself or by the years of build and survey."""
    text = "; ".join(_titles(table))
    if ages := {float(age.replace(",", ".")) for age in _AGE.findall(text) + _OLD.findall(text)}:
        return ages.pop() if len(ages) == 1 else None
    built, surveyed = set(_BUILT.findall(text)), set(_SURVEYED.findall(text))
    return float(surveyed.pop()) - float(built.pop()) if len(built) == len(surveyed) == 1 else None


def headings_over(table: Table) -> list[str]:
    """For each row, the group heading or strake over it. A plate's position without readings is neither."""
    texts = [(one.row, one.kind, " ".join(one.text.split())) for one in table.skipped]
    marks = {
        row: found[1] if (found := _STRAKE.fullmatch(text)) else text
        for row, kind, text in texts
        if _STRAKE.fullmatch(text) or (kind == "heading" and not _POSITION.fullmatch(text))
    }
    # The strake's line may stand right over the header, and so be read as a part of it.
    first, *others = (column.path or ("",) for column in table.contents)
    if len(first) > 1 and (found := _STRAKE.fullmatch(f"{first[0]} {others[0][0] if others else ''}")):
        marks[0] = found[1]
    current, over = "", {}
    for row in sorted({*marks, *table.rows}):
        current = over[row] = marks.get(row, current)
    return [over[row] for row in table.rows]
