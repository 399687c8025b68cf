"""Start a scheduler and workers, and replace workers that die.

One process imports everything once and forks the others, which is much quicker than Dask's nannies.
Where there is no fork, each starts as a fresh interpreter, as a nanny's worker does.
"""

import asyncio
import contextlib
import ctypes
import gc
import importlib
import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Coroutine
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from typing import Any

import dask
from distributed import Scheduler, Security, Worker

from sweep import system
from sweep.cube.store import patience
from sweep.engine.cluster import network, tasks
from sweep.errors import RunError

_LOOPBACK = "127.0.0.1"
_NO_SCHEDULER, _DISMISSED = 3, 4  # a worker's exit codes
_MOST_WATCHED = 60  # Windows waits for at most 63 handles at once. The rest are looked at every second.
_NEEDED_BY_MOST = (
    "scipy.special",
    "sweep.formula.compiler.machine_code",
)  # or each worker would import them itself

_SETTINGS = {
    "distributed.scheduler.work-stealing": False,  # tasks are pinned
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.scheduler.worker-ttl": "120s",
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.tick.limit": "60s",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.low-level-log-length": 100,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}


def serve_local(workers: int) -> None:
    """Run a whole cluster on loopback, print its address, and end when standard input closes."""
    logging.disable()
    with _Family() as family:
        inbox, outbox = multiprocessing.Pipe(duplex=False)
        scheduler = family.start(_schedule, [_LOOPBACK], 0, None, outbox.send)
        outbox.close()
        address = inbox.recv()
        with contextlib.suppress(BrokenPipeError):
            os.write(1, f"{address}\n".encode())
        family.keep_workers(workers, address, None, until=[_input_closed(), scheduler.sentinel])
    os._exit(0)


def _input_closed() -> Any:
    """Something to `wait` for. Without fork, a plain descriptor is not such a thing."""
    descriptor = system.take_stdin()
    if hasattr(os, "fork"):
        return descriptor
    inbox, outbox = multiprocessing.Pipe(duplex=False)
    threading.Thread(target=lambda: outbox.send(os.read(descriptor, 1)), daemon=True).start()
    return inbox


def serve_scheduler(host: str, port: int, security: Security | None, ready: Callable[[str], None]) -> None:
    """Until Ctrl-C or SIGTERM. It then dismisses its workers."""
    try:
        hosts = network.listening_addresses(host)
        named = hosts != [host]
        if named and len(hosts) > 1:
            print(
                f"{host} is {hosts[0]} here, so it also listens on {', '.join(hosts[1:])}.", file=sys.stderr
            )
            port = port or network.free_port()

        def announce(address: str) -> None:
            ready(f"tls://{host}:{address.rpartition(':')[2]}" if named else address)

        with dask.config.set(_SETTINGS):
            _schedule(hosts, port, security, announce, until=(signal.SIGINT, signal.SIGTERM))
    except (OSError, RuntimeError) as error:
        reason = error.__cause__ or error
        raise RunError(
            f"Cannot listen on {host}:{port}: {reason}. Choose another --host or --port."
        ) from None


def serve_workers(count: int, address: str, security: Security | None) -> None:
    """Until the scheduler has been out of reach for too long. That is an error unless it was stopped."""
    with _Family() as family:
        dismissed = family.keep_workers(count, address, security, until=[])
    if not dismissed:
        why = network.why_unreachable(address)
        raise RunError(f"Could not join the scheduler at {address} within {patience():g} s. {why}")


