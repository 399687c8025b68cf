"""`sweep cluster`: the parts of a cluster that spans hosts."""

import contextlib
import signal
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

cluster = typer.Typer(
    help="Start a scheduler or workers. Beyond loopback they need certificates, in the folder SWEEP_TLS.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

Address = Annotated[str, typer.Argument(metavar="ADDRESS", help="The scheduler, as tls://HOST:8786.")]


@cluster.command()
def certificates(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER")],
    days: Annotated[int, typer.Option(min=1, max=36_500, help="How long they are valid.")] = 365,
) -> None:
    """Make the certificates that the members of a cluster share, or renew them once they have expired."""
    from sweep.engine.cluster.tls import make_certificates

    done = "Made certificates in" if make_certificates(folder, days) else "Kept the certificates in"
    print(f"{done} {folder}. Copy the folder to every host, and set SWEEP_TLS to it there.", file=sys.stderr)


@cluster.command()
def scheduler(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65_535, help="0 takes any free port.")] = 8786,
) -> None:
    """Run a scheduler, and print its address."""
    from sweep.engine.cluster import tls

    address = tls.scheduler_address(f"[{host}]" if ":" in host else host)
    tls.require_beyond_loopback(address)
    with _until_stopped():
        from sweep.engine.cluster.processes import serve_scheduler

        serve_scheduler(host, port, tls.security(address), lambda address: print(address, flush=True))


@cluster.command()
def worker(
    address: Address,
    workers: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Worker processes. By default one a core.")
    ] = None,
) -> None:
    """Run workers for a scheduler, and replace any that die."""
    from sweep.cube.store import patience
    from sweep.engine.cluster import tls
    from sweep.engine.cluster.connection import check_workers, cores

    patience()
    address = tls.scheduler_address(address)
    tls.require_beyond_loopback(address)
    count = check_workers(workers or cores())
    with _until_stopped():
        from sweep.engine.cluster.processes import serve_workers

        serve_workers(count, address, tls.security(address))


@cluster.command()
def slurm(
    address: Address,
    jobs: Annotated[int, typer.Option(metavar="N", min=1, max=10_000, help="Jobs, each on one node.")] = 1,
    workers: Annotated[int, typer.Option(metavar="N", min=1, max=1024, help="Workers in each job.")] = 8,
    memory: Annotated[str | None, typer.Option(help="For each job. By default 1 GiB a worker.")] = None,
    walltime: Annotated[str, typer.Option(help="The time limit of each job.")] = "01:00:00",
    sbatch: Annotated[
        list[str] | None, typer.Option(metavar="OPTION", help="For sbatch, as in --sbatch=--partition=long.")
    ] = None,
    setup: Annotated[
        list[str] | None, typer.Option(metavar="LINE", help="A shell line to run before the workers start.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Print the job script; submit nothing.")] = False,
) -> None:
    """Submit workers to SLURM, and print the jobs' ids."""
    from sweep.engine.cluster.slurm import job_script, submit
    from sweep.engine.cluster.tls import scheduler_address

    script = job_script(
        scheduler_address(address),
        workers=workers,
        memory=memory or f"{workers}GiB",
        walltime=walltime,
        directives=sbatch or (),
        setup=setup or (),
    )
    if dry_run:
        print(script, end="")
        return
    for _ in range(jobs):
        print(submit(script), flush=True)


@contextlib.contextmanager
def _until_stopped() -> Iterator[None]:
    """Ctrl-C and SIGTERM are the normal way to end. A container's first process must handle them itself."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    with contextlib.suppress(KeyboardInterrupt):
        yield
