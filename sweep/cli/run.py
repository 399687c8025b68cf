"""`sweep run`, `sweep check` and `sweep studies`."""

from __future__ import annotations

import contextlib
import gc
import logging
import signal
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from sweep import system
from sweep.cli.options import Format, FormatOption, SchedulerOption, WorkersOption
from sweep.cli.progress import format_seconds, progress_bar
from sweep.cli.status import count, print_findings, print_record
from sweep.errors import RunError
from sweep.plain import plain

if TYPE_CHECKING:
    from sweep.analysis.second_opinion import SpotCheck
    from sweep.engine.run import Summary
    from sweep.study.model import Study

StudyArgument = Annotated[
    str, typer.Argument(metavar="STUDY", help="A study file, or the name of a bundled study.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change an entry of the study, as in analysis.method=sorm."
    ),
]

_RESUME = "Finished blocks are kept: run the study again to resume."
_SEARCH = {
    "not_converged": "not_converged may mean that no {} meets the target",
    "doubtful": "doubtful may mean that beta jumps past the target, or that {} had to change sign; "
    "a min or max beyond zero allows that",
}


def run(
    study: StudyArgument,
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="CUBE", help="A folder or s3:// URL. By default NAME.zarr."),
    ] = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    settings: SetOption = None,
    fresh: Annotated[bool, typer.Option("--fresh", help="Replace the cube that is there.")] = False,
    reuse: Annotated[
        str | None,
        typer.Option("--reuse", metavar="OLD_CUBE", help="Take the cases that this cube holds already."),
    ] = None,
    crosscheck: Annotated[
        bool, typer.Option(help="Solve a few cases again by the method auto, and state the error.")
    ] = True,
    format: FormatOption = Format.table,
) -> None:
    """Evaluate a study into a cube, or resume it."""
    from sweep.engine.cluster.connection import connect

    begin = time.perf_counter()
    with (
        stoppable(_RESUME),
        connect(scheduler=scheduler, workers=workers) as cluster,
        progress_bar() as progress,
    ):
        gc.disable()  # imports make many objects and no garbage
        from sweep.engine.run import execute
        from sweep.study.loading import load

        gc.freeze()
        gc.enable()
        loaded = load(study, set=settings)
        summary = execute(loaded, output, cluster, fresh=fresh, reuse=reuse, progress=progress)
    gc.freeze()  # spares the last collection on the way out
    elapsed = time.perf_counter() - begin
    if format != Format.table:
        checked = _spot_check(summary, loaded, elapsed) if crosscheck else None
        print_record({**summary.to_dict(), "crosscheck": plain(checked)}, format)
        return
    parts = [f"solved {summary.solved:,}"]
    if summary.reused:
        parts.append(f"reused {summary.reused:,}")
    if kept := summary.cases - summary.solved - summary.reused:
        parts.append(f"{kept:,} were there already")
    detail = f" ({', '.join(parts)})" if len(parts) > 1 else ""
    print(f"{summary.cube}: {count(summary.cases, 'case')} in {format_seconds(elapsed)}{detail}")
    print_findings(summary)
    for status, hint in _SEARCH.items():
        if loaded.analysis.solve_for and summary.counts[status]:
            print(f"search  {hint.format(loaded.analysis.solve_for)}")
    if crosscheck and (checked := _spot_check(summary, loaded, elapsed)):
        print(f"check   {checked.note}")
    options = f" --var {loaded.analysis.solve_for}" if loaded.analysis.solve_for else ""
    if summary.cases * len(loaded.limit_states) > 200:
        options += " --worst 10"
    print(f"next    sweep query {system.quoted(summary.cube)}{options}")


def _spot_check(summary: Summary, study: Study, seconds: float) -> SpotCheck | None:
    if not summary.solved:
        return None
    from sweep.analysis.second_opinion import spot_check
    from sweep.cube.blocks import Cube

    gc.disable()  # the command ends here, and a collection would take longer than the check
    try:
        return spot_check(Cube.open(summary.cube), study, summary.worst_at, seconds)
    except KeyboardInterrupt:  # the cube is complete, so only the check is given up
        return None
    except Exception as error:  # as when a plug-in fails far from the design point
        logging.getLogger("sweep").warning(f"The cube is complete, but its second opinion failed: {error}")
        return None
    finally:
        gc.enable()


def check(
    study: StudyArgument,
    workers: Annotated[
        int | None, typer.Option("--workers", metavar="N", min=1, help="Estimate the time for this many.")
    ] = None,
    settings: SetOption = None,
    format: FormatOption = Format.table,
) -> None:
    """Validate a study, and estimate its size and time."""
    from sweep.cube.select import label_text
    from sweep.engine.check import check
    from sweep.engine.destination import format_bytes
    from sweep.study.loading import load
    from sweep.views.tables import format_table

    loaded = load(study, set=settings)
    estimate = check(loaded, workers=workers)
    if format != Format.table:
        print_record(estimate.to_dict(), format)
        return
    print(f"{estimate.name} is valid.\n")
    if loaded.axes:
        rows = [
            {
                "axis": axis.name,
                "values": len(axis),
                "first": label_text(axis.labels[0]),
                "last": label_text(axis.labels[-1]),
                "units": axis.units or "",
            }
            for axis in loaded.axes
        ]
        print(format_table(rows), end="\n\n")
    print(f"cases         {estimate.cases:,} in {count(estimate.blocks, 'block')}")
    print(f"limit states  {', '.join(estimate.limit_states)}")
    fallback = f", then {loaded.analysis.fallback} where in doubt" if loaded.analysis.fallback else ""
    print(f"method        {estimate.method}{fallback}")
    print(f"outputs       {', '.join(estimate.outputs)}")
    print(f"size on disk  about {format_bytes(estimate.bytes)}")
    seconds = format_seconds(estimate.seconds)
    about = "" if seconds.startswith("under") else "about "
    print(f"time          {about}{seconds} on {count(estimate.workers, 'worker')}, after start-up")


def studies(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Print this study's file.")] = None,
    format: FormatOption = Format.table,
) -> None:
    """List the bundled studies, or print one to start from."""
    from sweep.study.reading.bundled import studies
    from sweep.views.tables import print_rows

    if name is None:
        print_rows([{"name": name, "description": text} for name, text in studies().items()], format)
    else:
        print(studies(name), end="")


@contextlib.contextmanager
def stoppable(remedy: str) -> Iterator[None]:
    """Turn Ctrl-C and SIGTERM into a message, and keep Dask's logs out of our own."""

    def stop(*_: object) -> None:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_DFL)  # a second one ends us at once, which is safe too
        raise KeyboardInterrupt

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
    notes = logging.StreamHandler()
    notes.addFilter(logging.Filter("sweep"))
    logging.getLogger().addHandler(notes)  # Dask then adds no handler of its own
    try:
        yield
    except KeyboardInterrupt:
        raise RunError(f"Interrupted. {remedy}") from None