class _Family:
    """Child processes that never outlive this one."""

    def __init__(self) -> None:
        self._forks = hasattr(os, "fork")
        self._children: list[BaseProcess] = []
        self._lifeline, self._hold = multiprocessing.Pipe(duplex=False)

    def __enter__(self) -> "_Family":
        dask.config.set(_SETTINGS)
        gc.freeze()
        return self

    def __exit__(self, *_: object) -> None:
        system.end_tree(os.getpid())  # blocks are safe against this at any moment
        for child in self._children:
            child.kill()
            child.join()

    def start(self, function: Callable[..., None], *args: Any) -> BaseProcess:
        context: Any = multiprocessing.get_context("fork" if self._forks else "spawn")
        inherited = self._hold if self._forks else None
        child = context.Process(
            target=_live, args=(self._lifeline, inherited, logging.root.manager.disable, function, *args)
        )
        child.start()
        self._children.append(child)
        return child

    def keep_workers(self, count: int, *where: Any, until: list[Any]) -> bool:
        """Keep workers running until one of `until` is ready, or the scheduler is out of reach.

        Tells whether the last worker to leave that scheduler was dismissed by it.
        """
        for module in _NEEDED_BY_MOST if self._forks else ():
            importlib.import_module(module)
        gc.freeze()
        workers = [self.start(_work, *where) for _ in range(count)]
        dismissed = False
        while not wait(until, 0):
            for at, worker in enumerate(workers):
                if worker.exitcode == _NO_SCHEDULER:
                    return dismissed
                if worker.exitcode is not None:
                    dismissed = worker.exitcode == _DISMISSED
                    self._children.remove(worker)
                    workers[at] = self.start(_work, *where)
            wait([*until, *(worker.sentinel for worker in workers[:_MOST_WATCHED])], 1)
        return dismissed


def _live(lifeline: Any, hold: Any, quiet: int, function: Callable[..., None], *args: Any) -> None:
    """A child's whole life. `hold` is the parent's end of the lifeline, if a fork has copied it."""

    def follow_parent() -> None:
        with contextlib.suppress(EOFError, OSError):
            lifeline.recv_bytes()
        system.end_tree(os.getpid())  # such as a user's outside program
        os._exit(0)

    if hold:
        hold.close()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    logging.disable(quiet)
    dask.config.set(_SETTINGS)
    gc.enable()
    threading.Thread(target=follow_parent, daemon=True).start()
    with contextlib.suppress(BrokenPipeError):  # the parent has just died
        function(*args)


def _schedule(
    hosts: list[str],
    port: int,
    security: Security | None,
    ready: Callable[[str], None],
    until: tuple[signal.Signals, ...] = (),
) -> None:
    async def serve() -> None:
        loop, stop = asyncio.get_running_loop(), asyncio.Event()
        for number in until:  # an exception would break off Dask's tasks, each with a traceback
            signal.signal(number, lambda *_: loop.is_closed() or loop.call_soon_threadsafe(stop.set))
        async with Scheduler(
            host=hosts,  # type: ignore[arg-type]
            port=port,
            protocol="tls" if security else "tcp",
            security=security or Security(require_encryption=False),
            dashboard=False,
            dashboard_address=f"{_LOOPBACK}:0",  # or Dask opens an HTTP port on every interface
        ) as scheduler:
            ready(scheduler.address)
            ends = map(asyncio.ensure_future, (scheduler.finished(), stop.wait()))
            await asyncio.wait(list(ends), return_when=asyncio.FIRST_COMPLETED)

    _run(serve())


class _Worker(Worker):
    dismissed = False

    async def close(self, *args: Any, **options: Any) -> str | None:  # type: ignore[override]
        if options.get("reason") == "scheduler-close":
            self.dismissed = True
            logging.disable()  # its last messages may find the line closed, which is no fault
        return await super().close(*args, **options)


def _work(address: str, security: Security | None) -> None:
    async def serve() -> None:
        try:
            worker = await _Worker(
                address,
                host=network.address_towards(address),  # or Dask listens on all of them
                nthreads=2,
                security=security or Security(require_encryption=False),
                memory_limit=0,
                death_timeout=patience(),
                dashboard=False,
                dashboard_address=f"{_LOOPBACK}:0",
            )
        except Exception:
            os._exit(_NO_SCHEDULER)
        await worker.finished()
        os._exit(_DISMISSED if worker.dismissed else 0)

    tasks.solving = threading.Lock()
    _keep_memory()
    _run(serve())


def _run(server: Coroutine[None, None, None]) -> None:
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:  # Dask needs this kind of loop
        runner.run(server)


def _keep_memory() -> None:
    """Have glibc reuse the memory of one block for the next. Fresh pages cost as much as solving does."""
    mallopt = getattr(ctypes.CDLL(None), "mallopt", None) if sys.platform == "linux" else None
    if mallopt:
        for option, value in ((-1, 2**29), (-3, 2**25), (-8, 1)):  # trim threshold, mmap threshold, arenas
            mallopt(option, value)
