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
_MOST_LISTED = 12  # limit states on one line

Lowest = Mapping[str, float]  # beta, by limit state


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
        return cls(_number(body["lowest"]), _number(body["highest"]), body["worst"])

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
    lowest_estimates: Lowest = field(default_factory=dict)  # these two only where limit states are many
    lowest_systems: Lowest = field(default_factory=dict)

    @classmethod
    def parse(cls, body: Mapping[str, Any]) -> Findings:
        found: dict[str, Any] = {name: body[name] for name in ("certain", "by_fallback", "reasons")}
        found |= {name: Extremes.parse(body[name]) for name in ("estimates", "systems", "one_sided")}
        for name in ("lowest_estimates", "lowest_systems"):
            found[name] = {state: _number(beta) for state, beta in body.get(name, {}).items()}
        return cls(**found)

    def __add__(self, other: Findings) -> Findings:
        return Findings(
            self.estimates + other.estimates,
            self.systems + other.systems,
            self.one_sided + other.one_sided,
            Counter(self.certain) + Counter(other.certain),
            self.by_fallback + other.by_fallback,
            sorted([*self.reasons, *other.reasons])[:REASONS],
            _lower(self.lowest_estimates, other.lowest_estimates),
            _lower(self.lowest_systems, other.lowest_systems),
        )

    def headline(self, worst: str) -> list[str]:
        """The summary's lines on beta. `worst` is the labels of the lowest estimate."""
        lines = [f"beta    {_range(self.estimates, self.lowest_estimates)}"] if self.estimates.worst else []
        if self.certain:
            most = sorted(self.certain.items(), key=lambda item: (-item[1], item[0]))
            total, states = sum(self.certain.values()), ", ".join(f"{n:,} {name}" for name, n in most)
            lines.append(f"failed  pf is above 0.999999 in {total:,} result{'s' * (total != 1)}: {states}")
        if self.estimates.worst:
            lines.append(f"worst   {worst}")
        if self.systems.worst:
            lines.append(f"bounds  systems across axes: beta {_range(self.systems, self.lowest_systems)}")
        if self.one_sided.worst:
            lines.append(
                f"bounds  where no sample failed, or every one did: beta {_range(self.one_sided, {})}"
            )
        return lines


def _number(stored: float | str | None) -> float:
    return math.nan if stored is None else float(stored)


def _lower(some: Lowest, others: Lowest) -> Lowest:
    return {
        state: float(np.fmin(some.get(state, math.nan), others.get(state, math.nan)))
        for state in {**some, **others}
    }


def _range(extremes: Extremes, lowest: Lowest) -> str:
    """A range from certain failure says nothing, and gives way to the limit states that stay above that."""
    if extremes.lowest >= CERTAIN:
        return f"{extremes.lowest:z.4f} to {extremes.highest:z.4f}"
    if listed := [f"{beta:z.2f} in {state}" for state, beta in lowest.items() if CERTAIN <= beta < math.inf]:
        lost = sum(beta < CERTAIN for beta in lowest.values())
        states = ", ".join(listed[:_MOST_LISTED]) + ", …" * (len(listed) > _MOST_LISTED)
        return f"down to {states}; to certain failure in {lost} other{'s' * (lost != 1)}"
    if extremes.highest < CERTAIN:
        return "certain failure"
    return "certain failure to " + (
        "certain survival" if math.isinf(extremes.highest) else f"{extremes.highest:z.4f}"
    )
