"""Whether a run is at work on a cube. The mark is a lock on its folder, so it ends with the process.

Where folders cannot be locked, it is a scratch file named after the process. It is for display only: runs
may share a cube, and nothing waits for it. Other machines may not see it.
"""

import contextlib
import os
import threading
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

from sweep import system
from sweep.cube.layout import SCRATCH

_asking = threading.Lock()  # two who asked at once would take each other for a run
_MARK = "process-"


@contextlib.contextmanager
def at_work(url: str) -> Iterator[None]:
    with contextlib.ExitStack() as held:
        if "://" not in url:
            fcntl = system.posix_locks()
            with contextlib.suppress(OSError):  # a file system without locks, or a read-only one
                held.enter_context(_locked(fcntl, url, fcntl.LOCK_SH) if fcntl else _marked(url))
        yield


def is_at_work(folder: str | os.PathLike[str]) -> bool:
    fcntl = system.posix_locks()
    try:
        if not fcntl:
            marks = Path(folder, SCRATCH).glob(f"{_MARK}[0-9]*-*")
            return any(mark.name == _mark(int(mark.name.split("-")[1])) for mark in marks)
        with _asking, _locked(fcntl, folder, fcntl.LOCK_EX | fcntl.LOCK_NB):
            return False
    except OSError as error:
        return isinstance(error, BlockingIOError)


@contextlib.contextmanager
def _locked(fcntl: ModuleType, folder: str | os.PathLike[str], kind: int) -> Iterator[None]:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, kind)
        try:
            yield
        finally:
            fcntl.flock(descriptor, fcntl.LOCK_UN)  # closing would leave it to a child forked meanwhile
    finally:
        os.close(descriptor)


@contextlib.contextmanager
def _marked(folder: str) -> Iterator[None]:
    path = Path(folder, SCRATCH, _mark(os.getpid()))
    path.parent.mkdir(exist_ok=True)
    path.touch()
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            path.unlink()


def _mark(pid: int) -> str:
    """A name for a living process that no later one with its id will have, or "" for a dead one."""
    import psutil

    with contextlib.suppress(psutil.Error):
        process = psutil.Process(pid)
        if process.status() != psutil.STATUS_ZOMBIE:
            return f"{_MARK}{pid}-{process.create_time():.0f}"
    return ""
