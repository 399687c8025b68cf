"""Sweeps of a study with trial values of its design parameter. They go to the client, not a cube."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import itertools
import json
import math
import queue
import time
import uuid
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.cube.store import patience
from sweep.engine.cluster import tasks
from sweep.engine.cluster.connection import Cluster, cores
from sweep.engine.fingerprint import other_code, software_of
from sweep.engine.planning import BLOCK_COST, block_shape
from sweep.engine.run import SMALL_RUN
from sweep.engine.solving import axis_systems
from sweep.engine.solving.evaluate import case_cost, evaluate_values, whole_axes
from sweep.engine.solving.model import Model, model_of
from sweep.errors import InputError, RunError
from sweep.reliability.result import Status
from sweep.study import own_functions
from sweep.study.building.assembly import rebuild
from sweep.study.model import AxisSeries, Study

if TYPE_CHECKING:
    from distributed import Client

Block = tuple[slice, ...]
Outcome = tuple[np.ndarray, int, np.ndarray]


class Trials:
    """The beta of some limit states, over the chosen positions of each axis.

    A trial gives a design for each case, with length 1 on the axes in `lowest_over`, and gets beta back in
    that shape, with the limit states last. A beta is NaN if any case under it has no answer.
    """

    def __init__(
        self,
        cluster: Cluster,
        study: Study,
        design: str,
        states: Sequence[str],
        positions: Sequence[np.ndarray],
        lowest_over: Collection[int],
    ) -> None:
        self._cluster, self._positions, self._lowest_over = cluster, positions, tuple(lowest_over)
        systems = {name: vars(s) for name, s in study.limit_states.items() if isinstance(s, AxisSeries)}
        self._job = json.dumps([study.document, design, states, systems, own_functions.pack(study.document)])
        self._shared: Any = None
        self._states = len(states)
        self.model = _model(self._job)[0]
        self._software = software_of(self.model.study)
        shape = [len(at) for at in positions]
        for at in axis_systems.spanned(self.model.study):
            if not np.array_equal(positions[at], np.arange(study.shape[at])):
                raise InputError(
                    "a limit state is a system across this axis, so it must stay whole.",
                    key=f"--where {study.axes[at].name}",
                )
        cost, cases = case_cost(self.model.study), math.prod(shape)
        size = min(BLOCK_COST / cost, max(cases / 8, BLOCK_COST / 16 / cost))
        whole = [at for at, axis in enumerate(study.axes) if axis.name in whole_axes(self.model.study)]
        extents = block_shape(shape, max(int(size), 1), whole)
        cuts = [
            [slice(at, at + extent) for at in range(0, n, extent)]
            for n, extent in zip(shape, extents, strict=True)
        ]
        self._blocks: list[Block] = list(itertools.product(*cuts))
        large = 2 * case_cost(self.model.study, hard=True) * cases > SMALL_RUN
        if not cluster.external and not cluster.workers and cores() > 1 and large:
            cluster.launch(min(cores(), len(self._blocks)))

    def sweep(self, design: np.ndarray, progress: Callable[[int, int], None]) -> Outcome:
        """Beta, the number of doubtful results under it, and where any under it was sampled."""
        beta, doubtful = np.full((*design.shape, self._states), np.inf), 0
        sampled = np.zeros(beta.shape, bool)
        if self._cluster.external or self._cluster.workers:
            outcomes = self._on_workers(self._cluster.client(), design)
        else:
            outcomes = ((block, _solve(self._job, *self._task(block, design))) for block in self._blocks)
        done, cases = 0, math.prod(map(len, self._positions))
        for block, (part, unsure, drawn) in outcomes:
            np.minimum(beta[self._own(block)], part, out=beta[self._own(block)])
            sampled[self._own(block)] |= drawn
            doubtful += unsure
            done += math.prod(len(at[cut]) for at, cut in zip(self._positions, block, strict=True))
            progress(done, cases)
        return beta, doubtful, sampled

    def _own(self, block: Block) -> tuple[Any, ...]:
        return (*(slice(None) if at in self._lowest_over else cut for at, cut in enumerate(block)), ...)

    def _task(self, block: Block, design: np.ndarray) -> tuple[Any, ...]:
        positions = tuple(at[cut] for at, cut in zip(self._positions, block, strict=True))
        return positions, design[self._own(block)], self._lowest_over, self._software

    def _on_workers(self, client: Client, design: np.ndarray) -> Iterator[tuple[Block, Outcome]]:
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        running: dict[Any, Block] = {}
        waiting = iter(self._blocks)
        try:
            if self._shared is None:  # a task, unlike scattered data, outlives the loss of its worker
                self._shared = client.submit(
                    bytes.decode, self._job.encode(), key=f"study-{uuid.uuid4().hex}"
                )
            threads, seen = 0, time.monotonic()
            while True:
                if not running or time.monotonic() - seen > 1:
                    threads = sum(client.nthreads().values())
                    if threads:
                        seen = time.monotonic()
                    elif time.monotonic() - seen > max(patience(), 60 if self._cluster.workers else 0):
                        raise RunError(
                            f"The scheduler at {client.scheduler.address} has no workers. Start some with "
                            "`sweep cluster worker`, or set SWEEP_TIMEOUT to wait longer."
                        )
                for block in itertools.islice(waiting, max(max(2 * threads, 8) - len(running), 0)):
                    key = f"trial-{uuid.uuid4().hex}"
                    future = client.submit(_solve, self._shared, *self._task(block, design), key=key)
                    running[future] = block
                    future.add_done_callback(finished.put)
                if not running:
                    return
                with contextlib.suppress(queue.Empty):
                    future = finished.get(timeout=1)
                    yield running.pop(future), future.result()
        except RunError:
            raise
        except Exception as error:
            if client.status != "running":
                raise RunError("Lost the scheduler. Calibrate again once it is back.") from None
            raise RunError(f"A sweep of the redesigned fleet failed on the cluster: {error!r}") from None
        finally:
            for future in running:
                future.release()


def without_target(section: Mapping[str, Any]) -> dict[str, Any]:
    """A study's [analysis] or [calibration], less its target and what is solved to meet it."""
    return {
        k: v for k, v in section.items() if k not in ("solve_for", "solve_on", "target_beta", "target_pf")
    }


