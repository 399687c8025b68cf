"""What the samplers share: random streams, rounds, running sums and the verdict on an estimate.

Random numbers depend on the seed alone and are common to all cases, and sums run over one case at a
time in a fixed order. So a result does not depend on which other cases are solved with it.
"""

from __future__ import annotations

import functools
import math
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, fields

import numpy as np
from scipy import special

from sweep.reliability.problem import Problem
from sweep.reliability.result import Options, Result, Status

FEWEST_HITS = 10  # below this, the estimated error is itself a guess
_UNSEEN_RISK = 0.05  # that something never seen is likelier than its stated bound


def stream(seed: int, purpose: str, *counters: int) -> np.random.Generator:
    """An independent generator for each purpose."""
    return np.random.default_rng([zlib.crc32(purpose.encode()), *counters, seed % 2**64])


def lattice(dim: int, shifts: int, start: int, stop: int, seed: int) -> np.ndarray:
    """(dim, shifts × points): part of Richtmyer's sequence, folded, under independent random shifts."""
    offsets = stream(seed, "lattice").random((dim, shifts, 1))
    points = (np.sqrt(_primes(dim))[:, None, None] * np.arange(start, stop) + offsets) % 1
    return np.clip(abs(2 * points - 1), 1e-16, 1 - 1e-16).reshape(dim, -1)


@functools.cache
def _primes(count: int) -> np.ndarray:
    found, number = [2], 3
    while len(found) < count:
        found += [number] * all(number % prime for prime in found)
        number += 2
    return np.array(found[:count])


def rounds(first: int, largest: int, most: int) -> Iterator[int]:
    """Sample sizes that grow by powers of two and add up to `most`."""
    done, size = 0, first
    while done < most:
        if done >= 4 * size and 2 * size <= largest:
            size *= 2
        yield min(size, most - done)
        done += size


def largest_round(dim: int) -> int:
    return min(2**15, 2**21 // max(dim, 1))


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The product summed over the first axis. NumPy's own sums round differently for a single case."""
    total = np.zeros(np.broadcast_shapes(a.shape[1:], b.shape[1:]))
    for x, y in zip(a, b, strict=True):
        total += x * y
    return total


def fails(g: np.ndarray) -> np.ndarray:
    """Undefined points are sought out like failures. A case that samples one is doubtful."""
    return ~(g >= 0)


def complement(problem: Problem) -> Problem:
    """The problem that fails wherever this one is safe, g = 0 included."""
    surface = problem.surface
    return Problem.build(-(surface.g + 1e-300), surface.names, problem.inputs, problem.size, surface.compiled)


def unseen(count: np.ndarray | float) -> np.ndarray:
    """The 95% upper bound on the chance of something that `count` trials never showed."""
    return -np.expm1(math.log(_UNSEEN_RISK) / np.maximum(count, 1))


@dataclass(eq=False)
class Estimate:
    """A probability for each case. An infinite `cov` marks an upper bound."""

    log_p: np.ndarray
    cov: np.ndarray
    sound: np.ndarray  # false where `cov` cannot be believed

    @classmethod
    def empty(cls, size: int) -> Estimate:
        return cls(np.full(size, np.nan), np.full(size, np.inf), np.zeros(size, bool))

    def put(self, cases: np.ndarray, other: Estimate) -> None:
        for field in fields(self):
            getattr(self, field.name)[cases] = getattr(other, field.name)

    def within(self, cov: float) -> np.ndarray:
        """Whether both the probability and its complement are known this well, as beta needs."""
        p = np.exp(self.log_p)
        with np.errstate(invalid="ignore"):
            return self.sound & (self.cov * np.maximum(p, 1 - p) <= cov * (1 - p))

    def result(self, options: Options, of_survival: np.ndarray | bool = False) -> Result:
        beta = -special.ndtri_exp(self.log_p)
        with np.errstate(all="ignore"):
            odds = np.where(of_survival & np.isfinite(self.cov), 1 / np.expm1(-self.log_p), 1)
        status = np.where(self.within(options.target_cov), Status.OK, Status.DOUBTFUL).astype(np.uint8)
        return Result(np.where(of_survival, -beta, beta), status, extras={"pf_cov": self.cov * odds})


class Tally:
    """Running sums of independent estimates, in units of exp(log_unit) so that none underflows."""

    def __init__(self, size: int, log_unit: np.ndarray | float = 0.0) -> None:
        self.log_unit = np.zeros(size) + log_unit
        self.count, self.hits, self.total, self.squares, self.largest = np.zeros((5, size))
        self.undefined = np.zeros(size, bool)

    @classmethod
    def of(
        cls,
        count: int,
        hits: np.ndarray,
        total: np.ndarray,
        squares: np.ndarray,
        undefined: np.ndarray,
        log_unit: np.ndarray,
    ) -> Tally:
        """From sums that were made elsewhere."""
        tally = cls(len(hits), log_unit)
        tally.count += count
        tally.hits, tally.total, tally.squares, tally.undefined = hits, total, squares, undefined
        return tally

    def add(self, cases: np.ndarray, scores: np.ndarray, undefined: np.ndarray) -> None:
        """One row of `scores`, and one of flags, for each case."""
        self.count[cases] += scores.shape[1]
        self.hits[cases] += np.count_nonzero(scores, axis=1)
        self.total[cases] += scores.sum(axis=1)
        self.squares[cases] += (scores * scores).sum(axis=1)
        self.largest[cases] = np.maximum(self.largest[cases], scores.max(axis=1))
        self.undefined[cases] |= undefined.any(axis=1)

    def estimate(self) -> Estimate:
        """Where nothing, or everything, has failed, this gives the bound that holds for plain trials."""
        with np.errstate(all="ignore"):
            log_p = np.log(self.total / self.count) + self.log_unit
            cov = np.sqrt(np.maximum(self.count * self.squares / self.total**2 - 1, 0) / (self.count - 1))
        bound = unseen(self.count)
        inside = (self.total > 0) & (log_p < 0)
        log_p = np.where(inside, log_p, np.log(np.where(self.total > 0, 1 - bound, bound)))
        cov = np.where(inside & (self.count > 1), cov, np.inf)
        return Estimate(log_p, cov, inside & (self.hits >= FEWEST_HITS) & ~self.undefined)

    def unfinished(self, cases: np.ndarray, cov: float) -> np.ndarray:
        """Those of the cases that need more samples. Undefined ones are sampled for their number too."""
        estimate = self.estimate()
        estimate.sound = self.hits >= FEWEST_HITS
        return cases[~estimate.within(cov)[cases]]
