"""What a summary must know of some blocks beyond their counts, and the lines that it makes of that."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

# Below this, pf is above 1 - 1e-6. Survival is not resolved further, so the size of beta means nothing.
CERTAIN = -4.7534
REASONS = 3  # that are kept of why cases are invalid


@dataclass(frozen=True)
class Extremes:
    lowest: float = math.nan
    highest: float = math.nan
    worst: Sequence[int] = field(default_factory=list)  # the first position in `beta` of the lowest

    @classmethod
    def of(cls, beta: np.ndarray, start: Sequence[int]) -> Extremes:
        """Of a block whose first case is at `start`."""
        lowest, highest = float(np.fmin.reduce(beta, axis=None)), float(np.fmax.reduce(beta, axis=None))
        if math.isnan(lowest):
            return cls()
        within = np.unravel_index(np.argmax(beta == lowest), beta.shape)
        return cls(lowest, highest, [int(at + first) for at, first in zip(within, (*start, 0), strict=True)])

    @classmethod
    def parse(cls, body: Mapping[str, Any]) -> Extremes:
        lowest, highest = (
            math.nan if body[end] is None else float(body[end]) for end in ("lowest", "highest")
        )
        return cls(lowest, highest, body["worst"])

    def __add__(self, other: Extremes) -> Extremes:
        low = min(self, other, key=lambda e: (0, e.lowest, list(e.worst)) if e.worst else (1, 0, []))
        return Extremes(low.lowest, float(np.fmax(self.highest, other.highest)), low.worst)


@dataclass(frozen=True)
class Findings:
    """Counts are of results. A system across axes gives a bound, as does a one-sided sample."""

    estimates: Extremes = field(default_factory=Extremes)  # all that are not bounds
    systems: Extremes = field(default_factory=Extremes)
    one_sided: Extremes = field(default_factory=Extremes)
    certain: Mapping[str, int] = field(default_factory=dict)  # estimates below CERTAIN, by limit state
    by_fallback: int = 0
    # Minus the number of invalid limit states, the case's position, and why. The first in order are kept.
    reasons: Sequence[list[Any]] = field(default_factory=list)

    @classmethod
    def parse(cls, body: Mapping[str, Any]) -> Findings:
        ranges = [Extremes.parse(body[name]) for name in ("estimates", "systems", "one_sided")]
        return cls(ranges[0], ranges[1], ranges[2], body["certain"], body["by_fallback"], body["reasons"])

    def __add__(self, other: Findings) -> Findings:
        return Findings(
            self.estimates + other.estimates,
            self.systems + other.systems,
            self.one_sided + other.one_sided,
            Counter(self.certain) + Counter(other.certain),
            self.by_fallback + other.by_fallback,
            sorted([*self.reasons, *other.reasons])[:REASONS],
        )

    def headline(self, worst: str) -> list[str]:
        """The summary's lines on beta. `worst` is the labels of the lowest estimate."""
        lines = [f"beta    {_range(self.estimates)}", f"worst   {worst}"] if self.estimates.worst else []
        if self.certain:
            most = sorted(self.certain.items(), key=lambda item: (-item[1], item[0]))
            total, states = sum(self.certain.values()), ", ".join(f"{n:,} {name}" for name, n in most)
            lines.append(f"failed  pf is above 0.999999 in {total:,} result{'s' * (total != 1)}: {states}")
        if self.systems.worst:
            lines.append(f"bounds  systems across axes: beta {_range(self.systems)}")
        if self.one_sided.worst:
            lines.append(f"bounds  where no sample failed, or every one did: beta {_range(self.one_sided)}")
        return lines


def _range(extremes: Extremes) -> str:
    if extremes.highest < CERTAIN:
        return "certain failure"
    ends = (extremes.lowest, extremes.highest)
    return " to ".join("certain failure" if beta < CERTAIN else f"{beta:z.4f}" for beta in ends)
