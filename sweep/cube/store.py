"""What every store of a cube's files can do, be it a folder or a prefix on S3."""

import math
import os
from collections.abc import Iterable
from typing import Protocol

import numpy as np

from sweep.errors import InputError, RunError

Location = str | os.PathLike[str]
Data = bytes | np.ndarray  # an array is of uint8


class StoreError(RunError):
    """The store cannot be used from here, or holds another cube by now. No block is at fault."""


class StoreFull(StoreError):
    """The disk or the quota has no room left."""


class Store(Protocol):
    """Files by key. A file appears whole or not at all, and a failure raises StoreError."""

    name: str  # as the user gave it, for messages
    url: str  # the same from any process

    def get(self, key: str) -> bytes | None:
        """The file, or None if there is none."""

    def put(self, key: str, data: Data) -> None: ...

    def create(self, key: str, data: bytes) -> bool:
        """Put the file unless one is there, and tell whether it was put."""

    def names(self, folder: str = "") -> list[str]:
        """The files and folders directly inside."""

    def remove(self, key: str) -> None:
        """Remove a file or a whole folder, if it is there."""

    def free_bytes(self, after_removing: Iterable[str] = ()) -> float: ...


def patience() -> float:
    """The seconds that a run waits for workers, or for a store or a scheduler that does not answer."""
    text = os.environ.get("SWEEP_TIMEOUT") or "60"
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not 0 < seconds <= 1e7:
        raise InputError(f"{text!r} will not do. Give seconds, such as 600.", key="SWEEP_TIMEOUT")
    return seconds
