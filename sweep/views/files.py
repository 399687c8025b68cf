"""Writing a picture or a report: refused before the work if it cannot be done, and whole or not at all."""

import os
import uuid
from collections.abc import Sequence
from pathlib import Path

from sweep.errors import InputError, RunError


def check_output(output: str | os.PathLike[str], endings: Sequence[str]) -> Path:
    path = Path(output)
    if path.suffix.lower() not in endings:
        raise InputError(f"end the name with {' or '.join(endings)}.", str(path))
    if os.path.isdir(path):
        raise InputError("this is a folder. Name a file.", str(path))
    if not os.path.isdir(path.parent):
        raise InputError(f"the folder {path.parent} does not exist. Create it first.", str(path))
    return path


def write(path: Path, content: bytes) -> None:
    partial = path.with_name(f".{uuid.uuid4().hex}{path.suffix}")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    except OSError as error:
        raise RunError(f"{path}: cannot write it: {error.strerror}.") from None
    finally:
        if partial.exists():
            partial.unlink()
