"""Run a study into a cube, or resume it."""

from __future__ import annotations

import contextlib
import itertools
import logging
import os
import threading
import time
import uuid
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from sweep.cube import creation
from sweep.cube.blocks import Cube
from sweep.cube.location import open_store
from sweep.cube.presence import at_work
from sweep.cube.receipts import Tally
from sweep.cube.status import CubeStatus, describe
from sweep.cube.store import Location, Store, patience
from sweep.engine.array_names import check_array_names
from sweep.engine.cluster.backlog import Backlog
from sweep.engine.cluster.connection import Cluster, connect, cores
from sweep.engine.cluster.tasks import Job, Outcome, finish_block
from sweep.engine.destination import examine
from sweep.engine.fingerprint import difference
from sweep.engine.planning import BLOCK_COST, plan
from sweep.engine.reuse import Reuse
from sweep.engine.solving.evaluate import case_cost
from sweep.errors import InputError, RunError
from sweep.study import own_functions
from sweep.study.loading import Source, load
from sweep.study.model import Study

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client

log = logging.getLogger("sweep")

SMALL_RUN = 8 * BLOCK_COST  # less work than this is done before a cluster would have started
KEPT = "Finished blocks are kept: run the study again to resume."

Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Summary(CubeStatus):
    """A finished run. Cases that were neither solved nor reused were in the cube already."""

    solved: int
    reused: int
    seconds: float
    worst_at: Sequence[int] = field(default=(), repr=False)  # the headline's, as a position in `beta`

    def to_dict(self) -> dict[str, Any]:
        return {key: value for key, value in super().to_dict().items() if key != "worst_at"}


