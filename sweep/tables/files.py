"""Reading a user's file, with errors that name the remedy."""

import contextlib
import os
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path

from sweep.errors import InputError, suggest

_READ: ContextVar[set[str]] = ContextVar("read")


@contextlib.contextmanager
def recording() -> Iterator[set[str]]:
    """Collect the real paths of the files that are read meanwhile."""
    token = _READ.set(set())
    try:
        yield _READ.get()
    finally:
        _READ.reset(token)


def missing(name: str, path: Path) -> InputError:
    """The error for a file that is not there, with the nearest of its kind beside it."""
    if os.path.isdir(path):
        return InputError(f"{name!r} is a folder. Name a file.")
    try:
        others = sorted(other for other in os.listdir(path.parent) if other.endswith(path.suffix or ".toml"))
    except (OSError, ValueError):
        others = []
    return InputError(f"there is no file {name!r}.{suggest(path.name, others[:1000]) or ' Check the path.'}")


def read_bytes(path: Path, limit: int) -> bytes:
    if not os.path.isfile(path):
        raise missing(path.name, path)
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}. Check the file's permissions.") from None
    if len(data) > limit:
        raise InputError(f"the file is larger than the limit of {limit // 10**6} MB. Split it, or trim it.")
    _READ.get(set()).add(os.path.realpath(path))
    return data
