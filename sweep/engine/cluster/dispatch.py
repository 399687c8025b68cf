"""Hand blocks to the workers of a Dask cluster, a few at a time, whatever becomes of the workers.

Each task is pinned to a worker that has passed inspection. So a stray worker gets no block, and when a
worker dies we know which blocks it held.
"""

import asyncio
import contextlib
import itertools
import json
import logging
import queue
import time
from collections.abc import Coroutine, Generator
from concurrent.futures import CancelledError
from dataclasses import dataclass, field
from typing import Any

from distributed import Client, KilledWorker

from sweep.cube.header import read_header
from sweep.cube.layout import SCRATCH
from sweep.cube.store import Store, StoreError, patience
from sweep.engine.cluster import slurm
from sweep.engine.cluster.backlog import MAX_LOSSES, Backlog
from sweep.engine.cluster.tasks import Job, Outcome, finish, inspect
from sweep.engine.fingerprint import SOFTWARE
from sweep.errors import RunError

log = logging.getLogger("sweep")

TASK_SECONDS = 1.0  # a task takes several blocks, so that the scheduler's few milliseconds do not count
MAX_BATCH = 32
_POLL = 0.2
_GRACE = 10.0  # for the first workers to pass inspection
_QUIET, _QUEUE_POLL = 2.0, 60.0  # before the first word of waiting, and at most between questions to SLURM
_OVERDUE = 5.0  # the least time after which an idle worker repeats another's task


@dataclass(eq=False)
class _Batch:
    blocks: list[int]
    since: float  # when it was handed out, or last copied
    alone: bool


@dataclass(eq=False)
class _Worker:
    address: str
    slots: int
    ready: bool = False
    fault: str | None = None
    batches: dict[asyncio.Task[None], _Batch] = field(default_factory=dict)


def dispatch(
    client: Client, job: Job, store: Store, backlog: Backlog, expected: int
) -> Generator[Outcome | None, None, None]:
    """Yield each block's outcome once, and None now and then while waiting. Close it to stop the work."""
    outcomes: queue.SimpleQueue[Outcome | None] = queue.SimpleQueue()
    dispatcher = _Dispatcher(client, job, store, backlog, outcomes)
    loop = client.loop.asyncio_loop  # type: ignore[union-attr]
    running = asyncio.run_coroutine_threadsafe(dispatcher.run(expected), loop)
    running.add_done_callback(lambda _: outcomes.put(None))
    try:
        while not (running.done() and outcomes.empty()):
            try:
                yield outcomes.get(timeout=_POLL)
            except queue.Empty:
                if client.status == "closed" and not running.done():
                    raise dispatcher.scheduler_lost from None
                yield None
        running.result()
    finally:
        running.cancel()


