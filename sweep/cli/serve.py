"""`sweep serve`."""

import importlib.util
import os
from pathlib import Path
from typing import Annotated

import typer

from sweep.cli.options import SchedulerOption, WorkersOption
from sweep.errors import needs_extra
from sweep.service.limits import Limits


def serve(
    root: Annotated[Path, typer.Option(metavar="DIR", help="The folder that holds the queue and the cubes.")],
    port: Annotated[int, typer.Option(metavar="P", min=0, max=65535, help="0 takes any free port.")] = 8000,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Any but a loopback address needs a token in SWEEP_TOKEN.")
    ] = "127.0.0.1",
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    max_cases: Annotated[int, typer.Option(metavar="N", min=1, help="Of one study.")] = Limits.cases,
    max_queue: Annotated[
        int, typer.Option(metavar="N", min=1, help="Runs queued or running.")
    ] = Limits.queue,
) -> None:
    """Serve the web page and the API: submit studies, watch them and explore cubes."""
    if not all(map(importlib.util.find_spec, ("fastapi", "uvicorn", "python_multipart"))):
        raise needs_extra("The service", "service")
    from sweep.service.app import serve

    serve(
        root,
        host=host,
        port=port,
        token=os.environ.get("SWEEP_TOKEN") or None,
        limits=Limits(cases=max_cases, queue=max_queue),
        workers=workers,
        scheduler=scheduler,
    )
