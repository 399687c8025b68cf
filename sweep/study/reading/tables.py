"""Reading the tables that a study names, from files and data frames."""

import logging
import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from sweep.errors import InputError, suggest
from sweep.study.reading.bundled import bundled_tables
from sweep.study.reading.drafts import Draft
from sweep.study.reading.files import Folder
from sweep.tables.cleaning import arrange
from sweep.tables.files import missing
from sweep.tables.frames import is_frame
from sweep.tables.headers import split_units
from sweep.tables.reader import Table, read_table, split_sheet

# How to read a table. These keys are used up here: the study's document holds the table that they give.
_OPTIONS: dict[str, tuple[type, str]] = {
    "columns": (dict, 'a table of headings, as { length = "Lpp" }'),
    "label": (str, 'a heading, as "IMO"'),
    "encoding": (str, 'a name, as "cp1252"'),
    "bad_rows": (str, '"refuse" or "skip"'),
}


@dataclass
class Arrival:
    """A table that has just been read, and the places in the study that hold it."""

    table: Table
    skip_bad_rows: bool
    name: str | None  # under [tables]
    axes: list[str] = field(default_factory=list)


def table_axes(draft: Draft) -> dict[str, dict[str, Any]]:
    axes = draft.data.get("axes", {}).items()
    return {name: axis for name, axis in axes if isinstance(axis, dict) and "table" in axis}


def share_tables(draft: Draft) -> None:
    """Let an axis name the entry of [tables] that it copies, so that setting the entry changes both."""
    for axis in table_axes(draft).values():
        for name, table in draft.data.get("tables", {}).items():
            given = axis["table"]
            if table is given or (type(table) is type(given) in (str, dict) and _is_same(table, given)):
                axis["table"] = name
                break


def _is_same(first: Any, second: Any) -> bool:
    return not (isinstance(first, dict) and "table" in first) and first == second


def write_tables_in(draft: Draft) -> list[Arrival]:
    """Replace the names of files, and data frames, by their contents."""
    tables, all_axes = draft.data.get("tables", {}), draft.data.get("axes", {})
    for name, axis in all_axes.items():  # a data frame may stand for the axis itself
        if is_frame(frame := axis[0] if isinstance(axis, list) and len(axis) == 1 else axis):
            all_axes[name] = {"table": frame}
    axes = table_axes(draft)
    sharing = {n: a["table"] for n, a in axes.items() if isinstance(a["table"], str) and a["table"] in tables}
    arrivals = []
    for name, entry in tables.items():
        key = f"tables.{name}"
        entry = entry if isinstance(entry, dict) and "table" in entry else {"table": entry}
        users = [axis for axis, shared in sharing.items() if shared == name]
        options = _options(entry, key)
        for axis in users:
            options |= _options(axes[axis], f"axes.{axis}")
        tables[name] = entry["table"]
        if table := _arrived(draft, entry["table"], options, key, key):
            arrivals.append(Arrival(table, options.get("bad_rows") == "skip", name, users))
            tables[name] = table.to_document()
        for axis in users:
            axes[axis]["table"] = tables[name]
    for name, axis in axes.items():
        key = f"axes.{name}"
        options = {} if name in sharing else _options(axis, key)
        if name not in sharing and (table := _arrived(draft, axis["table"], options, key, f"{key}.table")):
            arrivals.append(Arrival(table, options.get("bad_rows") == "skip", None, [name]))
            axis["table"] = table.to_document()
    return arrivals


def _options(entry: dict[str, Any], key: str) -> dict[str, Any]:
    """Take the options out of an entry, checked."""
    options = {name: entry.pop(name) for name in _OPTIONS if name in entry}
    for name in entry.keys() - {"table"}:
        hint = suggest(name, _OPTIONS)
        if key.startswith("tables.") or "Did you mean" in hint:  # an axis's other keys get the schema's error
            raise InputError(f"unknown key {name!r}.{hint}", key=f"{key}.{name}")
    for name, value in options.items():
        kind, form = _OPTIONS[name]
        if not isinstance(value, kind) or (name == "bad_rows" and value not in ("refuse", "skip")):
            raise InputError(f"this must be {form}.", key=f"{key}.{name}")
    return options


def _arrived(draft: Draft, source: Any, options: dict[str, Any], key: str, source_key: str) -> Table | None:
    """None for a table that is written into the study already, unless there are options to apply."""
    from sweep.ship.sections.table import UNITS
    from sweep.study.reading.schema import validate

    columns, label = options.get("columns", {}), options.get("label")
    headings = (
        entry.get("heading") if isinstance(entry, dict) else entry for entry in (label, *columns.values())
    )
    expected = {split_units(heading)[0] for heading in headings if isinstance(heading, str)}
    try:
        if isinstance(source, str) or is_frame(source):
            taken = {*draft.data.get("variables", ()), *draft.data.get("axes", ())}
            expected |= {*columns, *_words(draft.data)} - taken
            expected |= set(UNITS) if key.startswith("tables.") else set()
            table = _read(draft.origin_of(source_key).folder, source, expected, options.get("encoding"))
        elif options:
            written = validate({"name": "t", "tables": {"t": source}})["tables"]["t"]
            table = replace(Table.from_document(written), lenient=False)
        else:
            return None
    except InputError as error:
        raise error if error.file else InputError(error.message, key=source_key) from None
    try:
        return arrange(table, columns, label)
    except InputError as error:
        raise error if error.file else InputError(error.message, key=f"{key}.{error.key}") from None


def _words(entry: Any) -> Iterator[str]:
    """The words of a study that may name a parameter. It has not been checked yet, so it may be any shape."""
    if isinstance(entry, str):
        yield from re.findall(r"[^\W\d]\w*", entry)
    elif isinstance(entry, dict):
        for key, value in entry.items():
            if key == "parameters" and isinstance(value, dict):
                yield from value
            if key not in ("name", "description", "assumptions", "units", "table", "tables", "distribution"):
                yield from _words(value)


def _read(folder: Folder, name: Any, expected: Iterable[str], encoding: str | None) -> Table:
    if is_frame(name):
        return read_table(name, expected=expected, log=False)
    file, sheet = split_sheet(name)
    path = folder.find(file)
    shown = folder.show(path)
    if not os.path.isfile(path):
        bundled = bundled_tables()
        if file not in bundled:
            raise missing(file, path)
        path = bundled[file]
        logging.getLogger("sweep").warning(
            "%s is not beside the study, so the bundled one is read. For a copy: sweep studies %s > %s",
            file,
            file,
            file,
        )
    source = f"{path}#{sheet}" if sheet else path
    return read_table(source, name=shown, expected=expected, encoding=encoding, log=False)
