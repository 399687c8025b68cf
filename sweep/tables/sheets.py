"""The cells of a CSV, TSV or xlsx file, before anything is made of them."""

import csv
import io
import itertools
import math
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any

from sweep.errors import InputError, suggest
from sweep.tables import limits
from sweep.tables.decoding import decode, tidy
from sweep.tables.numerals import Cell, readings

Row = tuple[int, list[Cell]]
"""A row that is not empty, with its number as a spreadsheet shows it. An empty cell is ""."""

_DELIMITERS = "\t;,|"


def read_rows(data: bytes, file: str, sheet: str | None) -> tuple[list[Row], str | None]:
    """The rows, and the delimiter if the file is text."""
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, sheet), None
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old .xls workbook, or a locked one. Save it as .xlsx or CSV UTF-8.")
    if sheet is not None:
        raise InputError(f"this is not an xlsx workbook, so it has no sheet {sheet!r}.")
    text = decode(data, file)
    if declared := re.match(r'"?sep=(.)"?[\t;,]*\n', text, re.IGNORECASE):
        text, delimiter = text[declared.end() - 1 :], declared[1]
        if delimiter not in _DELIMITERS:
            raise InputError(f"{delimiter!r} cannot separate columns. Use commas, semicolons or tabs.")
    else:
        delimiter = max(_DELIMITERS, key=lambda delimiter: _fit(text[:200_000], delimiter))
    return _kept(_split(text, delimiter)), delimiter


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
        if len(cells) > 1 and any(map(readings, cells[: limits.TABLE_COLUMNS])):
            headed, numeric = headed + under_header, numeric + 1
        else:
            under_header = len(cells) > 1
    split = sum(len(cells) > 1 for cells in rows)
    return (2, headed) if headed else (1, numeric) if numeric else (0, split)


def _kept(rows: Iterable[list[Cell]]) -> list[Row]:
    kept, count = [], 0
    for number, cells in enumerate(rows, 1):
        count += len(cells)
        limits.at_most(number, limits.TABLE_ROWS, "rows", "Split the table.")
        limits.at_most(count, limits.TABLE_CELLS, "cells", "Delete the columns that are not needed.")
        if any(cell != "" for cell in cells[limits.TABLE_COLUMNS :]):
            limits.at_most(len(cells), limits.TABLE_COLUMNS, "columns", "Delete those that are not needed.")
        if any(cell != "" for cell in cells):
            kept.append((number, cells[: limits.TABLE_COLUMNS]))
    return kept


def _workbook(data: bytes, name: str | None) -> list[Row]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        limits.at_most(size, limits.WORKBOOK_BYTES, "bytes, unpacked,", "Save the one sheet as CSV UTF-8.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            try:
                return _chosen_sheet({tidy(sheet.title): sheet for sheet in book.worksheets}, name)
            finally:
                book.close()
    except InputError:
        raise
    except Exception:  # a damaged workbook can fail anywhere in the zip, XML and openpyxl layers
        raise InputError("this is not a readable xlsx workbook. Save it as .xlsx or CSV UTF-8.") from None


def _chosen_sheet(sheets: dict[str, Any], name: str | None) -> list[Row]:
    if name is not None:
        if name not in sheets:
            raise InputError(f"there is no sheet {name!r}.{suggest(name, sheets)}")
        return _sheet_rows(sheets[name])
    found: dict[str, list[Row]] = {}
    fallback: list[Row] = []
    for title, sheet in sheets.items():
        rows = _sheet_rows(sheet) if sheet.sheet_state == "visible" else []
        fallback = fallback or rows
        if any(len(cells) > 1 and any(map(readings, cells)) for _, cells in rows[1:]):
            found[title] = rows
        if len(found) > 1:
            first, second = found
            raise InputError(
                f"both sheets {first!r} and {second!r} hold a table. Choose one by adding #{first} to the "
                "file's name."
            )
    return next(iter(found.values()), fallback)


def _sheet_rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # the stated size is often wrong
    return _kept([_cell(cell) for cell in row] for row in sheet.iter_rows())


def _cell(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        return " ".join(tidy(str(value)).split())
    style = cell.number_format or ""
    if re.fullmatch("00+", style) and value == int(value):  # shown with leading zeros, as 007
        return f"{int(value):0{len(style)}d}"
    if re.search(
        r'(?<![\\"])%(?!")', style
    ):  # kept in sight, so that it can be held against the header's units
        sign, digits, power = Decimal(repr(value)).scaleb(2).as_tuple()
        return "-" * sign + "".join(map(str, digits)) + (f"e{power}%" if power else "%")
    return float(value)
