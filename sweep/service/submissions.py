"""From an upload to a checked study, reading no file but those that came with it and the bundled ones."""

import contextlib
import json
import logging
import os
import threading
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from sweep.engine.solving.evaluate import check_inputs
from sweep.errors import InputError
from sweep.service.limits import Limits
from sweep.service.uploads import Upload, saved
from sweep.study.loading import load
from sweep.study.model import Study
from sweep.tables.files import recording


@dataclass(frozen=True)
class Submission:
    study: Study
    notes: list[str]
    unused: list[str]  # the files that came with it, and that it does not read


def read(upload: Upload, settings: Sequence[str], scratch: Path, limits: Limits) -> Submission:
    """The study, if the service would run it. An attached file replaces a table of the same name."""
    with saved(upload.files, scratch) as folder:
        found = _load(upload, settings, folder)
        idle = {PurePosixPath(name).name: name for name in found.unused}
        swaps, notes = [], []
        for key, name in table_files(found.study.document).items():
            file, mark, sheet = name.partition("#")
            if file in idle:
                swaps.append(f"{key}={json.dumps(idle[file] + mark + sheet, ensure_ascii=False)}")
                notes.append(f"The attached {idle[file]} replaces the study's own table of that name.")
        if swaps:
            found = _load(upload, [*swaps, *settings], folder)
    notes += found.notes
    notes += [f"The study does not read the attached {name}, so it has no effect." for name in found.unused]
    check_study(found.study, limits)
    return Submission(found.study, notes, found.unused)


def _load(upload: Upload, settings: Sequence[str], folder: Path) -> Submission:
    with remarks() as notes, recording() as read:
        study = load(upload.source, set=settings, root=folder)
    return Submission(study, notes, [n for n in upload.files if os.path.realpath(folder / n) not in read])


def table_files(document: Mapping[str, Any]) -> dict[str, str]:
    """The file that each table came from, by the key that sets it."""
    tables = document.get("tables", {})
    files = {f"tables.{name}": table["file"] for name, table in tables.items()}
    for name, axis in document.get("axes", {}).items():
        if isinstance(axis, Mapping) and "table" in axis and axis["table"] not in tables.values():
            files[f"axes.{name}.table"] = axis["table"]["file"]
    return files


def check_study(study: Study, limits: Limits) -> None:
    check_cases(study, limits)
    try:
        check_inputs(study)
    except InputError as error:
        raise error.at(study.source) from None


def check_cases(study: Study, limits: Limits) -> None:
    if study.cases > limits.cases:
        raise InputError(
            f"{study.cases:,} cases are more than this service's limit of {limits.cases:,}. "
            "Use fewer values, or run the study with `sweep run`.",
            study.source,
            "axes",
        )


@contextlib.contextmanager
def remarks() -> Iterator[list[str]]:
    """What this thread logs meanwhile, which on the command line would go to the terminal."""
    notes: list[str] = []
    thread = threading.get_ident()

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if record.thread == thread:
                notes.append(record.getMessage())

    logger, collector = logging.getLogger("sweep"), Collector()
    logger.addHandler(collector)
    try:
        yield notes
    finally:
        logger.removeHandler(collector)
