"""The service's folder, which holds all that a restarted service needs.

service.json          {"format": 1}; locked while a service uses the folder
service.lock          locked in its place where there is no fcntl
runs/ID/run.json      the run's record
runs/ID/study.json    its study, resolved, with its tables
runs/ID/cube.zarr     its cube
.sweep-scratch/       uploads being read and downloads being sent; emptied at every start
"""

import contextlib
import json
import logging
import os
import shutil
import warnings
from collections.abc import Callable, Iterator, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from sweep import system
from sweep.errors import InputError

FORMAT = 1

State = Literal["queued", "running", "done", "failed", "cancelled"]


class Run(BaseModel):
    """A study that was submitted, or a cube that was found under the root."""

    model_config = ConfigDict(frozen=True)

    id: str
    name: str
    description: str = ""
    state: State
    cases: int
    done: int = Field(default=0, description="Cases evaluated so far.")
    cube: str = Field(description="The cube's path under the root.")
    submitted: datetime = Field(description="When the run last joined the queue.")
    started: datetime | None = None
    finished: datetime | None = None
    error: str | None = None

    @property
    def active(self) -> bool:
        return self.state in ("queued", "running")


def now() -> datetime:
    return datetime.now(UTC)


class Folder:
    """Holds a root for one service, until `close`."""

    def __init__(self, root: Path) -> None:
        self.root = root.resolve()
        self.runs = self.root / "runs"
        self.scratch = self.root / ".sweep-scratch"
        marker = self.root / "service.json"
        try:
            self.root.mkdir(parents=True, exist_ok=True)
            if not marker.exists():
                _write(marker, json.dumps({"format": FORMAT}))
            _check_format(marker)
            self._unlock = _lock(marker)
            self.runs.mkdir(exist_ok=True)
            shutil.rmtree(self.scratch, ignore_errors=True)
            self.scratch.mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(
                f"cannot use this folder ({error.strerror}). Give --root a folder that you can write to.",
                str(root),
            ) from error

    def close(self) -> None:
        self._unlock()

    def records(self) -> Iterator[Run]:
        """Every run on disk. A folder with no record is a submission that was never acknowledged."""
        for path in self.runs.glob("*/run.json"):
            try:
                yield Run.model_validate_json(path.read_bytes())
            except (OSError, ValueError):
                logging.getLogger(__name__).warning("%s is damaged, so this run is left out.", path)

    def create(self, run: Run, document: Mapping[str, Any]) -> None:
        (self.runs / run.id).mkdir(exist_ok=True)
        _sync(self.runs)
        _write(self.study_path(run), json.dumps(document))
        self.save(run)

    def save(self, run: Run) -> None:
        _write(self.runs / run.id / "run.json", run.model_dump_json(indent=2))

    def study_path(self, run: Run) -> Path:
        return self.runs / run.id / "study.json"

    def cube_path(self, run: Run) -> Path:
        return self.root / run.cube


def _check_format(marker: Path) -> None:
    try:
        found = json.loads(marker.read_bytes())["format"]
    except (ValueError, KeyError, TypeError):
        raise InputError("this file is not the service's. Choose another --root.", str(marker)) from None
    if found != FORMAT:
        raise InputError(
            f"the folder has format {found}, and this version reads format {FORMAT}. Upgrade hullsweep.",
            str(marker),
        )


def _lock(marker: Path) -> Callable[[], None]:
    """Gives the function that unlocks. The lock also ends with the process."""
    try:
        if fcntl := system.posix_locks():
            with contextlib.ExitStack() as held:
                fcntl.flock(held.enter_context(marker.open("r+b")), fcntl.LOCK_EX | fcntl.LOCK_NB)
                return held.pop_all().close
        with warnings.catch_warnings(action="ignore"):  # that it may have to do with a marker file
            import filelock
        # A file of its own, since on Windows nobody else can read a locked one.
        lock = filelock.FileLock(marker.with_suffix(".lock"), thread_local=False)
        lock.acquire(timeout=1)  # the first try may only clear a dead service's marker
        return lock.release
    except (BlockingIOError, TimeoutError):
        raise InputError(
            "another service is using this folder. Stop it, or choose another --root.", str(marker.parent)
        ) from None


def _write(path: Path, text: str) -> None:
    """Replace a file so that a crash leaves the old one or the new one."""
    partial = path.with_suffix(".partial")
    with partial.open("w", encoding="utf-8") as file:
        file.write(text + "\n")
        file.flush()
        os.fsync(file.fileno())
    system.replace(partial, path)
    _sync(path.parent)


def _sync(folder: Path) -> None:
    with contextlib.suppress(PermissionError):  # Windows cannot open a folder
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
