"""What a worker does: evaluate blocks and write them. Only the cube's URL and block numbers travel."""

import asyncio
import contextlib
import functools
import json
import weakref
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from sweep.cube.blocks import Cube
from sweep.cube.location import open_store
from sweep.cube.receipts import Tally
from sweep.cube.store import StoreError
from sweep.engine.cluster.failed_inputs import mark_failed_inputs
from sweep.engine.findings import with_findings
from sweep.engine.fingerprint import SOFTWARE, other_code, software_of
from sweep.engine.reuse import Reuse
from sweep.engine.solving.evaluate import evaluate_block
from sweep.errors import RunError
from sweep.formula.outside import Ledger, remembering
from sweep.reliability.result import Status
from sweep.study import own_functions
from sweep.study.building.assembly import rebuild
from sweep.study.model import Study

# Our own workers put a lock here, so that one of their two threads solves while the other waits on the store.
solving: contextlib.AbstractContextManager[Any] = contextlib.nullcontext()
# What users' functions have answered. Each run opens its cube anew, so nothing outlasts the run.
_ledgers: weakref.WeakKeyDictionary[Cube, Ledger] = weakref.WeakKeyDictionary()


@dataclass(frozen=True)
class Job:
    run: str  # unique to one run
    url: str
    identity: str
    reuse: str | None = None
    functions: str = field(default="{}", repr=False)  # the user's own, from `own_functions.pack`


@dataclass(frozen=True)
class Outcome:
    block: int
    tally: Tally | None = None
    solved: int = 0  # cases
    reused: int = 0
    error: str | None = None
    notes: tuple[tuple[str, str], ...] = ()  # for the user, each with its subject


def finish(job: Job, blocks: Sequence[int]) -> list[Outcome]:
    """Make sure that the cube holds these blocks. Raises only where the worker is unfit for any block."""
    return [finish_block(*_opened(job), block) for block in blocks]


async def inspect(job: Job, software: dict[str, str], token: str) -> str | None:
    """Why this worker cannot do the job, or None. The client has just put the file `token` in the cube."""
    if other := other_code(SOFTWARE, software):
        return f"it has {other}"
    return await asyncio.to_thread(_reach, job, token)


def _reach(job: Job, token: str) -> str | None:
    try:
        store = open_store(job.url, patient=True)
        if store.get(token) is None:
            return f"it cannot see {job.url}. Put the cube in a folder that all hosts share, or on S3."
        store.put(token, b"seen")
        _opened(job)
    except Exception as error:
        return f"it cannot use the cube: {error}"
    return None


@functools.lru_cache(maxsize=4)
def _opened(job: Job) -> tuple[Cube, Study, Reuse | None]:
    cube = Cube.open(job.url, patient=True)
    if cube.header.identity != job.identity:
        raise StoreError(f"{job.url}: another run has replaced the cube. Give each study a cube of its own.")
    own_functions.unpack(job.functions)
    study = _study(cube.header.study)
    if other := other_code(software_of(study), cube.header.software):
        raise RunError(f"it has {other}")
    return cube, study, Reuse(study, job.reuse) if job.reuse else None


@functools.lru_cache(maxsize=4)
def _study(document: str) -> Study:
    return rebuild(json.loads(document), None)  # the client has checked it


def finish_block(cube: Cube, study: Study, reuse: Reuse | None, block: int) -> Outcome:
    """Read the block through if it has a receipt, and solve it unless it is sound and no call failed."""
    receipt = cube.receipt(block)
    if receipt and not receipt.tally.counts[Status.CALL_FAILED] and not cube.fault(receipt):
        return Outcome(block, receipt.tally)
    slices = cube.layout.slices(block)
    try:
        with solving, remembering(_ledgers.setdefault(cube, Ledger())) as ledger:
            results, reused = reuse.evaluate(slices) if reuse else (evaluate_block(study, slices), 0)
            if any(ledger.failed.values()):
                mark_failed_inputs(study, slices, results["status"])
            receipt, chunks = cube.encode(block, results)
            receipt = with_findings(receipt, study, slices, results)
            del results
    except StoreError:
        raise
    except Exception as error:
        return Outcome(block, error=f"{type(error).__name__}: {error}"[:500])
    cube.write(receipt, chunks)
    notes = tuple(ledger.notes.items())
    return Outcome(block, receipt.tally, receipt.tally.cases - reused, reused, notes=notes)
