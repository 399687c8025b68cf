"""The study that a cube holds."""

import json
from pathlib import Path

from sweep.errors import InputError
from sweep.study import own_functions
from sweep.study.building.assembly import rebuild
from sweep.study.model import Study
from sweep.study.reading.drafts import read_draft
from sweep.study.reading.files import Folder


def stored_study(text: str) -> Study:
    """From the JSON in a cube. It is checked, but what was once accepted is not refused now."""
    from sweep.study.reading.schema import validate  # pydantic is slow to import

    document = validate(read_draft(json.loads(text), Folder(Path())).data)
    try:
        return rebuild(document, None)
    except InputError:
        for name in own_functions.lacking(document):  # a stand-in gives a number, where it gave a section
            raise own_functions.needed(name) from None
        raise
