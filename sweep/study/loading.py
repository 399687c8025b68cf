"""From a file, a bundled name or a dict to a `Study`."""

import logging
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from sweep.errors import InputError
from sweep.study.building.assembly import build, with_functions
from sweep.study.building.slips import refuse_slips
from sweep.study.model import Study
from sweep.study.own_functions import Functions, refresh
from sweep.study.reading.bundled import bundled_tables
from sweep.study.reading.drafts import Draft, read_draft
from sweep.study.reading.files import Folder
from sweep.study.reading.settings import Settings, apply_settings
from sweep.tables.files import missing
from sweep.tables.reader import read_table, split_sheet

Source: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | Study


def load(
    source: Source,
    *,
    set: Settings | None = None,
    root: str | os.PathLike[str] | None = None,
    functions: Functions | None = None,
) -> Study:
    """Read and check a study.

    Args:
        source: A TOML file, the name of a bundled study, or a dict of the same form.
        set: Changes by dotted path, as `{"analysis.method": "sorm"}` or `["analysis.method=sorm"]`.
        root: Relative paths start in this folder, and no file outside it is read but bundled ones.
        functions: Python functions for its formulas to call, by name, as `{"capacity": capacity}`.

    Returns:
        The study, for `check` or `run`. A fault in it raises InputError, which names the key.

    Example:
        >>> study = sweep.load("abs-rule", set={"analysis.method": "sorm"})
    """
    if isinstance(source, Study) and not set and not functions:
        refresh(source.document)
        return source
    if not isinstance(source, str | os.PathLike | Mapping | Study):
        raise InputError(f"a study is a file, a bundled name or a dict, not {type(source).__name__}.")
    from sweep.study.reading.schema import validate  # pydantic is slow to import, and workers only unpickle

    here = Folder(Path()) if root is None else Folder(Path(root).absolute(), Path(root).absolute())
    draft = read_draft(source.document if isinstance(source, Study) else source, here)
    name = source.source if isinstance(source, Study) else draft.origin.file
    for axis in _table_axes(draft).values():  # so that setting a table changes the axis that shares it
        axis["table"] = next(
            (n for n, t in draft.data.get("tables", {}).items() if t == axis["table"]), axis["table"]
        )
    changed = apply_settings(draft, set or (), here)
    try:
        from_files = _write_tables_in(draft)
        study, notes = build(with_functions(validate(draft.data), functions), name, changed)
        refuse_slips(study)
    except InputError as error:
        raise error.at(draft.origin_of(error.key).file or name) from None
    if from_files or draft.origin.file:  # a document was remarked on when it was first read
        for note in notes:
            logging.getLogger("sweep").warning("%s", note)
    return study


def _table_axes(draft: Draft) -> dict[str, dict[str, Any]]:
    axes = draft.data.get("axes", {}).items()
    return {name: axis for name, axis in axes if isinstance(axis, dict) and "table" in axis}


def _write_tables_in(draft: Draft) -> bool:
    """Replace the names of tables by their contents. Says whether there were any."""
    tables = draft.data.get("tables", {})
    places = [(f"tables.{name}", tables, name) for name in tables]
    places += [(f"axes.{name}.table", axis, "table") for name, axis in _table_axes(draft).items()]
    places = [(key, holder, slot) for key, holder, slot in places if isinstance(holder[slot], str)]
    read: dict[tuple[Folder, str], dict[str, Any]] = {}
    for key, holder, slot in places:
        if holder is not tables and holder[slot] in tables:  # an axis may name one of [tables]
            holder[slot] = tables[holder[slot]]
            continue
        place = draft.origin_of(key).folder, holder[slot]
        try:
            holder[slot] = read[place] = read.get(place) or _read(
                *place, () if holder is tables else _words(draft.data)
            )
        except InputError as error:
            raise error if error.file else error.at(key=key) from None
    return bool(read)


def _words(entry: Any) -> Iterator[str]:
    """The words of a study that may name a parameter. It has not been checked yet, so it may be any shape."""
    if isinstance(entry, str):
        yield from re.findall(r"[^\W\d]\w*", entry)
    elif isinstance(entry, dict):
        for key, value in entry.items():
            if key == "parameters" and isinstance(value, dict):
                yield from value
            if key not in ("name", "description", "assumptions", "units", "table", "tables"):
                yield from _words(value)


def _read(folder: Folder, name: str, expected: Iterable[str]) -> dict[str, Any]:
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
    return read_table(f"{path}#{sheet}" if sheet else path, name=shown, expected=expected).to_document()