@functools.lru_cache(maxsize=2)
def _model(job: str) -> tuple[Model, str, list[int]]:
    """The study with its design left open and nothing that the chosen limit states do not need."""
    document, design, states, systems, functions = json.loads(job)
    own_functions.unpack(functions)
    # `solve_for` opens the design, but admits no system across axes: those are put back afterwards.
    document["limit_states"] = {k: v for k, v in document["limit_states"].items() if k not in systems}
    for key in ("adopt", "limit_state"):
        document["calibration"].pop(key, None)
    for key in ("target_beta", "target_pf"):
        if isinstance(each := document["calibration"].get(key), dict):
            document["calibration"][key] = {k: v for k, v in each.items() if k not in systems} or 0.5
    analysis = {**without_target(document.get("analysis", {})), "solve_for": design, "target_beta": 0}
    try:
        study = rebuild({**document, "analysis": analysis}, None)
    except InputError as error:
        raise InputError(error.message, key="calibration.design") from None
    every = {**study.limit_states, **{name: AxisSeries(**fields) for name, fields in systems.items()}}
    needed = list(states)
    for name in needed:
        needed += [member for member in getattr(every[name], "of", ()) if member not in needed]
    study = dataclasses.replace(
        study,
        limit_states={name: state for name, state in every.items() if name in needed},
        analysis=dataclasses.replace(study.analysis, keep=(), solve_for=None),
    )
    return model_of(study), design, [list(study.limit_states).index(name) for name in states]


def _solve(
    job: str,
    positions: tuple[Any, ...],
    design: np.ndarray,
    lowest_over: tuple[int, ...],
    software: dict[str, str],
) -> Outcome:
    with tasks.solving:
        model, name, states = _model(job)
        if other := other_code(software_of(model.study), software):
            raise RunError(f"A worker has {other}")
        whole = axis_systems.spanned(model.study)
        block = tuple(slice(None) if at in whole else part for at, part in enumerate(positions))
        results = axis_systems.over_block(
            model.study, block, lambda values, shape: evaluate_values(model, {**values, name: design}, shape)
        )
    doubtful = np.count_nonzero(results["status"][..., states] == Status.DOUBTFUL)
    beta = results["beta"][..., states]
    sampled = results["pf_cov"][..., states] > 0 if "pf_cov" in results else np.zeros(beta.shape, bool)
    return (
        np.min(beta, lowest_over, keepdims=True),
        int(doubtful),
        np.any(sampled, lowest_over, keepdims=True),
    )
