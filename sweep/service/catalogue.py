"""Cubes that were put under the root by other means than the service."""

import hashlib
import os
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from sweep.cube.header import own_attributes
from sweep.cube.layout import RECEIPTS, ROOT
from sweep.cube.location import open_store
from sweep.cube.presence import is_at_work
from sweep.cube.status import status
from sweep.errors import SweepError
from sweep.service.folder import Folder, Run

DEPTH = 3


class Catalogue:
    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._known: dict[Path, tuple[list[int], Run | None]] = {}

    def runs(self) -> dict[str, Run]:
        """A cube is read again only when it has changed."""
        known = {}
        for path in self._groups(self._folder.root, DEPTH):
            busy = is_at_work(path)  # asked first, so that a run that ends meanwhile is read as done
            try:
                changes = [part.stat().st_mtime_ns for part in (path / ROOT, path / RECEIPTS)]
            except OSError:
                continue
            before, stamp = self._known.get(path), [busy, *changes]
            if before and before[0] == stamp:
                known[path] = before
            else:
                known[path] = stamp, self._read(path, max(changes), busy)
        self._known = known
        return {run.id: run for _, run in known.values() if run}

    def _groups(self, folder: Path, depth: int) -> Iterator[Path]:
        """Zarr groups under a folder. Links are not followed, so nothing outside the root is served."""
        try:
            with os.scandir(folder) as entries:
                inner = [
                    Path(e.path) for e in entries if e.is_dir(follow_symlinks=False) and e.name[0] != "."
                ]
        except OSError:
            return
        for path in inner:
            if os.path.isfile(path / ROOT):
                yield path
            elif depth > 1 and not os.path.isfile(path / "run.json"):
                yield from self._groups(path, depth - 1)

    def _read(self, path: Path, changed: int, busy: bool) -> Run | None:
        relative = os.fsencode(path.relative_to(self._folder.root).as_posix())
        common = {
            "id": "cube-" + hashlib.sha256(relative).hexdigest()[:12],
            "cube": relative.decode(errors="replace"),
            "submitted": datetime.fromtimestamp(changed / 1e9, UTC),
        }
        try:
            attributes = own_attributes(open_store(path))
            if not attributes:
                return None
            found = status(path)
        except SweepError as error:
            return Run.model_validate(
                {**common, "name": common["cube"], "state": "failed", "cases": 0, "error": str(error)}
            )
        return Run.model_validate(
            {
                **common,
                "name": found.name,
                "description": attributes["description"],
                "state": "done" if found.complete else "running" if busy else "cancelled",
                "cases": found.cases,
                "done": found.cases_done,
            }
        )
