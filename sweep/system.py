"""What differs between operating systems. Each choice goes by what this one has, never by its name."""

import contextlib
import ntpath
import os
import re
import shlex
import signal
import subprocess
import time
from collections.abc import Callable
from types import ModuleType
from typing import Any, TypeVar

T = TypeVar("T")

_PAUSES = [0.01 * 2**n for n in range(8)]  # 2.5 s in all: a reader or a virus scanner has let go by then
_DEVICES = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[1-9¹²³]) *(\..*)?", re.IGNORECASE)


def posix_locks() -> ModuleType | None:
    """The module `fcntl`, where there is one."""
    try:
        import fcntl
    except ImportError:
        return None
    return fcntl if hasattr(fcntl, "flock") else None


def own_group() -> dict[str, Any]:
    """Options for `Popen` that keep the terminal's Ctrl-C from a child. Each system ignores the other's."""
    return {"start_new_session": True, "creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)}


def end_tree(pid: int) -> None:
    """Kill a process and all that it has started, parents first. This process itself is spared."""
    import psutil

    with contextlib.suppress(psutil.Error):
        root = psutil.Process(pid)
        for process in [root, *root.children(recursive=True)]:
            with contextlib.suppress(psutil.Error):
                if process.pid != os.getpid():
                    process.kill()


def end_group(pid: int) -> None:
    """Kill a process that was started with `own_group`, and all that it started. It may be this one."""
    if hasattr(os, "killpg"):
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(pid, signal.SIGKILL)
        return
    end_tree(pid)
    if pid == os.getpid():
        os._exit(1)


def lower_priority() -> None:
    if hasattr(os, "nice"):
        os.nice(5)
        return
    import psutil

    with contextlib.suppress(psutil.Error):
        psutil.Process().nice(getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", 5))


def take_stdin() -> int:
    """Move standard input to a descriptor of its own, on which a thread may wait for the parent's end.

    On Windows, a read that waits on standard input also blocks each library that inspects it while loading.
    """
    own, empty = os.dup(0), os.open(os.devnull, os.O_RDONLY)
    os.dup2(empty, 0)
    os.close(empty)
    return own


def when_released(action: Callable[[], T]) -> T:
    """Do something to a file, and try again for a while if that is denied.

    Windows denies replacing or removing a file that anybody has open, and opening one that is being replaced.
    """
    for pause in _PAUSES:
        with contextlib.suppress(PermissionError):
            return action()
        time.sleep(pause)
    return action()


def replace(source: str | os.PathLike[str], target: str | os.PathLike[str]) -> None:
    when_released(lambda: os.replace(source, target))


def long_path(path: str) -> str:
    """An absolute path in the form that may pass 260 characters on Windows. Others stay as they are."""
    drive = ntpath.splitdrive(path)[0]
    if path.startswith("/") or not drive:
        return path
    plain = path.replace("/", "\\")  # in this form, Windows does not do that itself
    if drive.startswith(("\\\\?", "\\\\.")):
        return plain
    return f"\\\\?\\{plain}" if drive.endswith(":") else f"\\\\?\\UNC{plain[1:]}"


def unportable(name: str) -> bool:
    """Whether Windows takes this name of a file for a device or a drive, or cannot store it."""
    return bool(_DEVICES.fullmatch(name) or re.search(r'[<>:"|?*\x00-\x1f]|[^.][. ]+$', name))


def reserves_names() -> bool:
    """Whether this system has devices among the names of files."""
    return unportable(os.devnull)


def quoted(word: str) -> str:
    """One word of a command that the user is to type. Where paths have backslashes, ' does not quote."""
    if os.sep == "/":
        return shlex.quote(word)
    return word if re.fullmatch(r"[\w.:/\\-]+", word) else f'"{word}"'