class _Dispatcher:
    """Lives on the client's event loop, where the client's methods are coroutines."""

    def __init__(
        self, client: Client, job: Job, store: Store, backlog: Backlog, outcomes: queue.SimpleQueue[Any]
    ) -> None:
        self.client, self.job, self.store, self.backlog, self.outcomes = client, job, store, backlog, outcomes
        self.address = client.scheduler.address
        self.scheduler_lost = RunError(f"Lost the scheduler at {self.address}.")
        self.patience = patience()
        # A study that limits its calls has long blocks and dear calls, so a slow task is never repeated.
        self.repeats = not json.loads(read_header(store).study).get("analysis", {}).get("max_calls")
        self.workers: dict[str, _Worker] = {}
        self.started = False
        self.numbers = itertools.count()
        self.block_seconds = TASK_SECONDS
        self.longest_task = 0.0
        self.children: set[asyncio.Task[None]] = set()
        self.crash: BaseException | None = None
        self.changed = asyncio.Event()

    async def run(self, expected: int) -> None:
        waited, next_word = 0.0, _QUIET  # since the start, or since a worker was last fit
        said: set[str] = set()
        try:
            while not self.backlog.finished:
                if self.crash:
                    raise self.crash
                start = time.monotonic()
                await self._call_roll()
                workers = list(self.workers.values())
                fit, unfit = [w for w in workers if w.ready], [w for w in workers if w.fault]
                if unfit and (not self.started or len(unfit) == len(workers)):
                    raise RunError(unfit[0].fault)
                if fit and (len(fit) >= max(expected, len(workers)) or waited > _GRACE):
                    self.started = True
                if fit and self.started:
                    waited, next_word, said = 0.0, _QUIET, set()
                    for worker in sorted(fit, key=lambda worker: len(worker.batches)):
                        self._feed(worker)
                elif not fit and waited > (max(self.patience, 60) if workers else self.patience):
                    remedy = (
                        await asyncio.to_thread(slurm.queued) or "Start some with `sweep cluster worker`."
                    )
                    raise RunError(
                        f"The scheduler at {self.address} has had no workers for {waited:.0f} s. "
                        f"{remedy} SWEEP_TIMEOUT sets how long to wait."
                    )
                elif not workers and waited > next_word and not expected:
                    next_word = min(2 * waited, waited + _QUEUE_POLL)
                    waiting = f"Waiting up to {self.patience:g} s for workers to join {self.address}."
                    for word in (waiting, await asyncio.to_thread(slurm.queued)):
                        if word and word not in said:
                            said.add(word)
                            log.warning(word)
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(_POLL if self.started or not expected else 0.01):
                        await self.changed.wait()
                self.changed.clear()
                waited += min(time.monotonic() - start, 1)  # time spent suspended is not the workers' fault
        finally:
            self.started = False
            for child in self.children:
                child.cancel()

    async def _call_roll(self) -> None:
        try:
            if self.client.status != "running":
                raise self.scheduler_lost
            async with asyncio.timeout(max(self.patience, 10)):
                threads = await self.client.nthreads()
        except (OSError, RuntimeError):
            raise self.scheduler_lost from None
        for address in self.workers.keys() - threads.keys():
            for task, batch in self.workers.pop(address).batches.items():
                task.cancel()
                self._lose(batch)
        for address in threads.keys() - self.workers.keys():
            self.workers[address] = worker = _Worker(address, max(2, threads[address]))
            self._spawn(self._inspect(worker))

    async def _inspect(self, worker: _Worker) -> None:
        for pause in (0, 0.2, 1):  # a shared folder may lag, and another run may tidy the token away
            await asyncio.sleep(pause)
            token = f"{SCRATCH}/{self.job.run}-{next(self.numbers)}"
            await asyncio.to_thread(self.store.put, token, b"")
            try:
                answers = await self.client.run(inspect, self.job, SOFTWARE, token, workers=[worker.address])
                reason = answers[worker.address]
            except OSError as error:
                reason = f"the scheduler cannot reach it ({error}). Open its port to the scheduler."
            except Exception as error:
                reason = f"it lacks this code ({error!r}). Install the same hullsweep on every host."
            if self.workers.get(worker.address) is not worker:
                return
            if reason is None:
                worker.ready = True
                self.changed.set()
                return
        self._dismiss(worker, f"The worker at {worker.address} is unfit: {reason}")

    def _feed(self, worker: _Worker) -> None:
        if self.backlog.finished:
            self.changed.set()
        while self.started and worker.ready and self.workers.get(worker.address) is worker:
            batch = self._next_batch(worker)
            if batch is None:
                return
            worker.batches[self._spawn(self._work(worker, batch))] = batch

    def _next_batch(self, worker: _Worker) -> _Batch | None:
        now, busy, crowd = time.monotonic(), list(worker.batches.values()), len(self.workers)
        if len(busy) >= worker.slots or any(batch.alone for batch in busy):
            return None
        if self.backlog.waiting:
            if busy and self.backlog.waiting < crowd and self.block_seconds >= TASK_SECONDS:
                return None  # the last slow blocks go to whoever is idle first
            share = self.backlog.waiting / (2 * crowd * worker.slots)
            size = min(TASK_SECONDS / self.block_seconds, share, MAX_BATCH)
            return _Batch(self.backlog.take(max(1, int(size))), now, alone=False)
        if busy:
            return None
        if suspect := self.backlog.take_suspect():
            return _Batch(suspect, now, alone=True)
        if not self.repeats:
            return None
        for batch in (batch for other in self.workers.values() for batch in other.batches.values()):
            blocks = [block for block in batch.blocks if block in self.backlog.unsettled]
            if blocks and now - batch.since > max(
                _OVERDUE, 3 * self.longest_task
            ):  # its worker may be frozen
                batch.since = now
                return _Batch(blocks, now, batch.alone)
        return None

    async def _work(self, worker: _Worker, batch: _Batch) -> None:
        key, start = f"block-{self.job.run}{next(self.numbers):x}", time.monotonic()
        future = self.client.submit(finish, self.job, tuple(batch.blocks), key=key, workers=[worker.address])
        try:
            outcomes = await future
        except (KilledWorker, CancelledError):
            self._lose(batch)
        except Exception as error:
            self.backlog.give_back(batch.blocks)
            blame = "" if isinstance(error, StoreError) else f"A task for {worker.address} failed: "
            self._dismiss(worker, f"{blame}{error}".strip())
        else:
            seconds = time.monotonic() - start
            self.block_seconds = max(seconds / len(outcomes), self.block_seconds / 4)
            if [outcome for outcome in outcomes if self._settle(outcome)]:
                self.longest_task = max(seconds, 0.95 * self.longest_task)
        finally:
            future.release()
        worker.batches = {task: other for task, other in worker.batches.items() if other is not batch}
        self._feed(worker)

    def _settle(self, outcome: Outcome) -> bool:
        first = self.backlog.settle(outcome.block)
        if first:
            self.outcomes.put(outcome)
        return first

    def _lose(self, batch: _Batch) -> None:
        for block in self.backlog.lose(batch.blocks):
            self._settle(Outcome(block, error=f"its worker died {MAX_LOSSES} times"))

    def _dismiss(self, worker: _Worker, fault: str) -> None:
        first, worker.ready, worker.fault = not worker.fault, False, fault
        if first and self.started and any(other.ready for other in self.workers.values()):
            log.warning(f"Going on without {worker.address}. {fault}")
        self.changed.set()

    def _spawn(self, coroutine: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        def ended(task: asyncio.Task[None]) -> None:
            self.children.discard(task)
            if not task.cancelled() and task.exception():
                self.crash = task.exception()

        task = asyncio.create_task(coroutine)
        self.children.add(task)
        task.add_done_callback(ended)
        return task
