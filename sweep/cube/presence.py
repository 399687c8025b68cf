"""Whether a run is at work on a cube. The mark is a lock on its folder, so it ends with the process.

It is for display only: runs may share a cube, and nothing waits for it. Other machines may not see it.
"""

import contextlib
import os
import sys
import threading
from collections.abc import Iterator

if sys.platform != "win32":
    import fcntl

_asking = threading.Lock()  # two who asked at once would take each other for a run


@contextlib.contextmanager
def at_work(url: str) -> Iterator[None]:
    with contextlib.ExitStack() as held:
        if sys.platform != "win32" and "://" not in url:
            with contextlib.suppress(OSError):  # a file system without locks
                held.enter_context(_locked(url, fcntl.LOCK_SH))
        yield


def is_at_work(folder: str | os.PathLike[str]) -> bool:
    try:
        with _asking, _locked(folder, fcntl.LOCK_EX | fcntl.LOCK_NB):
            return False
    except OSError as error:
        return isinstance(error, BlockingIOError)


@contextlib.contextmanager
def _locked(folder: str | os.PathLike[str], kind: int) -> Iterator[None]:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, kind)
        try:
            yield
        finally:
            fcntl.flock(descriptor, fcntl.LOCK_UN)  # closing would leave it to a child forked meanwhile
    finally:
        os.close(descriptor)
