"""A pandas data frame as a table."""

import sys
from collections import Counter
from collections.abc import Collection
from typing import Any

from sweep.errors import InputError
from sweep.tables import limits
from sweep.tables.headers import letters
from sweep.tables.headings import Part, name_columns
from sweep.tables.numerals import Cell
from sweep.tables.rows import sort_rows
from sweep.tables.sheets import Sheet, text_of
from sweep.tables.table import Table
from sweep.tables.workbooks import cell_of

_EXACT = 10**15  # a whole number from here on is a label, whose digits a float would lose


def is_frame(value: object) -> bool:
    return "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].DataFrame)


def frame_table(frame: Any, name: str, expected: Collection[str]) -> Table:
    """Rows are numbered as in the CSV file that the frame would make, with the header as row 1.

    An index that has a name, or is not of whole numbers, comes first, and so gives the labels.
    """
    if frame.empty:
        raise InputError("the data frame is empty. Give one with rows and columns.")
    limits.at_most(frame.size, limits.TABLE_CELLS, "cells", "Drop the columns that are not needed.")
    titles = [title if isinstance(title, tuple) else (title,) for title in frame.columns]
    columns = [_cells(frame.iloc[:, position]) for position in range(frame.shape[1])]
    index = frame.index
    if (any(index.names) or index.dtype.kind not in "iu") and index.name not in list(frame.columns):
        levels = [_cells(index.get_level_values(level).to_series()) for level in range(index.nlevels)]
        joined: list[Cell] = [" ".join(map(text_of, cells)) for cells in zip(*levels, strict=True)]
        titles.insert(0, (index.name or "",))
        columns.insert(0, levels[0] if len(levels) == 1 else joined)
    over = Counter(title[:depth] for title in titles for depth in range(1, len(title)))
    parts = {
        position: [
            Part(text, over[title[: depth + 1]] > 1)
            for depth, text in enumerate(text_of(cell_of(word)) for word in title)
            if text and not text.startswith("Unnamed: ")
        ]
        for position, title in enumerate(titles)
    }
    headings = name_columns(parts, expected)
    rows = [(number, list(cells)) for number, cells in enumerate(zip(*columns, strict=True), 2)]
    rows = [row for row in rows if any(cell != "" for cell in row[1])]
    names = {position: heading.name for position, heading in headings.items()}
    body, groups, skipped, notes = sort_rows(rows, [], [], names, Sheet(rows))
    if not body:
        raise InputError("the data frame holds no values. Give one with rows and columns.")
    contents = tuple(h.column(letters(p), tuple(cells[p] for _, cells in body)) for p, h in headings.items())
    numbers = tuple(number for number, _ in body)
    return Table(name, numbers, contents, None, tuple(notes), False, tuple(skipped), tuple(groups))


def _cells(series: Any) -> list[Cell]:
    values = (value.item() if hasattr(value, "item") else value for value in series.tolist())
    return [
        "" if absent else str(value) if isinstance(value, int) and abs(value) >= _EXACT else cell_of(value)
        for value, absent in zip(values, series.isna().tolist(), strict=True)
    ]
