"""The cluster that a run uses: a local one, a scheduler's, or the caller's own client.

Nothing heavy is imported here, so that a local cluster starts while the client is still reading the study.
"""

from __future__ import annotations

import contextlib
import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from sweep import system
from sweep.engine.cluster import tls
from sweep.errors import InputError, RunError

if TYPE_CHECKING:
    from distributed import Client

MAX_WORKERS = 1024
_CONNECT_SECONDS = 10

# A fresh interpreter, so the caller's script is never imported again and needs no __main__ guard.
_LAUNCH = (
    "import gc, sys; gc.disable(); sys.path[:] = sys.argv[2:];"
    "from sweep.engine.cluster.processes import serve_local; serve_local(int(sys.argv[1]))"
)


@contextlib.contextmanager
def connect(
    client: Client | Cluster | None = None, scheduler: str | None = None, workers: int | None = None
) -> Iterator[Cluster]:
    """Give a cluster to pass as `client` to any number of runs, and stop whatever it started at the end.

    With no argument, a local cluster starts when the first run needs one.
    """
    if sum(choice is not None for choice in (client, scheduler, workers)) > 1:
        raise InputError("Give only one of workers, scheduler and client: a cluster has its own workers.")
    if isinstance(client, Cluster):
        yield client
        return
    with contextlib.ExitStack() as cleanup:
        yield Cluster(cleanup, client, scheduler, workers)


def cores() -> int:
    from dask.system import CPU_COUNT  # heeds affinity and container limits

    return CPU_COUNT


def check_workers(workers: int) -> int:
    if not isinstance(workers, int) or not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"{workers!r} will not do. Give 1 to {MAX_WORKERS}.", key="workers")
    return workers


class Cluster:
    def __init__(
        self, cleanup: contextlib.ExitStack, client: Client | None, scheduler: str | None, workers: int | None
    ) -> None:
        if client is not None and not hasattr(client, "nthreads"):
            raise InputError("give a distributed.Client. An address goes in `scheduler`.", key="client")
        self._cleanup, self._client = cleanup, client
        self._address = None if scheduler is None else tls.scheduler_address(scheduler)
        self._process: subprocess.Popen[str] | None = None
        self.external = client is not None or scheduler is not None
        self.workers = 0  # of a local cluster, once it is launched
        if workers is not None:
            self.launch(check_workers(workers))

    def launch(self, workers: int) -> None:
        """Begin to start a local cluster, and return at once."""
        threads = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        with _deaf_to_ctrl_c() as options:
            self._process = subprocess.Popen(
                [sys.executable, "-c", _LAUNCH, str(workers), *map(str, sys.path)],
                stdin=subprocess.PIPE,  # the cluster ends when this closes, however we end
                stdout=subprocess.PIPE,
                text=True,
                env={**os.environ, **threads},
                **options,
            )
            self._cleanup.callback(self._stop, self._process)
        self.workers = workers

    def client(self) -> Client:
        if self._client is None:
            from distributed import Client

            if self._process and self._process.stdout:
                self._address = self._process.stdout.readline().strip()
            if not self._address:
                raise RunError("The local cluster did not start. Its own message is above.")
            security = tls.security(self._address)
            seconds = _CONNECT_SECONDS if self.external else 120
            try:
                self._client = Client(self._address, security=security, timeout=seconds, set_as_default=False)
            except OSError:
                from sweep.engine.cluster.network import why_unreachable

                why = why_unreachable(self._address)
                raise RunError(f"Cannot connect to the scheduler at {self._address}. {why}") from None
            self._cleanup.callback(_close, self._client)
        if self._client.status != "running" or self._client.asynchronous:
            raise RunError(
                "The Dask client is closed, asynchronous or has lost its scheduler. Make a new one."
            )
        return self._client

    def _stop(self, process: subprocess.Popen[str]) -> None:
        with process:  # waits for its end
            if self._client is not None:
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.communicate(timeout=5)  # closes its input, so that it reaps its children
            if process.poll() is None:
                system.end_tree(process.pid)


@contextlib.contextmanager
def _deaf_to_ctrl_c() -> Iterator[dict[str, Any]]:
    """Gives options for `Popen`. Ctrl-C is for us alone, and we then stop the cluster."""
    if not hasattr(signal, "pthread_sigmask"):
        yield system.own_group()
        return
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})  # a child inherits it
    try:
        yield {}
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _close(client: Client) -> None:
    with contextlib.suppress(OSError):  # a frozen scheduler does not answer
        client.close(timeout=5)
