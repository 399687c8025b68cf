"""The logic of a system: which failures of its members make it fail."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sweep.formula.graph import Array

Path = tuple[tuple[int, bool], ...]
"""Members by number, each with whether it fails. Those not named may do either."""


@dataclass(frozen=True)
class Gate:
    """Fails when at least so many of its parts do. A part is another gate, or a member's number."""

    at_least: int
    parts: tuple[Gate | int, ...]

    @property
    def is_series(self) -> bool:
        return self.at_least == 1 and all(isinstance(part, int) or part.is_series for part in self.parts)

    def margin(self, members: Sequence[Array]) -> Array:
        """The system's g from its members': at each gate, the k-th lowest."""
        values = [members[part] if isinstance(part, int) else part.margin(members) for part in self.parts]
        rank = self.at_least
        first: np.ufunc = np.minimum
        second: np.ufunc = np.maximum
        if 2 * rank > len(values) + 1:  # shorter as the k-th highest
            rank, first, second = len(values) + 1 - rank, second, first
        ranked: list[Array] = []
        for value in values:
            for place, held in enumerate(ranked):
                ranked[place], value = first(held, value), second(held, value)
            ranked = [*ranked, value][:rank]
        return ranked[-1]

    def dual(self) -> Gate:
        """The gate for survival, over the members' survival."""
        parts = tuple(part if isinstance(part, int) else part.dual() for part in self.parts)
        return Gate(len(parts) + 1 - self.at_least, parts)

    def paths(self, most: int) -> list[Path] | None:
        """The ways to fail, which exclude each other; or None if there are more than `most`."""
        found: list[Path] = []
        pending: list[tuple[Gate | bool, Path]] = [(self, ())]
        while pending and len(found) <= most:
            gate, path = pending.pop()
            if isinstance(gate, Gate):
                member = gate._first()
                pending += [(gate._given(member, state), (*path, (member, state))) for state in (False, True)]
            elif gate:
                found.append(path)
        return found if len(found) <= most else None

    def _first(self) -> int:
        part = self.parts[0]
        return part if isinstance(part, int) else part._first()

    def _given(self, member: int, failed: bool) -> Gate | bool:
        needed = self.at_least
        parts: list[Gate | int] = []
        for part in self.parts:
            rest = (
                part._given(member, failed) if isinstance(part, Gate) else failed if part == member else part
            )
            if isinstance(rest, bool):
                needed -= rest
            else:
                parts.append(rest)
        return Gate(needed, tuple(parts)) if 0 < needed <= len(parts) else needed <= 0
