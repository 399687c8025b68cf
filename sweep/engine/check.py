"""Validate a study, and measure what running it will take."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass
from typing import Any

from sweep.cube.blocks import Cube
from sweep.cube.location import open_store
from sweep.engine.array_names import check_array_names
from sweep.engine.cluster.connection import check_workers, cores
from sweep.engine.planning import Plan, plan
from sweep.engine.solving.evaluate import evaluate_block
from sweep.plain import Shown, plain
from sweep.study.loading import Source, load
from sweep.study.model import Study

_SAMPLES = 6
_SAMPLE_SECONDS = 1.0
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Estimate(Shown):
    """`bytes` and `seconds` are scaled up from a few blocks. The time leaves out start-up and the disk."""

    name: str
    axes: dict[str, int]
    limit_states: list[str]
    outputs: list[str]
    method: str
    cases: int
    blocks: int
    bytes: int
    workers: int
    seconds: float

    def to_dict(self) -> dict[str, Any]:
        return plain(self)


def check(study: Source, *, workers: int | None = None) -> Estimate:
    """Validate a study, and estimate its size and time. Nothing is written.

    Args:
        study: Anything that `load` takes.
        workers: How many to estimate the time for; by default one for each core.

    Returns:
        The axes and outputs, with the numbers of `cases`, `blocks`, `bytes` and `seconds`.

    Example:
        >>> cases = sweep.check("abs-rule").cases
    """
    workers = cores() if workers is None else check_workers(workers)
    study = load(study)
    planned = plan(study)
    layout = planned.header.layout
    check_array_names(layout)
    workers = min(workers, layout.blocks)
    seconds, size = measure(study, planned)
    return Estimate(
        name=study.name,
        axes=dict(zip(layout.axes, layout.shape, strict=True)),
        limit_states=list(study.limit_states),
        outputs=list(layout.outputs),
        method=study.analysis.method,
        cases=study.cases,
        blocks=layout.blocks,
        bytes=size,
        workers=workers,
        seconds=seconds / workers,
    )


def measure(study: Study, planned: Plan) -> tuple[float, int]:
    """The seconds on one core and the bytes on disk, from blocks spread over the grid."""
    cube = Cube(open_store("unwritten"), planned.header)
    layout = cube.layout
    blocks = dict.fromkeys(int((0.5 + at * _GOLDEN) % 1 * layout.blocks) for at in range(_SAMPLES))
    samples, begin = [], time.perf_counter()
    for block in blocks:
        start = time.perf_counter()
        _, chunks = cube.encode(block, evaluate_block(study, layout.slices(block)))
        now = time.perf_counter()
        samples.append((layout.block_cases(block), now - start, sum(map(len, chunks.values()))))
        if now - begin > (_SAMPLE_SECONDS if len(samples) > 1 else 5 * _SAMPLE_SECONDS):
            break
    cases, seconds, size = map(sum, zip(*(samples[1:] or samples), strict=True))  # the first one compiles
    fixed = len(planned.header.study) + sum(map(len, planned.labels.values()))
    return seconds * study.cases / cases, int(size * study.cases / cases) + fixed
