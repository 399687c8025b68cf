"""A block's receipt: written last, it vouches for the block's chunks and sums up its results."""

from __future__ import annotations

import dataclasses
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import google_crc32c
import numpy as np

from sweep.cube.header import parse
from sweep.plain import plain
from sweep.reliability.result import Status


@dataclass(frozen=True)
class Tally:
    """Of one block or of many. There is one result for each case and limit state."""

    cases: int = 0
    counts: Sequence[int] = (0,) * len(Status)  # of results, by status
    lowest: float = math.nan
    highest: float = math.nan
    worst: Sequence[int] = field(default_factory=list)  # the first position in `beta` of the lowest

    @classmethod
    def of(cls, beta: np.ndarray, status: np.ndarray, start: Sequence[int]) -> Tally:
        """Sum up a block whose first case is at `start`."""
        counts = [int(np.count_nonzero(status == int(code))) for code in Status]
        lowest, highest = float(np.fmin.reduce(beta, axis=None)), float(np.fmax.reduce(beta, axis=None))
        worst = []
        if not math.isnan(lowest):
            within = np.unravel_index(np.argmax(beta == lowest), beta.shape)
            worst = [int(at + first) for at, first in zip(within, (*start, 0), strict=True)]
        return cls(math.prod(beta.shape[:-1]), counts, lowest, highest, worst)

    def __add__(self, other: Tally) -> Tally:
        low = min(self, other, key=lambda t: (0, t.lowest, list(t.worst)) if t.worst else (1, 0, []))
        counts = [mine + theirs for mine, theirs in zip(self.counts, other.counts, strict=True)]
        highest = float(np.fmax(self.highest, other.highest))
        return Tally(self.cases + other.cases, counts, low.lowest, highest, low.worst)


@dataclass(frozen=True)
class Receipt:
    cube: str  # the cube's identity
    block: int
    chunks: Mapping[str, list[int]]  # the size and CRC-32C of each output's chunk
    tally: Tally

    def dump(self) -> bytes:
        body = plain(dataclasses.asdict(self))
        if not self.tally.counts[Status.CALL_FAILED]:  # the first release reads five counts
            del body["tally"]["counts"][Status.CALL_FAILED]
        return json.dumps({**body, "crc32c": _checksum(body)}).encode()

    @classmethod
    def parse(cls, data: bytes | None) -> Receipt | None:
        """None for a receipt that is missing or damaged."""
        body = parse(data)
        if body.pop("crc32c", None) != _checksum(body):
            return None
        tally = body.pop("tally")
        tally["counts"] += [0] * (len(Status) - len(tally["counts"]))
        for end in ("lowest", "highest"):
            tally[end] = math.nan if tally[end] is None else float(tally[end])
        return cls(**body, tally=Tally(**tally))


def _checksum(body: object) -> int:
    return google_crc32c.value(json.dumps(body).encode())
