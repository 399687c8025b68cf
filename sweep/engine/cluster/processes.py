"""Start a scheduler and workers, and replace workers that die.

One process imports everything once and forks the others, which is much quicker than Dask's nannies.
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
import socket
import sys
import threading
import time
from collections.abc import Callable
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from typing import Any

import dask
from distributed import Scheduler, Security, Worker

from sweep.cube.store import patience
from sweep.engine.cluster import tasks
from sweep.engine.cluster.tls import host_of
from sweep.errors import RunError

_LOOPBACK = "127.0.0.1"
_NO_SCHEDULER = 3  # a worker's exit code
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
        scheduler = family.fork(_schedule, _LOOPBACK, 0, None, outbox.send)
        outbox.close()
        address = inbox.recv()
        with contextlib.suppress(BrokenPipeError):
            os.write(1, f"{address}\n".encode())
        family.keep_workers(workers, address, None, until=[0, scheduler.sentinel])
    os._exit(0)


def serve_scheduler(host: str, port: int, security: Security | None, ready: Callable[[str], None]) -> None:
    try:
        with dask.config.set(_SETTINGS):
            _schedule(host, port, security, ready)
    except (OSError, RuntimeError) as error:
        reason = error.__cause__ or error
        raise RunError(
            f"Cannot listen on {host}:{port}: {reason}. Choose another --host or --port."
        ) from None


def serve_workers(count: int, address: str, security: Security | None) -> None:
    """Returns only by raising, when the scheduler has been out of reach for too long."""
    with _Family() as family:
        family.keep_workers(count, address, security, until=[])
    raise RunError(
        f"Could not join the scheduler at {address} within {patience():g} s. "
        "Check that it runs, and that the certificates are its own."
    )


class _Family:
    """Child processes that never outlive this one."""

    def __init__(self) -> None:
        self._children: list[BaseProcess] = []
        self._lifeline, self._hold = os.pipe()

    def __enter__(self) -> "_Family":
        dask.config.set(_SETTINGS)
        gc.freeze()
        return self

    def __exit__(self, *_: object) -> None:
        for child in self._children:
            child.kill()  # blocks are safe against this at any moment
        for child in self._children:
            child.join()

    def fork(self, function: Callable[..., None], *args: Any) -> BaseProcess:
        child = multiprocessing.get_context("fork").Process(target=self._live, args=(function, *args))
        child.start()
        self._children.append(child)
        return child

    def keep_workers(self, count: int, *where: Any, until: list[int]) -> None:
        """Keep workers running until one of the descriptors is ready, or the scheduler is out of reach."""
        for module in _NEEDED_BY_MOST:
            importlib.import_module(module)
        gc.freeze()
        workers = [self.fork(_work, *where) for _ in range(count)]
        while not set(ended := wait([*until, *(worker.sentinel for worker in workers)])) & set(until):
            for at, worker in enumerate(workers):
                if worker.sentinel in ended:
                    worker.join()
                    self._children.remove(worker)
                    if worker.exitcode == _NO_SCHEDULER:
                        return
                    workers[at] = self.fork(_work, *where)

    def _live(self, function: Callable[..., None], *args: Any) -> None:
        def follow_parent() -> None:
            os.read(self._lifeline, 1)
            os._exit(0)

        os.close(self._hold)
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        gc.enable()
        threading.Thread(target=follow_parent, daemon=True).start()
        function(*args)


def _schedule(host: str, port: int, security: Security | None, ready: Callable[[str], None]) -> None:
    async def serve() -> None:
        async with Scheduler(
            host=host,
            port=port,
            protocol="tls" if security else "tcp",
            security=security or Security(require_encryption=False),
            dashboard=False,
            dashboard_address=f"{_LOOPBACK}:0",  # or Dask opens an HTTP port on every interface
        ) as scheduler:
            ready(scheduler.address)
            await scheduler.finished()

    asyncio.run(serve())


def _work(address: str, security: Security | None) -> None:
    async def serve() -> None:
        try:
            worker = await Worker(
                address,
                host=_interface(address),  # or Dask listens on all of them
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
        os._exit(0)

    tasks.solving = threading.Lock()
    _keep_memory()
    asyncio.run(serve())


def _interface(address: str) -> str:
    """This host's address on the way to the scheduler, whose name may not be known yet. Sends nothing."""
    deadline = time.monotonic() + patience()
    while True:
        try:
            found = socket.getaddrinfo(host_of(address), 9, type=socket.SOCK_DGRAM)
            family, kind, _, _, target = min(found, key=lambda entry: entry[0] != socket.AF_INET)
            with socket.socket(family, kind) as probe:
                probe.connect(target)
                own = probe.getsockname()[0]
            return f"[{own}]" if ":" in own else own
        except OSError:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.5)


def _keep_memory() -> None:
    """Have glibc reuse the memory of one block for the next. Fresh pages cost as much as solving does."""
    mallopt = getattr(ctypes.CDLL(None), "mallopt", None) if sys.platform == "linux" else None
    if mallopt:
        for option, value in ((-1, 2**29), (-3, 2**25), (-8, 1)):  # trim threshold, mmap threshold, arenas
            mallopt(option, value)
