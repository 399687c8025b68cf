"""Telling a table's rows from the headings, totals and notes among them."""

import itertools
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sweep.errors import InputError
from sweep.tables.cells import value_of
from sweep.tables.headers import fold, split_units
from sweep.tables.numerals import Cell
from sweep.tables.sheets import Row, Sheet, at, filled, text_of
from sweep.tables.table import Skipped
from sweep.tables.totals import Entry, Totals, Verdict, Wording
from sweep.tables.units import same_units

_KINDS = {"total": "totals or averages", "heading": "group headings", "note": "notes"}
_OF_SHIPS = re.compile(  # a word of a heading that makes a table a list of ships
    r"(^|_)(ships?|vessels?|imo|length|lpp|lbp|loa|beam|draught|draft|dwt|deadweight|tonnage|built|block|cb"
    r"|schiff\w*|navire|buque|navio|nave|schip|skip|судно|船\w*|선박\w*)(_|$)"
)
_LISTED = 12  # skipped rows of a kind that a note quotes
_SAMPLE = 200  # rows that tell which columns hold numbers
_MOST_COLUMNS = 16  # that are added up in the search for totals
_NOTE = re.compile(
    r"[*†‡§©¹²³※#]|\W+$|[(\[]?\w[)\]] |(notes?|sources?|remarks?|nb|n\.b|legend|key|prepared|printed|updated"
    r"|page \d|end of|as of|quelle|anm|hinweis|stand|fuente|nota|примечание|注|.*signature)\b"
    r"|[^:]{2,40}:( |$)",
    re.IGNORECASE,
)
_SENTENCE = re.compile(r"(\S+ ){4}|[A-Z]\S* (\S+ )*[a-z]{3,}\W* [a-z]{3}")  # no ship has such a name
GROUP = re.compile(r"\b(tankers|bulkers|carriers|ships|vessels|ferries|barges|others|fleet|class)\b", re.I)
"""Words that head a group of ships."""


class Sorted(NamedTuple):
    body: list[Row]  # the rows of values
    groups: list[str]  # the heading over each
    skipped: list[Skipped]
    notes: list[str]


def sort_rows(
    rows: list[Row], header: list[Row], titles: list[Row], names: Mapping[int, str], sheet: Sheet
) -> Sorted:
    positions = sorted(names)
    repeats = [_trimmed(cells) for _, cells in header]  # on each page, or where files were joined
    rows = [row for row in rows if _trimmed(row[1]) not in repeats]
    rows = [row for row in rows if not _is_second_header(row, header)]
    _fill_merged(rows, sheet)
    sample = [cells for _, cells in rows[:_SAMPLE]]
    numeric = [p for p in positions[1:] if _holds_numbers([at(cells, p) for cells in sample])]
    if not numeric:
        return Sorted(rows, [""] * len(rows), [], [])
    kinds = _Wordy(rows, [*titles, *header[:1]], positions[0], numeric, sheet).kinds()
    entries, last = [], rows[0][0] - 1
    for index, (number, cells) in enumerate(rows):
        if index not in kinds:
            values = [value_of(at(cells, position)) for position in numeric[:_MOST_COLUMNS]]
            words = [cell for cell in cells if isinstance(cell, str) and cell and value_of(cell) is None]
            first = at(cells, positions[0])
            named = len(words) + (value_of(first) is not None) > 1
            entries.append(
                Entry(index, number, next(iter(words), text_of(first)), values, named, number > last + 1)
            )
            last = number
    of_ships = any(_OF_SHIPS.search(fold(name)) for name in names.values())
    verdicts = Totals(entries, of_ships, Likeness([entry.label for entry in entries]).holds).verdicts()
    kinds |= {index: "total" for index, verdict in verdicts.items() if verdict is Verdict.TOTAL}
    doubted = [(e.row, e.label) for e in entries if e.position in verdicts and e.position not in kinds]
    body, groups, skipped, group = [], [], [], ""
    for index, (number, cells) in enumerate(rows):
        if index in kinds:
            words = [text_of(cell) for cell in cells if cell != ""]
            text = words[0] if kinds[index] == "total" else " ".join(words)
            skipped.append(Skipped(number, kinds[index], text))  # type: ignore[arg-type]
            group = text if kinds[index] == "heading" else group
        else:
            body.append((number, cells))
            groups.append(group)
    notes = [
        f"skipped as {what}: {_listed(alike)}."
        for kind, what in _KINDS.items()
        if (alike := [(one.row, one.text) for one in skipped if one.kind == kind])
    ]
    if doubted:
        notes.append(f"kept, but may be totals or averages: {_listed(doubted)}. Delete any that is one.")
    return Sorted(body, groups, skipped, notes)


