"""The cells of a sheet before anything is made of them, and how CSV and TSV files give theirs."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from sweep.errors import InputError
from sweep.tables import limits
from sweep.tables.numerals import Cell, readings

Row = tuple[int, list[Cell]]
"""A row that is not empty, with its number as a spreadsheet shows it. An empty cell is ""."""

_DELIMITERS = "\t;,|"


@dataclass(frozen=True)
class Merge:
    """A range of merged cells, with both ends. Rows are numbered from 1, and columns from 0."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass(frozen=True)
class Sheet:
    rows: list[Row]
    delimiter: str | None = None  # of a text file
    merges: tuple[Merge, ...] = ()


def text_sheet(text: str) -> Sheet:
    if declared := re.match(r'"?sep=(.)"?[\t;,]*\n', text, re.IGNORECASE):
        text, delimiter = text[declared.end() - 1 :], declared[1]
        if delimiter not in _DELIMITERS:
            raise InputError(f"{delimiter!r} cannot separate columns. Use commas, semicolons or tabs.")
    else:
        delimiter = max(_DELIMITERS, key=lambda delimiter: _fit(text[:200_000], delimiter))
    return Sheet(kept(_split(text, delimiter)), delimiter)


def _split(text: str, delimiter: str) -> Iterator[list[Cell]]:
    number = 1
    # The reader keeps what follows a closing quote, so `"a" ,` needs no more than trimming.
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if any("\n" in cell and _swallowed_rows(cell, delimiter) for cell in cells):
                raise csv.Error
            yield [" ".join(cell.split()) for cell in cells]
            number += 1
    except csv.Error:
        raise InputError("a quote opens here and is not closed. Remove it.", key=f"row {number}") from None


def _swallowed_rows(cell: str, delimiter: str) -> bool:
    """Whether a cell of several lines is really rows of the table, after a stray quote."""
    return any(readings(part.strip()) for line in cell.split("\n") for part in line.split(delimiter)[1:])


def _fit(start: str, delimiter: str) -> tuple[int, ...]:
    """How many rows a delimiter splits: into numbers under a header; else into numbers; else at all."""
    rows: list[Any] = []
    try:
        rows += itertools.islice(filter(any, _split(start, delimiter)), 200)
    except InputError:  # reported if this delimiter wins
        rows = [line.split(delimiter) for line in start.split("\n")[:200]]
    headed = numeric = 0
    under_header = False
    for cells in rows:
        if not numeric and len(cells) > 3 and not readings(cells[0]) and all(map(readings, cells[1:4])):
            under_header, numeric = True, 1  # the corner and the scale of a matrix
        elif len(cells) > 1 and any(map(readings, cells[: limits.TABLE_COLUMNS])):
            headed, numeric = headed + under_header, numeric + 1
        else:
            under_header = len(cells) > 1
    split = sum(len(cells) > 1 for cells in rows)
    return (2, headed) if headed else (1, numeric) if numeric else (0, split)


def kept(rows: Iterable[list[Cell]]) -> list[Row]:
    """The rows that are not empty, numbered."""
    found, count = [], 0
    for number, cells in enumerate(rows, 1):
        count += len(cells)
        limits.at_most(number, limits.TABLE_ROWS, "rows", "Split the table.")
        limits.at_most(count, limits.TABLE_CELLS, "cells", "Delete the columns that are not needed.")
        if any(cell != "" for cell in cells[limits.TABLE_COLUMNS :]):
            limits.at_most(len(cells), limits.TABLE_COLUMNS, "columns", "Delete those that are not needed.")
        if any(cell != "" for cell in cells):
            found.append((number, cells[: limits.TABLE_COLUMNS]))
    return found


def at(cells: list[Cell], position: int) -> Cell:
    return cells[position] if position < len(cells) else ""


def filled(cells: list[Cell]) -> set[int]:
    return {position for position, cell in enumerate(cells) if cell != ""}


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"
