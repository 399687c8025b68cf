"""A section as formulas pass it on: its members, and what each has lost."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep.errors import InputError
from sweep.formula.graph import Array, Node, Whole
from sweep.ship.arrays import single
from sweep.ship.sections.calls import Measure, Source, by_row
from sweep.ship.sections.rows import PARTS, Elastic, Rows, elastic, levers
from sweep.ship.sections.table import Members
from sweep.tables.table import Table


@dataclass(frozen=True, eq=False, repr=False)
class Section(Whole):
    """Members, in groups of rows that have lost the same thickness."""

    members: Source
    groups: tuple[tuple[np.ndarray, Array], ...]

    def __repr__(self) -> str:
        return f"<Section of {self.members.size} rows>"

    @classmethod
    def built(cls, members: Source) -> Section:
        return cls(members, ((np.arange(members.size), 0.0),))

    @property
    def as_built(self) -> Section:
        return Section.built(self.members)

    @property
    def arguments(self) -> tuple[Array, ...]:
        """All that may differ from case to case."""
        return (*self.members.arguments, *(loss for _, loss in self.groups))

    def __contains__(self, name: str) -> bool:
        return name in self.members

    def column(self, name: str) -> list[Array]:
        """Each row's value, as built."""
        return self.members.values(name)

    def less(self, losses: Sequence[Array]) -> Section:
        """With each row's loss, in mm, taken off as well."""
        rows: dict[Any, list[int]] = defaultdict(list)
        totals: dict[Any, Array] = {}
        for group, before in self.groups:
            for row in group.tolist():
                total = before + losses[row]
                key = total if isinstance(total, Node) else (np.shape(total), np.asarray(total).tobytes())
                rows[key].append(row)
                totals[key] = total
        return Section(self.members, tuple((np.sort(rows[key]), totals[key]) for key in rows))

    def single(self) -> Rows:
        """The numbers of a section that is the same in every case, with its losses taken off."""
        losses = np.array([[loss for _, loss in self.groups]], float)
        lost = by_row([rows.tolist() for rows, _ in self.groups], losses, self.members.size)
        return self.members.rows(np.array([self.members.arguments], float)).less(lost)

    def strength(self, solve: Callable[[Section, Array], Array], yield_factor: Array) -> Array:
        """`solve(section, yield_factor)`. A section that ages at random interpolates between solutions."""
        return solve(self, yield_factor)

    def measure(self, name: str, function: Callable[..., np.ndarray], *extras: Array) -> Measure:
        """`function(rows, wastage, *extras)`, ready to join a graph."""
        groups = [(rows, loss) for rows, loss in self.groups if single(loss) != 0]
        return Measure.of(name, function, self.members, groups, extras)

    def check(self, reads: Mapping[str, frozenset[str]]) -> None:
        if not isinstance(self.members, Members):
            return
        symbols = {name for _, loss in self.groups if isinstance(loss, Node) for name in loss.symbols}
        for name in sorted(symbols & reads.keys()):
            for column in sorted(c for c in reads[name] if c in self.members):
                raise InputError(
                    f"all rows of a section share the variable {name!r}, so it cannot depend on their column "
                    f"{column!r}. Give it a mean of 1, and multiply it by each row's own mean in the formula."
                )

    @functools.cached_property
    def elastic(self) -> Elastic:
        """A table's are plain graphs, which compile. A design is an iteration, so its own are calls."""
        members = self.members
        if not isinstance(members, Members):
            measure = self.measure("section", _elastic)
            return Elastic(*(measure.output(at) for at in range(len(Elastic._fields))))
        height = members.z - (members.deck + members.keel) / 2
        moments = [self._total(members, members.effectiveness * x) for x in levers(height, members.z_extent)]
        girth = 4e-3 * sum(members.count @ members[breadth] for breadth, _ in PARTS)
        area = self._total(members, np.ones(members.size))
        return Elastic.of(area, girth, moments, members.keel, members.deck)

    def _total(self, members: Members, weights: np.ndarray) -> Array:
        """The sum over both sides of each row's weight times its area in m²."""
        total: Array = 0
        for rows, wastage in self.groups:
            # One term for each thickness in a group keeps the graph small.
            breadths: dict[float, float] = defaultdict(float)
            for breadth, thickness in PARTS:
                sums = 2e-6 * weights * members.count * members[breadth]
                for row in rows[sums[rows] != 0]:
                    breadths[members[thickness][row]] += sums[row]
            for size, weight in breadths.items():
                total = total + weight * np.maximum(size - wastage, 0)
        return total


def _elastic(rows: Rows, wastage: np.ndarray) -> np.ndarray:
    return np.stack(elastic(rows, wastage), axis=1)


_members_of = functools.lru_cache(maxsize=16)(Members)  # a Table never changes, unlike a data frame


def as_section(section: Any) -> Section:
    if isinstance(section, Section):
        return section
    return Section.built(_members_of(section) if isinstance(section, Table) else Members(section))