def _listed(rows: Sequence[tuple[int, str]]) -> str:
    more = f", and {len(rows) - _LISTED:,} more" * (len(rows) > _LISTED)
    return ", ".join(f"row {number} ({text[:40]!r})" for number, text in rows[:_LISTED]) + more


class Likeness:
    """Whether a label is of a kind with the others, as `Ship E` is with `Ship A`."""

    def __init__(self, labels: Sequence[str]) -> None:
        self._labels = labels[:_SAMPLE]
        self._shapes = Counter(map(self._shape, self._labels))
        self._starts = Counter(label.split()[0].casefold() for label in self._labels if " " in label)

    @staticmethod
    def _shape(label: str) -> str:
        return re.sub(r"\d+(?:st|nd|rd|th)?|(?<![^\W_])[a-z](?![^\W_])", "#", fold(label))

    def stands_out(self, label: str) -> bool:
        """Whether a label is in capitals, as no other is."""
        return len(label) > 4 and label.isupper() and not any(map(str.isupper, self._labels))

    def holds(self, label: str) -> bool:
        itself = label in self._labels
        start = self._starts[label.split()[0].casefold()] - itself if " " in label else 0
        shape = self._shape(label)
        return ("#" in shape and self._shapes[shape] > itself) or 2 * start > len(self._labels)


