"""The one reader of tables: fleet lists, sections and gaugings, from text, workbooks and data frames."""

from __future__ import annotations

import logging
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from sweep.errors import InputError
from sweep.tables import limits
from sweep.tables.columns import as_numbers, with_titled_units
from sweep.tables.decoding import decode
from sweep.tables.files import read_bytes
from sweep.tables.frames import frame_table, is_frame
from sweep.tables.headers import find_header, fold, letters
from sweep.tables.headings import Header
from sweep.tables.hydrostar import is_rao, rao_rows
from sweep.tables.numerals import Cell, readings
from sweep.tables.rows import sort_rows
from sweep.tables.sheets import Row, Sheet, at, filled, text_of, text_sheet
from sweep.tables.table import Column as Column
from sweep.tables.table import Skipped
from sweep.tables.table import Table as Table
from sweep.tables.workbooks import is_workbook, workbook_sheet

if TYPE_CHECKING:
    import pandas as pd


def read_table(
    path: str | os.PathLike[str] | pd.DataFrame,
    *,
    name: str | None = None,
    expected: Iterable[str] = (),
    encoding: str | None = None,
    log: bool = True,
) -> Table:
    """Read a file. `book.xlsx#Sheet` chooses a worksheet. `name` is what messages call the file.

    `expected` holds names that columns may have, which tell the header from a title of the same shape, and
    settle a header of several rows. With `log`, the table's notes are logged as warnings.
    """
    names = set(map(fold, expected))
    name = name or ("data frame" if is_frame(path) else os.fspath(path))
    notes: list[str] = []
    try:
        if is_frame(path):
            table = as_numbers(frame_table(path, name, names))
        else:
            file, sheet = split_sheet(os.fspath(path))
            data = read_bytes(Path(file), limits.TABLE_BYTES)
            table = as_numbers(_table(name, _sheet(data, name, sheet, encoding, notes), names, notes))
            table = with_titled_units(table)
    except InputError as error:
        raise error.at(name) from None
    for note in table.notes if log else ():
        logging.getLogger("sweep").warning("%s: %s", name, note)
    return table


def split_sheet(name: str) -> tuple[str, str | None]:
    found = re.fullmatch(r"(.*\.(?:xls[xm]?|ods))#([^/\\]+)", name, re.IGNORECASE)
    return (found[1], found[2]) if found else (name, None)


def _sheet(data: bytes, file: str, name: str | None, encoding: str | None, notes: list[str]) -> Sheet:
    if is_workbook(data):
        return workbook_sheet(data, name)
    if name is not None:
        raise InputError(f"this is not a workbook, so it has no sheet {name!r}.")
    text = decode(data, file, encoding, notes)
    return Sheet(rao_rows(text)) if is_rao(text) else text_sheet(text)


def _table(file: str, sheet: Sheet, expected: set[str], notes: list[str]) -> Table:
    rows = [row for row in sheet.rows if not _is_comment(row[1])]
    header = Header(rows, find_header(rows, expected), sheet, expected)
    titles, number = rows[: header.start], header.rows[-1][0]
    headings = header.headings()
    names = {position: heading.name for position, heading in headings.items()}
    body, groups, skipped, said = sort_rows(rows[header.stop :], header.rows, titles, names, sheet)
    if not body:
        raise InputError("there are no rows under the header. Add some.", key=f"row {number}")
    _refuse_unheaded(body, set(headings), number, sheet.delimiter)
    if sheet.delimiter == ",":
        _refuse_split_numbers(body, max(len(cells) for _, cells in header.rows))
    limits.at_most(
        len(body) * len(headings), limits.TABLE_CELLS, "cells", "Delete columns that are not needed."
    )
    contents = tuple(
        heading.column(letters(position), tuple(at(cells, position) for _, cells in body))
        for position, heading in headings.items()
    )
    skipped = [*(Skipped(n, "title", " ".join(map(text_of, c)).strip()) for n, c in titles), *skipped]
    notes = [*notes, *said]
    numbers = tuple(number for number, _ in body)
    return Table(file, numbers, contents, sheet.delimiter, tuple(notes), False, tuple(skipped), tuple(groups))


def _refuse_unheaded(body: Iterable[Row], headed: set[int], header: int, delimiter: str | None) -> None:
    for number, cells in body:
        for position in sorted(filled(cells) - headed):
            # A remark beside the table is harmless, unless a comma in a number may have pushed it there.
            if delimiter == "," or readings(cells[position]):
                commas = " A number that holds a comma needs quotes, or a point." if delimiter == "," else ""
                raise InputError(
                    f"{text_of(cells[position])[:60]!r} has no heading in row {header}. Name the column, "
                    f"or delete the value.{commas}",
                    key=f"row {number}, column {letters(position)}",
                )


def _refuse_split_numbers(body: list[Row], width: int) -> None:
    """An unquoted 457,000 makes its row too long, which shows in no value if the last column is empty."""
    uneven = len({len(cells) for _, cells in body}) > 1
    for number, cells in body:
        for position in range(1, len(cells) - 1) if len(cells) > width else ():
            joined = f"{cells[position]},{cells[position + 1]}"
            if re.fullmatch(r"-?\d+,\d[\d.]*" if uneven else r"-?\d+,0\d[\d.]*", joined):
                raise InputError(
                    f"the row has more commas than the header. If {joined} is one number, put it in quotes; "
                    "if not, remove the commas at the row's end.",
                    key=f"row {number}, column {letters(position)}",
                )


def _is_comment(cells: list[Cell]) -> bool:
    return str(cells[0]).startswith("# ") and not any(map(readings, cells))
