"""From a file, a bundled name or a dict to a `Study`."""

import logging
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

from sweep.errors import InputError
from sweep.study.building.assembly import build, with_functions
from sweep.study.building.slips import refuse_slips
from sweep.study.building.table_intake import take_in
from sweep.study.model import Study
from sweep.study.own_functions import Functions, refresh
from sweep.study.reading.drafts import read_draft
from sweep.study.reading.files import Folder
from sweep.study.reading.settings import Settings, apply_settings
from sweep.study.reading.tables import share_tables, write_tables_in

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
        source: A TOML file, the name of a bundled study, or a dict of the same form, in which a pandas
            data frame may stand for a table's file.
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
    share_tables(draft)
    changed = apply_settings(draft, set or (), here)
    try:
        arrivals = write_tables_in(draft)
        document = validate(draft.data)
        take_in(document, arrivals, functions)
        study, notes = build(with_functions(document, functions), name, changed)
        refuse_slips(study)
    except InputError as error:
        raise error.at(draft.origin_of(error.key).file or name) from None
    for table in study.tables.values():  # what functions converted as they read it
        notes += [f"{table.file}: {note}" for note in table.conversions.values()]
    if arrivals or draft.origin.file:  # a document was remarked on when it was first read
        for note in notes:
            logging.getLogger("sweep").warning("%s", note)
    return study
