"""A block's receipt: written last, it vouches for the block's files and sums up its results."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import google_crc32c
import numpy as np

from sweep.cube.findings import Extremes, Findings
from sweep.cube.header import parse
from sweep.cube.layout import RECEIPTS
from sweep.plain import plain
from sweep.reliability.result import Status

# Its entry among a receipt's chunks. It has a file of its own, as the first release admits no new key here.
_FINDINGS = ".findings"


@dataclass(frozen=True)
class Tally:
    """Of one block or of many. There is one result for each case and limit state."""

    cases: int = 0
    counts: Sequence[int] = (0,) * len(Status)  # of results, by status
    beta: Extremes = field(default_factory=Extremes)
    findings: Findings = field(default_factory=Findings)

    @classmethod
    def of(cls, beta: np.ndarray, status: np.ndarray, start: Sequence[int]) -> Tally:
        """Sum up a block whose first case is at `start`, with nothing to remark on."""
        counts = [int(np.count_nonzero(status == int(code))) for code in Status]
        extremes = Extremes.of(beta, start)
        return cls(math.prod(beta.shape[:-1]), counts, extremes, Findings(extremes))

    def __add__(self, other: Tally) -> Tally:
        counts = [mine + theirs for mine, theirs in zip(self.counts, other.counts, strict=True)]
        return Tally(self.cases + other.cases, counts, self.beta + other.beta, self.findings + other.findings)


@dataclass(frozen=True)
class Receipt:
    cube: str  # the cube's identity
    block: int
    chunks: Mapping[str, list[int]]  # the size and CRC-32C of each output's chunk
    tally: Tally

    def files(self) -> dict[str, bytes]:
        """By key, in the order to write them."""
        key, tally, chunks, files = f"{RECEIPTS}/{self.block}", self.tally, dict(self.chunks), {}
        if plain(tally.findings) != plain(Findings(tally.beta)):
            files[key + _FINDINGS] = data = json.dumps(plain(tally.findings)).encode()
            chunks[_FINDINGS] = _digest(data)
        counts = list(tally.counts[: None if tally.counts[Status.CALL_FAILED] else Status.CALL_FAILED])
        summed = {"cases": tally.cases, "counts": counts, **plain(tally.beta)}
        body = plain({"cube": self.cube, "block": self.block, "chunks": chunks, "tally": summed})
        return {**files, key: json.dumps({**body, "crc32c": _checksum(body)}).encode()}

    @classmethod
    def read(cls, get: Callable[[str], bytes | None], block: int) -> Receipt | None:
        """None for a receipt that is missing or damaged."""
        key = f"{RECEIPTS}/{block}"
        body = parse(get(key))
        if body.pop("crc32c", None) != _checksum(body):
            return None
        summed = body["tally"]
        findings = Findings(beta := Extremes.parse(summed))
        if digest := body["chunks"].pop(_FINDINGS, None):
            if _digest(data := get(key + _FINDINGS) or b"") != digest:
                return None
            findings = Findings.parse(parse(data))
        counts = summed["counts"] + [0] * (len(Status) - len(summed["counts"]))
        return cls(
            body["cube"], body["block"], body["chunks"], Tally(summed["cases"], counts, beta, findings)
        )


def _digest(data: bytes) -> list[int]:
    return [len(data), google_crc32c.value(data)]


def _checksum(body: Mapping[str, Any]) -> int:
    return google_crc32c.value(json.dumps(body).encode())
