"""Columns and matrices of the tables that load functions take: a study's, a file, a dict or a data frame."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from sweep.errors import InputError
from sweep.ship.given_tables import as_table
from sweep.tables.headers import fold
from sweep.tables.numerals import readings
from sweep.tables.reader import Table

_SUMS = ("sum", "total", "all", "σ")


def load_table(source: Any) -> Any:
    table = as_table(source)
    if not isinstance(table, Table) and not hasattr(table, "keys"):
        raise InputError("this function takes a table: name one under [tables].")
    return table


def table_error(table: Any, message: str, row: int | None = None, name: Any = None) -> InputError:
    if isinstance(table, Table):
        return table.error(message, row, name)
    place = [] if row is None else [f"row {row + 1}"]
    return InputError(message, key=", ".join(place + ([] if name is None else [f"column {name!r}"])) or None)


def column(table: Any, name: Any, units: str | None = None, default: float | None = None) -> np.ndarray:
    """A column of numbers. `default` stands in for empty cells."""
    if isinstance(table, Table):
        return table.numbers(name, units=units, default=default)
    if not hasattr(table, "keys"):
        raise InputError("the first argument must be a table: name one under [tables]")
    if name not in table:
        raise InputError(f"the table needs a column {name!r}")
    try:
        values = np.atleast_1d(np.asarray(table[name], dtype=float))
    except (TypeError, ValueError):
        raise table_error(table, "this column must hold numbers.", name=name) from None
    return values if default is None else np.where(np.isnan(values), default, values)


def check(table: Any, name: Any, valid: np.ndarray, rule: str) -> None:
    if not valid.all():
        raise table_error(table, f"the value {rule}.", int(np.argmin(valid)), name)


def headings(table: Any) -> list[Any]:
    return [one.heading for one in table.contents] if isinstance(table, Table) else list(table.keys())


def words(table: Any, name: Any) -> list[str]:
    return table.labels(name) if isinstance(table, Table) else [str(cell) for cell in table[name]]


def find(table: Any, names: Iterable[str]) -> Any:
    """The heading of the first of these columns that the table has, or None."""
    present = {fold(str(heading)): heading for heading in headings(table)}
    return next((present[name] for name in names if name in present), None)


def bin_centre(label: Any) -> float | None:
    """A label such as 3.5, 3,5 or 90°, or the middle of one such as 3-4; None for anything else."""
    if not isinstance(label, str):
        return float(label)
    ends = re.split(r"(?<=\d)\s*(?:-|–|to)\s*", re.sub(r"\s*(?:°|deg|s|m)$", "", label.strip()))
    values = [readings(end) for end in ends]
    if len(ends) > 2 or not all(values):
        return None
    centre = float(np.mean([min(value.values(), key=abs) for value in values]))  # no label has thousands
    return centre if np.isfinite(centre) else None


def is_matrix(table: Any) -> bool:
    """Whether the columns are headed by numbers."""
    labels = headings(table)[1:]
    return 2 * sum(bin_centre(label) is not None for label in labels) > len(labels)


def matrix(table: Any, default: float | None = None) -> tuple[np.ndarray, np.ndarray]:
    """The numbers that head a matrix's columns, and its cells, which are not negative."""
    labels = [label for label in headings(table)[1:] if fold(str(label)) not in _SUMS]
    for label in labels:
        if bin_centre(label) is None:
            raise table_error(table, "head this column with a number, or a range such as 3-4.", name=label)
    cells = [column(table, label, default=default) for label in labels]
    for label, values in zip(labels, cells, strict=True):
        check(table, label, np.isfinite(values) & (values >= 0), "must be zero or more")
    return np.array([bin_centre(label) for label in labels]), np.transpose(cells)
