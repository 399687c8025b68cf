"""A cube's files in a local or shared folder."""

import contextlib
import errno
import os
import shutil
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from sweep import system
from sweep.cube.codec import PAGE
from sweep.cube.layout import SCRATCH
from sweep.cube.store import Data, StoreError, StoreFull

_DIRECT_FROM = 2**19  # bytes in a file
_TRIAL = 2**26  # bytes written before the disk's speed is judged
_FAST_DISK = 2e8  # bytes a second

_REMEDIES = {
    errno.ENOSPC: "Free some space",
    errno.EDQUOT: "Free some space",
    errno.EROFS: "Make the folder writable",
    errno.EACCES: "Check the folder's permissions",
}


class Folder:
    def __init__(self, name: str) -> None:
        self.name = name
        self.url = os.path.abspath(os.path.expanduser(name))
        self._direct = hasattr(os, "O_DIRECT")
        self._direct_bytes, self._direct_seconds = 0, 0.0

    def get(self, key: str) -> bytes | None:
        with self._explained("read", key):
            return system.when_released(lambda: _read(self._path(key)))

    def put(self, key: str, data: Data) -> None:
        self._publish(key, data, system.replace)

    def create(self, key: str, data: bytes) -> bool:
        return self._publish(key, data, _link)

    def names(self, folder: str = "") -> list[str]:
        with self._explained("list", folder):
            try:
                return os.listdir(self._path(folder))
            except FileNotFoundError:
                return []

    def remove(self, key: str) -> None:
        path = self._path(key)
        with self._explained("remove", key):
            for attempts_left in reversed(range(10)):  # another run may be at work in the same folder
                try:
                    if os.path.isdir(path) and not os.path.islink(path):
                        system.when_released(lambda: shutil.rmtree(path))
                    elif os.path.lexists(path):
                        system.when_released(lambda: os.unlink(path))
                    return
                except OSError as error:
                    if error.errno not in (errno.ENOENT, errno.ENOTEMPTY) or not attempts_left:
                        raise

    def free_bytes(self, after_removing: Iterable[str] = ()) -> float:
        path = self.url
        while not os.path.exists(path) and path != os.path.dirname(path):  # a drive may be absent too
            path = os.path.dirname(path)
        files = (
            file for name in after_removing for file in Path(self._path(name)).rglob("*") if file.is_file()
        )
        with self._explained("measure", ""):
            return shutil.disk_usage(path).free + sum(file.stat().st_size for file in files)

    def _path(self, key: str) -> str:
        return system.long_path(os.path.join(self.url, key))

    def _publish(self, key: str, data: Data, move: Callable[[str, str], None]) -> bool:
        """Write under a scratch name, then move the file into place."""
        path, scratch = self._path(key), self._path(f"{SCRATCH}/{uuid.uuid4().hex}")
        with self._explained("write", key):
            for attempts_left in reversed(range(10)):  # another run that ends clears the scratch folder
                try:
                    os.makedirs(os.path.dirname(scratch), exist_ok=True)
                    os.makedirs(os.path.dirname(path), exist_ok=True)
                    self._write(scratch, data)
                    move(scratch, path)
                    break
                except OSError as error:
                    with contextlib.suppress(OSError):
                        os.unlink(scratch)
                    if error.errno == errno.EEXIST and error.filename2 == path:
                        return False
                    if error.errno not in (errno.ENOENT, errno.EEXIST) or not attempts_left:
                        raise
        return True

    def _write(self, path: str, data: Data) -> None:
        view, done = memoryview(data), 0  # type: ignore[arg-type]
        aligned = isinstance(data, np.ndarray) and data.ctypes.data % PAGE == 0
        if self._direct and aligned and len(view) >= _DIRECT_FROM:
            done = self._write_direct(path, view[: len(view) // PAGE * PAGE])
        with open(path, "r+b" if done else "wb") as file:
            file.seek(done)
            file.write(view[done:])

    def _write_direct(self, path: str, pages: memoryview) -> int:
        """Write past the page cache, which can cost more to fill than the cases cost to solve.

        Gives the number of bytes written. A slow disk is better off with the cache, and gets it back.
        """
        start = time.perf_counter()
        try:
            descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_DIRECT, 0o666)
            try:
                done = os.write(descriptor, pages)
            finally:
                os.close(descriptor)
        except OSError as error:
            if error.errno != errno.EINVAL:  # the file system does not offer it
                raise
            self._direct = False
            return 0
        self._direct_bytes += done
        self._direct_seconds += time.perf_counter() - start
        self._direct = self._direct_bytes + _TRIAL > _FAST_DISK * self._direct_seconds
        return done

    @contextlib.contextmanager
    def _explained(self, verb: str, key: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            remedy = _REMEDIES.get(error.errno or 0, "Check the folder")
            raise (StoreFull if error.errno in (errno.ENOSPC, errno.EDQUOT) else StoreError)(
                f"{self.name}: cannot {verb} {key or 'the folder'}: {error.strerror}. {remedy} and try again."
            ) from None


def _read(path: str) -> bytes | None:
    try:
        with open(path, "rb", buffering=0) as file:
            return file.readall()
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
        return None
    except PermissionError:
        if os.path.isdir(path):  # as Windows puts it
            return None
        raise


def _link(source: str, target: str) -> None:
    """Move a file, unless the target exists."""
    try:
        os.link(source, target)
    except (FileExistsError, FileNotFoundError):
        raise
    except OSError:  # a file system without links
        if os.path.exists(target):
            raise FileExistsError(errno.EEXIST, "File exists", source, None, target) from None
        system.replace(source, target)
    with contextlib.suppress(FileNotFoundError):
        os.unlink(source)
