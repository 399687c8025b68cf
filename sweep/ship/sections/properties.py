"""Properties of a midship section from its table of members, as built and as they corrode."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep.errors import InputError
from sweep.formula.graph import Array, Node, Whole, require, substitute
from sweep.ship.arrays import TINY, Columns
from sweep.ship.sections.table import PARTS, Members

__all__ = [
    "average_diminution",
    "corroded_section",
    "deck_modulus",
    "keel_modulus",
    "neutral_axis",
    "section_area",
    "section_girth",
    "section_inertia",
]


@dataclass(frozen=True, eq=False)
class Section(Whole):
    """Members, in groups of rows that have lost the same thickness."""

    members: Members
    groups: tuple[tuple[np.ndarray, Array], ...]

    def total(self, weights: np.ndarray) -> Array:
        """The sum over both sides of each row's weight times its area in m²."""
        total: Array = 0
        for rows, wastage in self.groups:
            # One term for each thickness in a group keeps the graph small.
            breadths: dict[float, float] = defaultdict(float)
            for breadth, thickness in PARTS:
                sums = 2e-6 * weights * self.members.count * self.members[breadth]
                for row in rows[sums[rows] != 0]:
                    breadths[self.members[thickness][row]] += sums[row]
            for size, weight in breadths.items():
                total = total + weight * np.maximum(size - wastage, 0)
        return total

    def check(self, reads: Mapping[str, frozenset[str]]) -> None:
        symbols = {name for _, loss in self.groups if isinstance(loss, Node) for name in loss.symbols}
        for name in sorted(symbols & reads.keys()):
            for column in sorted(c for c in reads[name] if c in self.members.table):
                raise InputError(
                    f"all rows of a section share the variable {name!r}, so it cannot depend on their column "
                    f"{column!r}. Give it a mean of 1, and multiply it by each row's own mean in the formula."
                )

    @functools.cached_property
    def bending(self) -> tuple[Array, Array, Array]:
        """Area, neutral axis and moment of inertia. With nothing left, the axis is at mid-depth."""
        members = self.members
        middle = (members.deck + members.keel) / 2
        area, first, second = (
            self.total(members.effectiveness * (members.z - middle) ** n) for n in range(3)
        )
        offset = first / (area + TINY**2)
        return area, middle + offset, second - first * offset


def _section(section: Any) -> Section:
    if isinstance(section, Section):
        return section
    members = Members(section)
    return Section(members, ((np.arange(len(members.z)), 0.0),))


def _of_row(wastage: Array, members: Members) -> list[tuple[np.ndarray, Array]]:
    """Groups of rows, each with the wastage that its own values in the table give."""
    rows = np.arange(len(members.z))
    names = sorted(n for n in wastage.symbols if n in members.table) if isinstance(wastage, Node) else []
    if not names:
        return [(rows, wastage)]
    distinct, group = np.unique(np.transpose([members[name] for name in names]), return_inverse=True, axis=0)
    return [
        (rows[group == at], substitute([wastage], dict(zip(names, values, strict=True)))[0])
        for at, values in enumerate(distinct)
    ]


def corroded_section(
    section: Section | Columns, wastage: Array, *, corrosion_class: Array | None = None
) -> Section:
    """A section with `wastage` taken off every plate, web and flange, or off those of one corrosion class.

    The result is no number: pass it to `deck_modulus` and the like, or corrode it further. Where `wastage`
    reads the table's columns through a table axis, each row loses what its own values give. Random variables
    in it are shared by all rows, so their own mean and spread must not depend on those columns.

    Units: mm.
    Range: wastage >= 0. A part that has corroded through counts for nothing.
    Source: SSC-427, section 3.5.1.
    """
    before = _section(section)
    members = before.members
    chosen = np.ones(len(members.z), bool)
    if corrosion_class is not None:
        if isinstance(corrosion_class, Node):
            if corrosion_class.op != "constant":
                raise InputError("corrosion_class must be a fixed number here.")
            corrosion_class = corrosion_class.value
        if corrosion_class not in range(1, 13):
            raise InputError(f"corrosion_class = {corrosion_class:g} is unknown. The classes are 1 to 12.")
        chosen = members["corrosion_class"] == corrosion_class
    wastage = wastage if isinstance(wastage, Node) else np.asarray(wastage, dtype=float)
    added = [(rows[chosen[rows]], require(loss >= 0, loss)) for rows, loss in _of_row(wastage, members)]
    groups = [
        (np.intersect1d(rows, others), old + new)
        for rows, old in before.groups
        for others, new in [*added, (np.flatnonzero(~chosen), 0.0)]
    ]
    return Section(members, tuple(group for group in groups if len(group[0])))


def section_area(section: Section | Columns) -> Array:
    """Area of all the steel in a section, given its table or a `corroded_section`.

    Units: m².
    Range: any section.
    Source: SSC-427, section 3.5.1.
    """
    section = _section(section)
    return section.total(np.ones(len(section.members.z)))


def section_girth(section: Section | Columns) -> Array:
    """Surface to be coated in each metre of a ship's length: both faces of every plate, web and flange.

    Units: m² per m.
    Range: any section.
    Source: the geometry of SSC-427, Figure 3.5.
    """
    members = _section(section).members
    return 4e-3 * sum(members.count @ members[breadth] for breadth, _ in PARTS)


def neutral_axis(section: Section | Columns) -> Array:
    """Height of a section's elastic neutral axis above the keel, given its table or a `corroded_section`.

    Units: m.
    Range: any section.
    Source: SSC-427, section 3.5.1.
    """
    return _section(section).bending[1]


def section_inertia(section: Section | Columns) -> Array:
    """Moment of inertia of a section in vertical bending, without its members' own.

    It is tiny, but not zero, once nothing is left, so that stresses stay finite.

    Units: m⁴.
    Range: any section with many members over its depth.
    Source: SSC-427, section 3.5.1.
    """
    return _section(section).bending[2] + TINY


def deck_modulus(section: Section | Columns) -> Array:
    """Section modulus at the highest load-carrying member, given a table or a `corroded_section`.

    Units: m³.
    Range: as for `section_inertia`.
    Source: SSC-427, Tables 4.15 and 4.19.
    """
    section = _section(section)
    return section.bending[2] / (section.members.deck - neutral_axis(section) + TINY)


def keel_modulus(section: Section | Columns) -> Array:
    """Section modulus at the lowest load-carrying member, given a table or a `corroded_section`.

    Units: m³.
    Range: as for `section_inertia`.
    Source: SSC-427, Tables 4.15 and 4.19.
    """
    section = _section(section)
    return section.bending[2] / (neutral_axis(section) - section.members.keel + TINY)


def average_diminution(section: Section | Columns) -> Array:
    """Share of its steel that a `corroded_section` has lost: its mean wastage over its mean thickness.

    Units: a share of 1.
    Range: any section.
    Source: SSC-427, Table 4.21.
    """
    section = _section(section)
    return 1 - section_area(section) / section_area(section.members.table)
