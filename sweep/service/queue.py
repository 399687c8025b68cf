"""The durable queue: one run at a time, oldest first, with every change of state on disk."""

import logging
import shutil
import threading
from collections.abc import Mapping
from typing import Any

from pydantic import Field

from sweep import system
from sweep.errors import SweepError
from sweep.service.children import Child
from sweep.service.folder import Folder, Run, now
from sweep.service.limits import Refusal


class Listed(Run):
    """A run as clients see it."""

    place: int | None = Field(description="Of a queued run: 1 if it is the next to start.")
    deletable: bool = Field(description="Whether it has ended, and its cube is the service's own.")


class Queue:
    def __init__(self, folder: Folder, length: int, cluster: Mapping[str, Any]) -> None:
        self._folder, self._length, self._cluster = folder, length, cluster
        self._changed = threading.Condition()
        # What was running when the last service died goes on from its finished blocks.
        self._runs = {
            run.id: run.model_copy(update={"state": "queued"}) if run.active else run
            for run in folder.records()
        }
        self._current: tuple[str, Child] | None = None
        self._stopping = False
        self._thread = threading.Thread(target=self._work, name="queue", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        """End the current run but leave its record active, so that the next service resumes it."""
        with self._changed:
            self._stopping = True
            if self._current:
                self._current[1].kill()
            self._changed.notify_all()
        self._thread.join()

    def runs(self) -> dict[str, Run]:
        return self._runs.copy()

    def listed(self, run: Run) -> Listed:
        place = None
        if run.state == "queued":
            waiting = [other for other in self.runs().values() if other.state == "queued"]
            place = 1 + sum(other.submitted < run.submitted for other in waiting)
        return Listed(**run.model_dump(), place=place, deletable=self._owns(run) and not run.active)

    def _owns(self, run: Run) -> bool:
        return run.id in self._runs and self._folder.cube_path(run).parent == self._folder.runs / run.id

    def check_room(self) -> None:
        if sum(run.active for run in self.runs().values()) >= self._length:
            raise Refusal(429, f"the queue is full (limit {self._length}). Wait for a run, or cancel one.")

    def add(self, run: Run, document: Mapping[str, Any]) -> Run:
        with self._changed:
            self.check_room()
            self._folder.create(run, document)
            self._runs[run.id] = run
            self._changed.notify_all()
        return run

    def cancel(self, run: Run) -> Run:
        with self._changed:
            run = self._runs.get(run.id, run)
            if not run.active:
                raise Refusal(409, f"this run is {run.state}: there is nothing to cancel.")
            if run.id not in self._runs:
                raise Refusal(409, "this run was not started by the service. Stop it where it was started.")
            run = self._record(run.id, state="cancelled", finished=now())
            if self._current and self._current[0] == run.id:
                self._current[1].kill()
            return run

    def resume(self, id: str) -> Run:
        """Queue a run again. It computes only the blocks that its cube lacks."""
        with self._changed:
            if self._runs[id].active:
                raise Refusal(409, f"this run is already {self._runs[id].state}.")
            self.check_room()
            self._changed.notify_all()
            return self._record(id, state="queued", submitted=now(), finished=None, error=None)

    def delete(self, run: Run) -> None:
        with self._changed:
            # A cancelled run's process may still be ending.
            self._changed.wait_for(lambda: self._has_ended(run.id) or self._runs[run.id].active)
            if not self._owns(run):
                raise Refusal(409, "this cube was not made by the service. Remove it where it is stored.")
            if self._runs[run.id].active:
                raise Refusal(409, f"this run is {self._runs[run.id].state}. Cancel it first.")
            # The move is one step, and the scratch folder is emptied at every start.
            removed = self._folder.scratch / f"deleted-{run.id}"
            system.replace(self._folder.runs / run.id, removed)
            del self._runs[run.id]
        shutil.rmtree(removed, ignore_errors=True)

    def _has_ended(self, id: str) -> bool:
        return self._current is None or self._current[0] != id

    def _record(self, id: str, **changes: Any) -> Run:
        run = self._runs[id].model_copy(update=changes)
        self._folder.save(run)
        self._runs[id] = run
        return run

    def _work(self) -> None:
        while run := self._next():
            try:
                self._execute(run)
            except OSError as error:  # a full disk, say: the queue must outlive it
                logging.getLogger(__name__).exception("run %s failed", run.id)
                changes = {"state": "failed", "error": f"{error.strerror}. Mend that, then resume the run."}
                with self._changed:
                    self._runs[run.id] = self._runs[run.id].model_copy(update=changes)

    def _next(self) -> Run | None:
        with self._changed:
            while not self._stopping:
                if queued := [run for run in self._runs.values() if run.state == "queued"]:
                    return min(queued, key=lambda run: run.submitted)
                self._changed.wait()
            return None

    def _execute(self, run: Run) -> None:
        def progress(done: int) -> None:
            with self._changed:
                self._runs[run.id] = self._runs[run.id].model_copy(update={"done": done})

        with self._changed:
            if self._stopping or run.id not in self._runs or self._runs[run.id].state != "queued":
                return
            self._record(run.id, state="running", started=now())
            study, cube = self._folder.study_path(run), self._folder.cube_path(run)
            child = Child("run", study=study, cube=cube, **self._cluster)
            self._current = run.id, child
        outcome: dict[str, Any] = {"state": "done", "done": run.cases}
        try:
            child.result(progress)
        except SweepError as error:
            outcome = {"state": "failed", "error": str(error)}
        with self._changed:
            self._current = None
            self._changed.notify_all()
            interrupted = self._stopping or self._runs[run.id].state != "running"
            self._record(run.id, **({} if interrupted else outcome | {"finished": now()}))
