"""Writing a user's file: refused before the work if it cannot be done, and whole or not at all."""

import contextlib
import os
import uuid
from collections.abc import Iterator, Sequence
from pathlib import Path

from sweep import system
from sweep.errors import InputError, RunError


def check_output(output: str | os.PathLike[str], endings: Sequence[str]) -> Path:
    path = Path(output)
    if path.suffix.lower() not in endings:
        raise InputError(f"end the name with one of {', '.join(endings)}.", str(path))
    if path.parts[0] == "s3:":
        raise InputError("only a cube can be on S3. Name a local file.", key="-o")
    if system.reserves_names() and system.unportable(path.name):
        raise InputError("Windows cannot store a file of this name. Choose another.", str(path))
    if os.path.isdir(path):
        raise InputError("this is a folder. Name a file.", str(path))
    if not os.path.isdir(path.parent):
        raise InputError(f"the folder {path.parent} does not exist. Create it first.", str(path))
    return path


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """An empty file to fill, which takes the place of `path` once it is whole."""
    partial = path.with_name(f".{uuid.uuid4().hex}{path.suffix}")
    try:
        partial.touch()
        yield partial
        system.replace(partial, path)
    except PermissionError as error:
        remedy = "Close it in any program that has it open, or check the folder's permissions."
        raise RunError(f"{path}: cannot write it: {error.strerror}. {remedy}") from None
    except OSError as error:
        raise RunError(f"{path}: cannot write it: {error.strerror or error}.") from None
    finally:
        if os.path.exists(partial):  # on a read-only disk, even removing nothing fails
            partial.unlink()


def write(path: Path, content: bytes) -> None:
    with replacing(path) as partial:
        partial.write_bytes(content)
