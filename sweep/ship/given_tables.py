"""The tables that a caller in Python may give a ship function: a study's, a file, a dict or a data frame."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from sweep.errors import InputError
from sweep.tables.frames import is_frame
from sweep.tables.headers import split_units
from sweep.tables.reader import read_table


def as_table(source: Any, expected: Iterable[str] = ()) -> Any:
    """A `Table`, or plain columns of one length. Only Python can give a path: a formula's words are no `str`.

    Columns go through the reader if a heading gives units, or if they are a matrix with labels in its index.
    """
    if isinstance(source, str | os.PathLike):
        return read_table(source, expected=expected)
    if isinstance(source, Mapping):
        source = _of_one_length(source)
    elif not is_frame(source):
        return source
    headings = list(source)
    matrix = is_frame(source) and not any(isinstance(h, str) and h[:1].isalpha() for h in headings)
    if matrix or any(isinstance(h, str) and split_units(h)[1] for h in headings):
        import pandas as pd

        return read_table(pd.DataFrame(source), expected=expected)
    if is_frame(source) and source.isna().any(axis=None):  # pandas has several kinds of empty cell
        return source.astype(object).where(source.notna(), np.nan)
    return source


def _of_one_length(columns: Mapping[Any, Any]) -> dict[Any, Any]:
    """A single value serves every row."""
    sizes = {name: len(cells) for name, cells in columns.items() if _is_column(cells)}
    size = max(sizes.values(), default=1)
    for name in (name for name in sizes if sizes[name] != size):
        raise InputError(f"the column {name!r} has {sizes[name]} rows. Give it {size}, like the longest.")
    return {name: cells if name in sizes else [cells] * size for name, cells in columns.items()}


def _is_column(cells: Any) -> bool:
    return np.iterable(cells) and not isinstance(cells, str)