class _Wordy:
    """The rows that have words where numbers belong. A ship that lacks its figures must not pass for one."""

    def __init__(
        self, rows: list[Row], titles: list[Row], first: int, numeric: list[int], sheet: Sheet
    ) -> None:
        self._rows, self._first, self._numeric = rows, first, numeric
        self._titles = {fold(text_of(cells[min(filled(cells))]))[:12] for _, cells in titles}
        self._wide = {merge.top for merge in sheet.merges if merge.right > merge.left + 1}
        self._valued = [any(value_of(at(cells, p)) is not None for p in numeric) for _, cells in rows]
        labels = (at(cells, first) for (_, cells), valued in zip(rows, self._valued, strict=True) if valued)
        names = list(map(text_of, labels))
        self._likeness = Likeness(names)
        self._marks_tell = 2 * sum(bool(_NOTE.match(name)) for name in names[:_SAMPLE]) < len(names[:_SAMPLE])
        counts = [sum(at(cells, p) != "" for p in numeric) for _, cells in rows[:_SAMPLE]]
        self._mostly_full = counts.count(len(numeric)) >= sum(1 < count < len(numeric) for count in counts)
        runs = [valued for valued, _ in itertools.groupby(self._valued)]
        self._has_breaks = runs.count(True) > 1  # rows of words stand between rows of values

    def kinds(self) -> dict[int, str]:
        """By the row's index: heading, total or note."""
        complete = [
            index for index, valued in enumerate(self._valued) if valued and not self._is_prose(index)
        ]
        if not complete:
            return {}
        kinds: dict[int, str] = {}
        for index in sorted(set(range(len(self._rows))) - set(complete)):
            if kind := self._kind(index, index > complete[-1], index < complete[0], kinds):
                kinds[index] = kind
        return kinds

    def _is_prose(self, index: int) -> bool:
        """A note with a number in it, as `Source: class records, 2024` is in a file of commas."""
        cells = self._rows[index][1]
        if len(self._numeric) < 3 or all(at(cells, position) != "" for position in self._numeric[-2:]):
            return False
        count = sum(value_of(at(cells, position)) is not None for position in self._numeric)
        text = text_of(cells[min(filled(cells))])
        if count != 1 or self._likeness.holds(text):
            return False
        apart = (
            index
            and self._rows[index - 1][0] + 1 < self._rows[index][0]
            and not any(self._valued[index + 1 : index + 9])
        )
        # Where few rows are full, or most have labels such as `LC1: ballast`, one number makes a row.
        marked = self._marks_tell and self._mostly_full and _NOTE.match(text)
        return bool(marked or apart or fold(text)[:12] in self._titles)

    def _kind(self, index: int, at_end: bool, at_start: bool, kinds: dict[int, str]) -> str | None:
        number, cells = self._rows[index]
        text = text_of(cells[min(filled(cells))])
        alone = len(filled(cells)) == 1
        if fold(text)[:12] in self._titles:  # the top of another page
            return "note" if at_end else "heading"
        if self._likeness.holds(text) or (alone and value_of(text) is not None):
            return None
        if Wording.of(text).only and (at_end or (alone and not at_start)):
            return "total"
        set_apart = number in self._wide or (index > 0 and self._rows[index - 1][0] + 1 < number)
        marked = bool(_NOTE.match(text))
        if at_end:
            below_notes = index - 1 in kinds or (alone and _SENTENCE.match(text))
            return "note" if marked or set_apart or below_notes else None
        names_group = bool(GROUP.search(" ".join(map(text_of, cells)))) or self._likeness.stands_out(text)
        beside = filled(cells) - {self._first}  # a ship's type stands in a column of words
        if not alone and not (
            len(filled(cells)) == 2 and (marked or (names_group and beside <= set(self._numeric)))
        ):
            return None
        if marked and not text[0].isalpha():
            return "note"
        # Where there are groups, the first of them has a heading too. A lone name may be a case of defaults.
        grouped = "heading" in kinds.values() or (at_start and self._has_breaks)
        return "heading" if grouped or set_apart or marked or names_group else None


def _is_second_header(row: Row, header: list[Row]) -> bool:
    """Whether a row repeats the header's names, spelt another way. With other units it is refused."""
    number, cells = row
    if any(value_of(cell) is not None for cell in cells):
        return False
    for _, above in header:
        pairs = [
            (split_units(text_of(a)), split_units(text_of(b))) for a, b in zip(above, cells, strict=False)
        ]
        alike = [(first, second) for first, second in pairs if fold(first[0]) == fold(second[0]) != ""]
        if len(alike) > 1 and any(not same_units(a[1] or "", b[1] or a[1] or "") for a, b in alike):
            message = (
                "a second header gives other units. Put its rows in a file of their own, or convert them."
            )
            raise InputError(message, key=f"row {number}")
        if len(alike) == len(filled(above)) > 1:
            return True
    return False


def _holds_numbers(cells: list[Cell]) -> bool:
    numbers = sum(value_of(cell) is not None for cell in cells)
    return numbers > 0 and 3 * numbers >= sum(cell != "" for cell in cells)


def _trimmed(cells: list[Cell]) -> list[Cell]:
    return cells[: max(filled(cells)) + 1]


def _fill_merged(rows: list[Row], sheet: Sheet) -> None:
    """A cell that is merged down several rows, as a type over its ships, belongs to each."""
    by_number = dict(rows) if sheet.merges else {}
    for merge in sheet.merges:
        value = at(by_number.get(merge.top, []), merge.left)
        for number in range(merge.top + 1, min(merge.bottom, rows[-1][0]) + 1) if value != "" else ():
            if cells := by_number.get(number):
                cells += [""] * (merge.left + 1 - len(cells))
                cells[merge.left] = value