def run(
    study: Source,
    cube: Location | None = None,
    client: Client | Cluster | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    fresh: bool = False,
    reuse: Location | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Evaluate a study into a cube, or resume it.

    With no `client`, `workers` or `scheduler`, a small study is solved in this process and a large one on
    every core.

    Args:
        study: Anything that `load` takes.
        cube: A folder or an s3:// URL, by default NAME.zarr.
        client: A Dask client to do the work.
        workers: The size of a local cluster to do it.
        scheduler: The address of a scheduler to do it.
        fresh: Replace the cube that is there.
        reuse: An older cube with some of the same cases.
        progress: Called with the cases done and their total.

    Returns:
        The cube, as `open` gives it.

    Example:
        >>> cube = sweep.run("abs-rule")
        >>> beta = cube.beta.sel(length=305, block_coefficient=0.7).values
    """
    summary = execute(
        study, cube, client, workers=workers, scheduler=scheduler, fresh=fresh, reuse=reuse, progress=progress
    )
    from sweep.cube.opening import open

    return open(summary.cube)


def execute(
    study: Any,
    cube: Location | None = None,
    client: Client | Cluster | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    fresh: bool = False,
    reuse: Location | None = None,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
) -> Summary:
    """As `run`, without opening the cube. Setting `cancel` stops the run with a RunError."""
    begin = time.perf_counter()
    patience()
    with connect(client, scheduler, workers) as cluster:
        study = load(study)
        planned = plan(study)
        store = open_store(f"{study.name}.zarr" if cube is None else cube, patient=True)
        check_array_names(planned.header.layout, store)
        source = None if reuse is None else _reusable(study, reuse, store)
        target = examine(store, study, planned, fresh)
        if target.finished and target.claim:
            how = difference(target.claim["software"], planned.header.software)
            log.warning(f"{store.name} was completed with other code ({how}). --fresh computes it anew.")
            return Summary(**vars(target.finished), solved=0, reused=0, seconds=time.perf_counter() - begin)

        layout, listed = planned.header.layout, target.listed
        missing = layout.blocks - len(listed)
        work = case_cost(study, hard=True) * study.cases * missing / layout.blocks
        if cluster.external:
            cluster.client()  # before --fresh removes anything
        elif not cluster.workers and missing > 1 and work > SMALL_RUN:
            cluster.launch(min(cores(), missing))
        if target.replace and target.claim:
            creation.remove(store, target.claim)
        made = creation.create(store, planned.header, planned.labels, vacant=target.claim is None)

        # The blocks that have receipts come last. Each is read through, and solved again if it is damaged.
        blocks = itertools.chain((b for b in range(layout.blocks) if b not in listed), sorted(listed))
        if cluster.external or (cluster.workers and missing):
            from sweep.engine.cluster.dispatch import dispatch

            old_url = source.cube.store.url if source else None
            functions = own_functions.pack(study.document)
            job = Job(uuid.uuid4().hex[:12], store.url, made.header.identity, old_url, functions)
            outcomes = dispatch(cluster.client(), job, store, Backlog(blocks, layout.blocks), cluster.workers)
        else:
            outcomes = (finish_block(made, study, source, block) for block in blocks)
        try:
            with at_work(store.url), contextlib.closing(outcomes):
                totals = _collect(outcomes, made, listed, progress, cancel)
            _confirm(made, study, totals.failures)
        except RunError as error:
            raise RunError(f"{error}\n{KEPT}") from None
    creation.tidy(store)
    found = describe(made, totals.tally, layout.blocks, [], [])
    seconds = time.perf_counter() - begin
    worst = totals.tally.findings.estimates.worst
    return Summary(**vars(found), solved=totals.solved, reused=totals.reused, seconds=seconds, worst_at=worst)


def _reusable(study: Study, old: Location, new: Store) -> Reuse:
    reuse = Reuse(study, old)
    if os.path.realpath(reuse.cube.store.url) == os.path.realpath(new.url):
        raise InputError("a cube's shape is fixed, so --reuse needs a new cube. Name it with -o.", new.name)
    if reuse.obstacle:
        log.warning(f"No case of {reuse.cube.store.name} can be reused: {reuse.obstacle}.")
    return reuse


@dataclass
class _Totals:
    tally: Tally = field(default_factory=Tally)
    solved: int = 0
    reused: int = 0
    failures: dict[int, str] = field(default_factory=dict)
    noted: set[str] = field(default_factory=set)


def _collect(
    outcomes: Iterable[Outcome | None],
    cube: Cube,
    listed: set[int],
    progress: Progress | None,
    cancel: threading.Event | None,
) -> _Totals:
    totals, done = _Totals(), sum(map(cube.layout.block_cases, listed))
    if progress:
        progress(done, cube.layout.cases)
    for outcome in outcomes:
        if outcome and outcome.tally:
            totals.tally += outcome.tally
            totals.solved += outcome.solved
            totals.reused += outcome.reused
            for subject, note in outcome.notes:
                if subject not in totals.noted:
                    totals.noted.add(subject)
                    log.warning(note)
            if progress and outcome.block not in listed:
                done += outcome.tally.cases
                progress(done, cube.layout.cases)
        elif outcome:
            totals.failures[outcome.block] = str(outcome.error)
        if cancel and cancel.is_set() and totals.tally.cases < cube.layout.cases:
            raise RunError("Stopped.")
    return totals


def _confirm(cube: Cube, study: Study, failures: dict[int, str]) -> None:
    """Take no worker's word for it: the receipts must be where the client sees them."""
    name, blocks = cube.store.name, cube.layout.blocks
    if failures:
        lines = [f"{name}: {len(failures):,} of {blocks:,} blocks failed, and their cases are pending."]
        for block in sorted(failures)[:10]:
            spans = [
                f"{axis.name}={axis.labels[part][0]}"
                + f":{axis.labels[part][-1]}" * (part.stop - part.start > 1)
                for axis, part in zip(study.axes, cube.layout.slices(block), strict=True)
            ]
            lines.append(f"  block {block} ({', '.join(spans)}): {failures[block]}")
        raise RunError("\n".join(lines))
    cube.check_claim()
    if lacking := blocks - len(cube.listed()):
        raise RunError(f"{name}: {lacking:,} of {blocks:,} blocks were written but are not here now.")
